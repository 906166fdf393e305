"""The warnings of a fit, for data that make its error rate false."""

from skfdr._design._comparison import Comparison
from skfdr._diagnostics._assumptions import check_assumptions
from skfdr._diagnostics._samples import check_borrowed_noise, check_samples
from skfdr._diagnostics._shift import check_shift
from skfdr._diagnostics._slopes import check_slopes
from skfdr._diagnostics._units import check_units
from skfdr._diagnostics._values import check_values
from skfdr._fit._project import Projected
from skfdr._fit._read import Table
from skfdr._result import Result
from skfdr._study._study import Study
from skfdr.scoring._score_func import Method, is_linear


def check(
    table: Table,
    comparison: Comparison,
    projected: Projected,
    study: Study,
    result: Result,
    method: Method,
) -> None:
    data, score_func = projected.data, method.score_func
    are_counts = check_values(projected.rows, data, score_func)
    if result.finds_any:  # Otherwise there is no error rate to put in doubt.
        pvalues = result.per_feature["pvalues_"]
        check_assumptions(study, pvalues, score_func, method.null, method.noise)
        check_units(projected.rows, data, table.samples.units)
        check_slopes(study.noise)
        is_settled = table.on_controls or are_counts or callable(score_func)
        if method.baseline == "zero" and not is_settled:
            check_shift(data)
    if is_linear(score_func) and not are_counts:
        check_samples(study.noise, table.samples.names)
        check_borrowed_noise(data, comparison)
