"""Efron's local false discovery rate."""

from numbers import Integral
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from skfdr._rules import one_of
from skfdr._warnings import warn, warn_of_histogram
from skfdr.exceptions import FallbackWarning, InputWarning
from skfdr.procedures._fdr_curves import (
    counted_fdr,
    fitted_lfdr,
    guarded_lfdr,
    lehmann_lfdr,
    tail_fdr_curves,
)
from skfdr.procedures._histogram import MIN_TESTS
from skfdr.procedures._lindsey import (
    PoissonFit,
    bin_edges,
    bulk,
    fit_mixture,
    histogram,
)
from skfdr.procedures._local_fdr_errors import (
    log_lfdr_standard_errors,
    null_standard_errors,
)
from skfdr.procedures._local_fdr_result import LocalFDRResult
from skfdr.procedures._normal_null import (
    NormalNull,
    NullFitError,
    central_null,
    mle_null,
    one_sided_null,
    robust_null,
    robust_null_errors,
    standard_null,
    theoretical_null,
)
from skfdr.procedures._validation import Floats, as_vector, list_offenders
from skfdr.procedures._z_grid import GRID, LIMIT, look_up

_EMPIRICAL_NULLS = {"mle": mle_null, "central": central_null}
# A fitted null wider than this, with no local fdr down to that, may have eaten signal.
_WIDE_STD, _USUAL_CUT = 1.75, 0.2
# In null standard deviations: this far out, a z-value is as good as infinite.
_CERTAIN = 6
_REMEDY = (
    "An estimated null needs many features, most of them null. If many have real "
    'effects and the null ones follow N(0, 1), use null="theoretical".'
)


def local_fdr(
    z: ArrayLike,
    *,
    null: Literal["theoretical", "mle", "central"] = "theoretical",
    basis: Literal["spline", "polynomial"] = "spline",
    df: int = 7,
    bins: int = 119,
    signed: bool = True,
    prior_null: ArrayLike | None = None,
) -> LocalFDRResult:
    """Estimate the probability that each feature is null, given its z-value.

    The local false discovery rate is ``pi0 * f0(z) / f(z)``, where ``f0`` is the null
    density and ``f`` that of all z-values, fitted to their histogram by Poisson
    regression.

    Parameters
    ----------
    z : array-like of shape (n_features,)
        Statistics that are about standard normal under the null. Infinite values
        are accepted. NaN is passed through and does not count as a test.
    null : {"theoretical", "mle", "central"}, default="theoretical"
        N(0, 1), or a normal null estimated from the middle of the histogram, by
        truncated maximum likelihood or by central matching. An estimated null
        presumes that about 90% of the features are null, and is noisy
        below a thousand features; central matching needs 500.
    basis : {"spline", "polynomial"}, default="spline"
        Model for ``log f``: a natural cubic spline or a polynomial.
    df : int, default=7
        Its degrees of freedom. They are doubled while that lowers the BIC, up to
        ``bins / 4``.
    bins : int, default=119
        Number of histogram bins, at least ``2 * df``. The default gives the 120
        breaks of R's locfdr.
    signed : bool, default=True
        Whether both tails may hold discoveries. Use False for
        ``z = scipy.stats.norm.isf(p)``, where only large values are evidence.
    prior_null : array-like of shape (n_features,), default=None
        Prior probability that each feature is null, strictly between 0 and 1, set
        without looking at `z`. It shifts a feature's odds by how it differs from the
        mean of `prior_null` (Efron, 2.13).

    Returns
    -------
    LocalFDRResult
        The local fdr as ``lfdr``, with the null, tail rates, standard errors, power
        diagnostics and the histogram.

    Warns
    -----
    FallbackWarning
        If an estimated null is implausible, a normal with the median and quartiles of
        the z-values takes its place, and a discovery must also stand out from
        N(0, 1). If pi0 cannot be estimated, it is 1. With under 100 z-values, or too
        many ties for a density, the local fdr is ``2q / (1 + q)`` for the
        Benjamini-Hochberg q-value.
    InputWarning
        If an estimated null is so wide that no feature stands out from it.

    Notes
    -----
    The curve never rises toward a tail of discoveries, and is never below pi0 times
    the Benjamini-Hochberg q-value. If all features are null and independent, and
    ``null="theoretical"``, the chance of any ``lfdr <= alpha`` is at most about
    ``alpha / (2 - alpha)``.

    References
    ----------
    Efron (2007). Doing thousands of hypothesis tests at the same time. Metron 65, 3-21.

    Examples
    --------
    >>> import numpy as np
    >>> from skfdr.procedures import local_fdr
    >>> z = np.random.default_rng(0).normal(scale=1.5, size=5000)
    >>> z[:100] += 9
    >>> result = local_fdr(z, null="mle")
    >>> round(result.null_std, 1), round(result.pi0, 1)
    (1.5, 1.0)
    >>> bool(np.mean(result.lfdr[:100] <= 0.2) > 0.9)
    True
    """
    _check_options(null, basis, df, bins)
    z = as_vector(z, "z-values").copy()
    prior = None if prior_null is None else _check_prior(prior_null, z.size)
    ordered = np.sort(z)
    ordered = ordered[: np.searchsorted(ordered, np.nan)]
    np.clip(ordered, -LIMIT, LIMIT, out=ordered)
    n_tests = ordered.size

    kept = bulk(ordered) if n_tests >= MIN_TESTS else ordered
    edges = bin_edges(kept, bins)
    counts = histogram(ordered, edges)
    can_fit = n_tests >= MIN_TESTS and kept.size >= MIN_TESTS / 2
    fit = fit_mixture(counts, basis, df) if can_fit else None
    misfit = fit.misfit if fit else 0.0

    if fit is None or fit.is_rough:
        name, model, errors = _null_without_density(null, ordered, edges)
        df, mixture, log_lfdr_se = 0, counts, np.full(bins, np.nan)
        curve = lehmann_lfdr(counted_fdr(ordered, model, signed, errors[1]))
        tail_curves = tail_fdr_curves(ordered, edges, None, model)
    else:
        name, model = _fit_null(null, signed, ordered, edges, fit)
        df, mixture = fit.df, fit.fitted
        errors = null_standard_errors(model, fit, n_tests)
        log_lfdr_se = log_lfdr_standard_errors(model, fit, edges, n_tests)
        model = model.capped()
        log_ratio = model.log_counts(edges, n_tests) - fit.log_fitted
        tail_curves = tail_fdr_curves(ordered, edges, mixture, model)
        curve = fitted_lfdr(edges, counts, log_ratio, tail_curves)
        curve = guarded_lfdr(curve, ordered, model, signed, errors[1])
    if name == "robust":
        # If most features have an effect, those far from the median are the null ones.
        standard = tail_fdr_curves(ordered, edges, None, standard_null(bins))
        tail_curves = np.maximum(tail_curves, standard)
        floor = lehmann_lfdr(np.where(model.mean > GRID, standard[0], standard[1]))
        curve = guarded_lfdr(
            np.maximum(curve, floor), ordered, model, signed, errors[1]
        )
    if LIMIT - abs(model.mean) > _CERTAIN * model.std:
        curve[[0, -1]] = 0  # z-values beyond the grid tie, whichever side they are on
    if not signed:
        curve[model.mean >= GRID] = 1

    lfdr = look_up(curve, z)
    if name in _EMPIRICAL_NULLS:
        _check_width(name, model, lfdr)
    return LocalFDRResult(
        zvalues=z,
        lfdr=lfdr if prior is None else _with_prior(lfdr, prior),
        signed=bool(signed),
        null=name,
        pi0=model.pi0,
        null_mean=model.mean,
        null_std=model.std,
        pi0_se=float(errors[2]),
        null_mean_se=float(errors[0]),
        null_std_se=float(errors[1]),
        df=df,
        misfit=misfit,
        edges=edges,
        counts=counts,
        mixture_counts=mixture,
        null_counts=np.exp(model.log_counts(edges, n_tests)) if n_tests else counts,
        _lfdr_curve=curve,
        _tail_curves=tail_curves,
        _log_lfdr_se=log_lfdr_se,
    )


def _with_prior(lfdr: Floats, prior: Floats) -> Floats:
    """Equation 2.13: scale each feature's odds by its prior odds over the average."""
    tested = ~np.isnan(lfdr)
    if not tested.any():
        return lfdr
    average = prior[tested].mean()
    ratio = prior / (1 - prior) * (1 - average) / average
    return np.asarray(ratio * lfdr / (ratio * lfdr + (1 - lfdr)))


def _fit_null(
    name: str, signed: bool, ordered: Floats, edges: Floats, fit: PoissonFit
) -> tuple[str, NormalNull]:
    """Return the name of the null that could be fitted, and the fit."""
    if name in _EMPIRICAL_NULLS:
        try:
            return name, _EMPIRICAL_NULLS[name](ordered, edges, fit)
        except NullFitError as error:
            model = robust_null(ordered, edges)
            warn(
                f"The null={name!r} fit failed: {error}. Using {_describe(model)}. "
                f"{_REMEDY}",
                FallbackWarning,
            )
            return "robust", model
    try:
        theoretical = theoretical_null if signed else one_sided_null
        return "theoretical", theoretical(ordered, edges, fit)
    except NullFitError as error:
        warn_of_histogram(
            f"pi0 cannot be estimated: {error}. Using pi0 = 1. Check that null "
            "features follow the assumed null, and that none were filtered out."
        )
    return "theoretical", standard_null(fit.counts.size)


def _null_without_density(
    name: str, ordered: Floats, edges: Floats
) -> tuple[str, NormalNull, Floats]:
    """Return the name of the null that stands in, that null and its standard errors."""
    n_tests = ordered.size
    if name in _EMPIRICAL_NULLS and n_tests:
        model = robust_null(ordered, edges)
        _warn_of_no_density(n_tests, _describe(model), f" {_REMEDY}")
        return "robust", model, robust_null_errors(model, n_tests)
    if n_tests:
        _warn_of_no_density(n_tests, "the theoretical null, pi0 = 1", "")
    return "theoretical", standard_null(edges.size - 1), np.zeros(3)


def _describe(robust: NormalNull) -> str:
    return (
        f"the null N({robust.mean:.2f}, {robust.std:.2f}^2) from the quartiles of the "
        "z-values, with pi0 = 1"
    )


def _check_width(name: str, null: NormalNull, lfdr: Floats) -> None:
    if null.std > _WIDE_STD and (smallest := np.nanmin(lfdr)) > _USUAL_CUT:
        warn(
            f"The null={name!r} fit, N({null.mean:.2f}, {null.std:.2f}^2), is so wide "
            f"that no feature stands out: the smallest local fdr is {smallest:.2f}. "
            f"{_REMEDY}",
            InputWarning,
        )


def _warn_of_no_density(n_tests: int, null: str, remedy: str) -> None:
    cause = (
        f"A density fit needs at least {MIN_TESTS} features; got {n_tests}"
        if n_tests < MIN_TESTS
        else "The histogram of z-values is too rough for a density fit, as happens "
        "with many ties (for rounded values, fewer bins may help)"
    )
    warn_of_histogram(
        f"{cause}. Using {null} and the local fdr 2q / (1 + q) of Benjamini-Hochberg "
        f"q-values.{remedy}"
    )


def _check_options(null: object, basis: object, df: int, bins: int) -> None:
    one_of(("theoretical", *_EMPIRICAL_NULLS)).check("null", null)
    one_of(("spline", "polynomial")).check("basis", basis)
    if not isinstance(df, Integral) or df < 2:
        raise ValueError(f"df must be an integer of at least 2; got {df!r}.")
    if not isinstance(bins, Integral) or bins < 2 * df:
        raise ValueError(
            f"bins must be an integer of at least 2 * df = {2 * df}; got {bins!r}."
        )


def _check_prior(prior_null: ArrayLike, n_features: int) -> Floats:
    prior = as_vector(prior_null, "prior_null")
    if prior.size != n_features:
        raise ValueError(
            f"prior_null must hold one probability for each of the {n_features} "
            f"features; got {prior.size}."
        )
    invalid = ~((prior > 0) & (prior < 1))
    if invalid.any():
        raise ValueError(
            "prior_null must lie strictly between 0 and 1, but "
            f"{list_offenders(prior, invalid)}. Use, say, 0.99 for near certainty."
        )
    return prior
