"""The tables of effects and of results."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._input._feature_names import default_names
from skfdr._noise._standard_errors import moderated_errors
from skfdr._reporting._findings import Finding, Findings
from skfdr._result import Record
from skfdr.procedures._effect_sizes import half_widths, posterior_means
from skfdr.resampling._zvalues import upper_quantile
from skfdr.scoring._tails import log_f_tail

_CONFIDENCE = 0.95
# A perfect fit has no error. Its t-value is taken as this, whose square is finite.
_MAX_T = 1e100


def feature_index(labels: NDArray | None, size: int) -> pd.Index:
    names = default_names(range(size)) if labels is None else labels
    return pd.Index(list(names), name="feature", tupleize_cols=False)


def effect_columns(
    record: Record, position: int, effects: NDArray, confidence: float, widened: NDArray
) -> dict[str, NDArray]:
    """The intervals of the ``widened`` features allow for their being selected."""
    tested, spread = record.measured, np.full((3, effects.size), np.nan)
    if record.standard_errors is not None and record.effect_names:
        errors, df = record.standard_errors
        moderated, tail_df = record.moderated_errors or (
            moderated_errors(*record.variances) if record.variances else (errors, df)
        )
        share = widened.sum() / max(record.tested.sum(), 1)
        shares = np.where(widened[tested], share, 1)
        spread[:, tested] = (
            errors[position],
            half_widths(errors[position], df, confidence, shares),
            posterior_means(effects[tested], moderated[position], tail_df),
        )
        spread[:, np.isnan(effects)] = np.nan
    return {
        "effect": effects,
        "standard_error": spread[0],
        "lower": effects - spread[1],
        "upper": effects + spread[1],
        "shrunken_effect": spread[2],
    }


def results_table(findings: Findings) -> pd.DataFrame:
    """A row for each feature and comparison, with a feature's rows together."""
    size, parts = findings.order.size, findings.comparisons
    index = feature_index(findings.labels, size)
    tables = [pd.DataFrame(_columns(one, findings.error_name), index) for one in parts]
    rows = findings.order[:, None] + size * np.arange(len(parts))
    return pd.concat(tables).iloc[rows.ravel()]


def _columns(finding: Finding, error_name: str) -> dict[str, NDArray]:
    record, selected = finding.record, finding.selected
    effects = np.where(np.isinf(finding.effects), np.nan, finding.effects)
    counts = record.observed_counts.get("n_observed", record.samples.get("n_samples"))
    return {
        "comparison": np.full(effects.size, finding.comparison or np.nan, dtype=object),
        "mean": np.full(effects.size, np.nan if record.means is None else record.means),
        "n_observed": np.full(effects.size, np.nan if counts is None else counts),
        **effect_columns(record, finding.position, effects, _CONFIDENCE, selected),
        "z": _zvalues(finding),
        "pvalue": finding.pvalues,
        error_name: finding.errors,
        **_evidence(record),
        "selected": selected,
    }


def _evidence(record: Record) -> dict[str, NDArray]:
    if record.parameters.get("missing") != "informative":
        return {}
    kinds = np.full(record.tested.size, np.nan, dtype=object)
    kinds[record.tested] = "values"
    if record.by_gaps is not None:
        kinds[record.by_gaps] = "gaps"
    return {"evidence": kinds}


def _zvalues(finding: Finding) -> NDArray:
    """Each effect's own t-value on the normal scale, or failing that its p-value.

    A resampled p-value ties at its floor, the ODP's favours one direction, and a joint
    one says nothing of any one effect. So those are not fit for ranking.
    """
    if (given := finding.zvalues) is not None:
        beyond = np.abs(given[np.isfinite(given)]).max(initial=38) + 1
        return given.clip(-beyond, beyond)
    record, effects = finding.record, finding.effects
    known, z = (
        record.measured & np.isfinite(effects),
        np.where(effects == 0, 0.0, np.nan),
    )
    if record.gap_directions is not None and len(record.effect_names) == 1:
        only_gaps = record.tested & ~record.measured
        sizes = np.abs(upper_quantile(record.log_pvalues[only_gaps] - np.log(2)))
        z[only_gaps] = record.gap_directions[0, only_gaps] * sizes
    if not known.any():
        return z
    if record.standard_errors is not None:
        errors, df = record.standard_errors
        errors, df = (
            np.broadcast_to(values, errors[0].shape)[known[record.measured]]
            for values in (errors[finding.position], df)
        )
        with np.errstate(all="ignore"):
            t = np.nan_to_num(effects[known] / errors).clip(-_MAX_T, _MAX_T)
        logs = log_f_tail(t**2, 1, df)
    elif len(record.effect_names) == 1:
        logs = record.log_pvalues[known]
    else:
        return z
    z[known] = np.sign(effects[known]) * np.abs(upper_quantile(logs - np.log(2)))
    return z
