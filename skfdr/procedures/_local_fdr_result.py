"""The outcome of local_fdr, and what can be read from it."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from skfdr._rules import one_of
from skfdr.procedures._lindsey import midpoints
from skfdr.procedures._local_fdr_power import projected_lfdr
from skfdr.procedures._validation import Floats, as_vector
from skfdr.procedures._z_grid import GRID, LIMIT, look_up


@dataclass(frozen=True, eq=False)
class LocalFDRResult:
    """Efron's two-groups analysis of a set of z-values, made by :func:`local_fdr`.

    Attributes
    ----------
    zvalues : ndarray of shape (n_features,)
        The z-values, in input order.
    lfdr : ndarray of shape (n_features,)
        The probability that each feature is null given its z-value, and given its
        prior probability where there is one. NaN where z is NaN.
    signed : bool
        Whether both tails may hold discoveries, or only the right one.
    null : {"theoretical", "mle", "central", "robust"}
        The null that was used; "robust" stands in for a fitted one that failed.
    pi0, null_mean, null_std : float
        The null proportion, at most 1, and the null distribution's parameters.
    pi0_se, null_mean_se, null_std_se : float
        Their standard errors for independent z-values and these bins; 0 if not
        estimated.
    df : int
        Degrees of freedom of the density fit; 0 if it was given up.
    misfit : float
        The fit's deviance per residual degree of freedom, near 1 for a good fit.
        It grows with the number of features if the fit is imperfect. 0 if no
        fit was tried.
    edges : ndarray of shape (bins + 1,)
        Edges of the histogram, which leaves out extreme z-values.
    counts : ndarray of shape (bins,)
        Number of z-values in each bin.
    mixture_counts : ndarray of shape (bins,)
        The fitted counts, or `counts` itself if `df` is 0.
    null_counts : ndarray of shape (bins,)
        Expected number of null features in each bin.

    Examples
    --------
    >>> import numpy as np
    >>> from skfdr.procedures import local_fdr
    >>> z = np.random.default_rng(0).normal(size=5000)
    >>> z[:500] += 3
    >>> result = local_fdr(z)
    >>> result.lfdr_at([0, 4]).round(1)
    array([1., 0.])
    >>> result.expected_nonnull_fdr(2) < result.expected_nonnull_fdr()
    True
    """

    zvalues: Floats = field(repr=False)
    lfdr: Floats = field(repr=False)
    signed: bool
    null: str
    pi0: float
    null_mean: float
    null_std: float
    pi0_se: float
    null_mean_se: float
    null_std_se: float
    df: int
    misfit: float
    edges: Floats = field(repr=False)
    counts: Floats = field(repr=False)
    mixture_counts: Floats = field(repr=False)
    null_counts: Floats = field(repr=False)
    _lfdr_curve: Floats = field(repr=False)  # over GRID
    _tail_curves: Floats = field(repr=False)  # left and right, over GRID
    _log_lfdr_se: Floats = field(repr=False)  # over the bins

    @property
    def centers(self) -> Floats:
        """Midpoints of the bins, of shape (bins,)."""
        return midpoints(self.edges)

    @property
    def nonnull_counts(self) -> Floats:
        """Estimated number of non-null features in each bin (Efron, 4.2)."""
        return (1 - self.lfdr_at(self.centers)) * self.counts

    def lfdr_at(self, z: ArrayLike) -> Floats:
        """Evaluate the fitted local fdr curve, without prior probabilities.

        Parameters
        ----------
        z : array-like of shape (n_values,)
            Any z-values.

        Returns
        -------
        ndarray of shape (n_values,)
        """
        return look_up(self._lfdr_curve, as_vector(z, "z-values"))

    def tail_fdr(
        self,
        z: ArrayLike | None = None,
        *,
        side: Literal["outer", "left", "right"] = "outer",
    ) -> Floats:
        """Estimate the share of null features among those at or beyond z.

        Parameters
        ----------
        z : array-like of shape (n_values,), default=None
            Any z-values; by default the fitted ones.
        side : {"outer", "left", "right"}, default="outer"
            The tail below z (Efron, 2.3) or above it (2.12). "outer" takes the one
            that points away from the null mean, or the right if not `signed`.

        Returns
        -------
        ndarray of shape (n_values,)
        """
        left, right = self._tail_curves
        outer = np.where(self.signed & (self.null_mean > GRID), left, right)
        curves = {"outer": outer, "left": left, "right": right}
        one_of(curves).check("side", side)
        return look_up(curves[side], self._or_fitted(z))

    def log_lfdr_se(self, z: ArrayLike | None = None) -> Floats:
        """Give the delta-method standard error of log(pi0 f0(z) / f(z)).

        It assumes independent z-values; correlation makes the true error larger.

        Parameters
        ----------
        z : array-like of shape (n_values,), default=None
            Any z-values; by default the fitted ones.

        Returns
        -------
        ndarray of shape (n_values,)
            NaN where no density was fitted: outside `edges`, or if `df` is 0.
        """
        z = self._or_fitted(z)
        inside = (self.edges[0] <= z) & (z <= self.edges[-1])
        return np.where(inside, np.interp(z, self.centers, self._log_lfdr_se), np.nan)

    def expected_nonnull_fdr(self, sample_factor: float = 1.0) -> float:
        """Estimate the mean local fdr of the non-null features (Efron, 4.3).

        Near 0.2 a typical true feature is found; above 0.5 the study lacks power.

        Parameters
        ----------
        sample_factor : float, default=1.0
            Project to a study with this many times the samples, at least 1. It
            is optimistic, because effects too weak to show now are not moved.

        Returns
        -------
        float
            1 if there is no sign of a non-null feature.
        """
        if not 1 <= sample_factor < np.inf:
            raise ValueError(f"sample_factor must be 1 or more; got {sample_factor}.")
        z, lfdr, weights = self._nonnull_features()
        if not weights.any():
            return 1.0
        if sample_factor > 1:
            standardised = (np.clip(z, -LIMIT, LIMIT) - self.null_mean) / self.null_std
            lfdr = projected_lfdr(standardised, lfdr, weights, sample_factor)
        return float(np.average(lfdr, weights=weights))

    def nonnull_cdf(self, levels: ArrayLike) -> Floats:
        """Estimate the share of non-null features with local fdr at most each level.

        This is the power of selecting at that level (Efron, 4.4).

        Parameters
        ----------
        levels : array-like of shape (n_levels,)
            Cut-offs for the local fdr.

        Returns
        -------
        ndarray of shape (n_levels,)
            0 if there is no sign of a non-null feature.
        """
        levels = as_vector(levels, "levels")
        _, lfdr, weights = self._nonnull_features()
        order = np.argsort(lfdr)
        found = np.r_[0, weights[order].cumsum()]
        below = np.searchsorted(lfdr[order], levels, side="right")
        return np.asarray(found[below] / (found[-1] or 1))

    def _or_fitted(self, z: ArrayLike | None) -> Floats:
        return self.zvalues if z is None else as_vector(z, "z-values")

    def _nonnull_features(self) -> tuple[Floats, Floats, Floats]:
        """z, local fdr and non-null count of each bin and each z-value outside."""
        z = self.zvalues
        outside = z[(z < self.edges[0]) | (z > self.edges[-1])]
        z = np.r_[self.centers, outside]
        lfdr = self.lfdr_at(z)
        return z, lfdr, (1 - lfdr) * np.r_[self.mixture_counts, np.ones(outside.size)]
