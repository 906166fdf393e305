"""The record of a fit, which tables, wrappers, plots and metrics read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class LeastError(NamedTuple):
    """The least error rate that a method can report on any data, and the cause."""

    error: float = 0.0
    cause: str = ""


@dataclass(frozen=True)
class Record:
    """What a fitted selector knows beyond its public attributes.

    It is stored field by field, each as an attribute with a leading underscore. So a
    field keeps its name, and its default is for the fits that did not know it.

    Attributes
    ----------
    tested : ndarray of bool of shape (n_features,)
        The features that count as tests.
    log_pvalues : ndarray of shape (n_features,)
        Finite also where the p-value underflows.
    value_log_pvalues : ndarray of shape (n_features,) or None
        If gaps were evidence too, those of the values alone; NaN without such a test.
    by_gaps : ndarray of bool of shape (n_features,) or None
        Then, whether the gaps gave the stronger evidence.
    gap_directions : ndarray of shape (n_effects, n_features) or None
        And the sign that they give each effect.
    labels : ndarray of shape (n_features,) or None
    effect_names : list of str
    means : ndarray of shape (n_features,) or None
        Over the samples that each feature has.
    observed_counts : mapping
        The columns of a summary that count those samples, if X had missing values.
    standard_errors : tuple of ndarray or None
        Of the ``measured`` features' effects, a row for each, and their df.
    moderated_errors : tuple of ndarray or None
        Those by which the effects are shrunk, if they are others.
    variances : tuple of ndarray or None
        What those are found from when a table needs them, if the test needed none.
    has_hazard_ratios : bool
    min_effect : float
        The threshold that the fit tested, whatever the parameter is now.
    side_information : DataFrame or None
    reach : tuple
        The least error that the fit could report, and the level that it was fitted for.
    pvalue_floors : ndarray or None
        The least p-values that the resamples could give, if the method says so.
    samples : mapping
        How many there were, and of what; see ``count_samples``. Empty without X.
    parameters : mapping
        Those that a description needs, as the fit had them; see ``plain_parameters``.
    warnings : list of str
        The messages that the fit gave.
    version : str
        That of skfdr at the time of the fit.
    """

    tested: NDArray
    log_pvalues: NDArray
    labels: NDArray | None = None
    effect_names: list[str] = field(default_factory=list)
    means: NDArray | None = None
    observed_counts: Mapping[str, NDArray] = field(default_factory=dict)
    standard_errors: tuple[NDArray, NDArray] | None = None
    moderated_errors: tuple[NDArray, NDArray] | None = None
    variances: tuple[NDArray, NDArray, NDArray] | None = None
    has_hazard_ratios: bool = False
    min_effect: float = 0.0
    side_information: Any = None
    reach: tuple[LeastError, float | None] = LeastError(), None
    pvalue_floors: NDArray | None = None
    samples: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    version: str = ""
    value_log_pvalues: NDArray | None = None
    by_gaps: NDArray | None = None
    gap_directions: NDArray | None = None

    @property
    def measured(self) -> NDArray:
        """The features whose values were tested."""
        logs = self.value_log_pvalues
        return self.tested if logs is None else ~np.isnan(logs)
