"""What a fit found, in the form that its table and its figures read."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from skfdr._result import Record


@dataclass(frozen=True)
class Finding:
    """One comparison. Each array is of shape (n_features,), in the order of X.

    Attributes
    ----------
    comparison : str or None
        Its direction, in words. None if the fit has no effects, which are then NaN.
    record : Record
        Of the fit that measured it.
    position : int
        Its place among that fit's effects.
    effects, pvalues : ndarray
        An effect is infinite if only its direction is known; see ``with_absences``.
    errors : ndarray
        The selector's error measure, such as the q-values.
    discovered, selected : ndarray of bool
        Which features pass at ``alpha``, and which are kept.
    zvalues : ndarray or None
        Signed z-values, if the user gave them.
    """

    comparison: str | None
    record: Record
    position: int
    effects: NDArray
    pvalues: NDArray
    errors: NDArray
    discovered: NDArray
    selected: NDArray
    zvalues: NDArray | None = None


@dataclass(frozen=True)
class Findings:
    """All the comparisons of a fit. A wrapper may gather them from several.

    Attributes
    ----------
    comparisons : list of Finding
    order : ndarray of int of shape (n_features,)
        The positions of the features, best first.
    error_name : str
        The column of the error measure, such as "qvalue".
    design : str or None
        The kind of y, as ``design_kind`` names it; None after a fit without X.
    """

    comparisons: list[Finding]
    order: NDArray
    error_name: str
    design: str | None

    @property
    def labels(self) -> NDArray | None:
        return self.comparisons[0].record.labels

    @property
    def names(self) -> NDArray:
        """As text, in the order of X."""
        if self.labels is None:
            return np.array([f"x{j}" for j in range(self.order.size)], dtype=object)
        return np.array(list(map(str, self.labels)), dtype=object)

    @property
    def tested(self) -> NDArray:
        return np.array([one.record.tested for one in self.comparisons]).max(axis=0)

    @property
    def discovered(self) -> NDArray:
        return self.stacked("discovered").max(axis=0)

    def stacked(self, name: str) -> NDArray:
        """A field of ``Finding``, with a row for each comparison."""
        return np.array([getattr(one, name) for one in self.comparisons])

    def keeping(self, kept: NDArray) -> "Findings":
        """With these features as the selected ones.

        Each is marked where it is discovered, or failing that where its p-value is
        least. So if its comparisons share one test, it is marked in all of them.
        """
        pvalues = self.stacked("pvalues")
        best = pvalues == pvalues.min(axis=0)
        marks = kept & np.where(self.discovered, self.stacked("discovered"), best)
        comparisons = [
            replace(one, selected=own)
            for one, own in zip(self.comparisons, marks, strict=True)
        ]
        return replace(self, comparisons=comparisons)


def with_absences(effects: NDArray, record: Record) -> NDArray:
    """Infinite where a class has no values, if gaps are evidence of a lower value.

    A feature whose evidence lies in its other effects keeps those alone.
    """
    if (signs := record.gap_directions) is None:
        return effects
    unknown = np.isnan(effects)
    absent = unknown & (signs != 0) & (record.by_gaps | unknown.all(axis=0))
    return np.where(absent, np.copysign(np.inf, signs), effects)
