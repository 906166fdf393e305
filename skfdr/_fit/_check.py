"""The warnings of a fit, for data that make its error rate false."""

from skfdr._design._comparison import Comparison
from skfdr._diagnostics._assumptions import check_assumptions
from skfdr._diagnostics._samples import check_borrowed_noise, check_samples
from skfdr._diagnostics._shift import check_shift
from skfdr._diagnostics._slopes import check_slopes
from skfdr._diagnostics._units import check_units
from skfdr._diagnostics._values import check_values
from skfdr._execution._features import Features
from skfdr._fit._report import Result
from skfdr._fit._steps import Table
from skfdr._study._study import Study
from skfdr.scoring._method import Method


def check(
    table: Table,
    comparison: Comparison,
    rows: Features,
    study: Study,
    result: Result,
    method: Method,
) -> None:
    """``rows`` is X before any units were averaged."""
    data, score = study.data, method.score
    are_counts = check_values(rows, data, score)
    if result.finds_any:  # Otherwise there is no error rate to put in doubt.
        check_assumptions(
            study, (result.tests.of_values or result.tests).pvalues, method
        )
        check_units(rows, data, table.samples.units)
        check_slopes(study.noise)
        is_settled = table.on_controls or are_counts or score.func
        if method.baseline == "zero" and not is_settled:
            check_shift(data)
    if score.is_linear and not are_counts:
        check_samples(study.noise, table.samples.names)
        check_borrowed_noise(data, comparison)
