"""Reading a fitted selector, without changing it."""

from typing import Any

from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

import skfdr
from skfdr._reporting._findings import Findings
from skfdr.selectors._results import findings_of
from skfdr.selectors._selection import record_of

_ESTIMATORS = [getattr(skfdr, name) for name in skfdr.__all__]
_SELECTORS = tuple(kind for kind in _ESTIMATORS if hasattr(kind, "effect_summary"))
_ERROR_MEASURES = ("qvalues_", "adjusted_pvalues_", "lfdr_", "fdp_bounds_")


def check_selector(estimator: Any, display: type, *kinds: type) -> None:
    """Require a fitted selector with a test to show, and one of ``kinds`` if given."""
    _check_kind(estimator, display, isinstance(estimator, kinds or _SELECTORS), kinds)
    check_is_fitted(estimator, "ranking_")
    _check_tested(tested(estimator), display)


def checked_findings(estimator: Any, display: type) -> Findings:
    """Of a selector, or of any wrapper that has a table of results."""
    _check_kind(estimator, display, callable(getattr(estimator, "results", None)), ())
    _check_tested((findings := findings_of(estimator)).tested, display)
    return findings


def _check_kind(estimator: Any, display: type, suits: bool, kinds: tuple) -> None:
    if not suits:
        wanted = " or ".join(kind.__name__ for kind in kinds) or "skfdr selector"
        wraps = hasattr(estimator, "steps") or hasattr(estimator, "estimator")
        advice = (
            " Pass the selector inside it, such as pipeline[0] or "
            "search.best_estimator_[0]."
        )
        if hasattr(estimator, "selectors_"):
            wraps, advice = True, " Pass one contrast's selector, from its selectors_."
        elif hasattr(estimator, "selector_"):
            wraps, advice = True, " Pass its selector_."
        raise TypeError(
            f"{display.__name__} needs a fitted {wanted}; got "
            f"{type(estimator).__name__}.{advice if wraps else ''}"
        )


def _check_tested(mask: NDArray, display: type) -> None:
    if not mask.any():
        raise ValueError(
            f"{display.__name__} has nothing to show: every feature of the fit is "
            "constant or missing."
        )


def tested(selector: Any) -> NDArray:
    return record_of(selector).tested


def discovered(selector: Any) -> NDArray:
    """Mask the discoveries among the tested features."""
    return error_measure(selector) <= selector.alpha


def error_measure(selector: Any) -> NDArray:
    """The smallest ``alpha`` that selects each tested feature."""
    name = next(name for name in _ERROR_MEASURES if hasattr(selector, name))
    return getattr(selector, name)[tested(selector)]
