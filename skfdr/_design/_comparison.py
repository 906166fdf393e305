"""From y, covariates and blocks to the nested models that are compared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._design._contrast import contrast_columns
from skfdr._design._covariates import encode_covariates
from skfdr._design._cox import NullCox, fit_null_cox
from skfdr._design._formulas import formula_design
from skfdr._design._nested import (
    ConfoundedError,
    Design,
    group_design,
    nested_design,
    spline_columns,
)
from skfdr._design._samples import Samples
from skfdr._design._strata import with_split_contrasts, within_stratum
from skfdr._input._limits import MAX_COLUMNS, check_model_size
from skfdr._input._sample_column import Column
from skfdr._input._target import Target
from skfdr._messages import first_few
from skfdr._seed import arbitrary_columns
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning
from skfdr.procedures._validation import not_numbers

_MANY_CLASSES = 10
# Martingale residuals below this are what a fit that diverges has left.
_NO_RESIDUAL = 1e-3


@dataclass(frozen=True)
class Comparison:
    """A design, with what is needed to report on it in the user's terms."""

    design: Design
    y: NDArray | None
    classes: NDArray | None
    effect_names: list[str]
    # What a contrast gives each class.
    weights: NDArray | None = None
    # What a score function gets, if that is not ``y``.
    target: Target | None = None
    cox: NullCox | None = None

    @property
    def compared(self) -> NDArray | slice:
        """The classes that take part."""
        return slice(None) if self.weights is None else np.flatnonzero(self.weights)


def compare(
    samples: Samples,
    kind: str | Sequence[str],
    spline_df: int,
    contrast: Any,
) -> Comparison:
    """The comparison that the parameters ``design`` and ``contrast`` ask for."""
    comparison = _compare_fixed(samples, kind, spline_df, contrast)
    if (subjects := samples.subjects) is None or subjects.max() + 1 == subjects.size:
        return comparison
    if comparison.cox is not None:
        raise ValueError(
            "subjects cannot go with survival times. If each subject has one time, "
            "pass the subjects as units=, which averages their samples."
        )
    design = replace(comparison.design, subjects=subjects, is_one_way=False)
    if (df := within_stratum(design).residual_df) < design.residual_df:
        # Without a residual within them, the subjects' share cannot be measured.
        design = with_split_contrasts(design)
        return replace(comparison, design=design) if df else comparison
    try:  # Nor without one between them, but a question within them needs none.
        return _compare_fixed(
            replace(samples, blocks=subjects), kind, spline_df, contrast
        )
    except ValueError:
        raise ValueError(
            f"There are too few subjects: the model fits the means of all "
            f"{subjects.max() + 1}, so what is tested cannot be told from the "
            "differences between subjects. Each group needs several subjects, and the "
            "subjects must not be among the covariates too."
        ) from None


def _compare_fixed(
    samples: Samples, kind: str | Sequence[str], spline_df: int, contrast: Any
) -> Comparison:
    if samples.outcome.events is not None:
        kind = "survival"
    if contrast is not None:
        if kind not in ("auto", "groups"):
            raise ValueError(
                f"contrast compares classes, so it cannot go with design={kind!r}. "
                "Leave one of the two at its default."
            )
        kind = "groups"
    if not isinstance(kind, str):
        return _compare_formulas(samples, kind)
    if kind == "one_sample":
        return _compare_with_zero(samples)
    if samples.y is None:
        raise ValueError(
            "This selector requires y to be passed, but the target y is None. Only "
            'design="one_sample" needs no y.'
        )
    if kind == "survival":
        return _compare_survival(samples)
    if samples.any_y and kind == "auto":
        return _compare_any(samples, samples.y)
    if kind == "groups" or (kind == "auto" and samples.y.is_whole):
        if (
            samples.units is not None
            and samples.y.values.is_unique
            and len(samples.y) > 1
        ):
            raise ValueError(
                "No residual degrees of freedom: each class has only one unit, so the "
                "noise between units cannot be measured. The study needs more units."
            )
        classes, groups = _read_classes(samples.y, guessed=kind == "auto")
        return _compare_classes(samples, classes, groups, contrast)

    quantity = _require_quantity(samples.y, kind)
    if kind == "spline":
        tested, knots = spline_columns(quantity, spline_df)
        names = _effect_names(_distinct_names(knots[1:]))
    else:
        tested, names = quantity[:, None], ["effect"]
    design = _adjusted(partial(nested_design, tested), samples)
    return Comparison(design, quantity, None, names)


def _read_classes(y: Column, *, guessed: bool) -> tuple[NDArray, NDArray]:
    classes, groups = y.categories(guessed=guessed)
    if y.quantity is not None:
        _check_class_count(len(classes), len(y), guessed=guessed)
    return classes, groups


def _compare_classes(
    samples: Samples, classes: NDArray, groups: NDArray, contrast: Any
) -> Comparison:
    check_model_size(len(classes) - 1, "the classes of y")
    if contrast is None:
        design = _adjusted(partial(group_design, groups), samples)
        return Comparison(design, classes[groups], classes, _effect_names(classes[1:]))
    tested, free, name = contrast_columns(contrast, classes, groups)

    def build(covariates: NDArray | None, blocks: NDArray | None) -> Design:
        adjusted = free if covariates is None else np.hstack([free, covariates])
        return replace(nested_design(tested, adjusted, blocks), groups=groups)

    weights = tested[np.unique(groups, return_index=True)[1], 0]
    design = _adjusted(build, samples)
    return Comparison(design, classes[groups], classes, [name], weights)


def _compare_survival(samples: Samples) -> Comparison:
    """A feature's slope on the martingale residuals is Cox's score, rescaled."""
    assert samples.y is not None
    assert samples.outcome.events is not None
    events, times = (
        samples.outcome.events.values.to_numpy(),
        samples.y.values.to_numpy(),
    )
    for column in samples.covariates:
        if _restates(column, times) or _restates(column, events):
            raise ValueError(
                f"{column.name} restates the event or the time of y, "
                "which leaves the features nothing to predict. Drop it."
            )
    fits: list[NullCox] = []

    def build(covariates: NDArray | None, blocks: NDArray | None) -> Design:
        fits.append(fit_null_cox(events, times, covariates, blocks))
        if np.abs(fits[-1].residuals).max() < _NO_RESIDUAL:
            raise ConfoundedError("The null model predicts every event.")
        return nested_design(fits[-1].residuals[:, None], covariates, blocks)

    if _confounds(build, None, None):
        raise ValueError(
            "No event in y has another sample that outlived it, so no risk can be "
            "compared. Check that the second column of y holds the times."
        )
    design, target = _adjusted(build, samples), samples.outcome.target
    cox = fits[-1]
    return Comparison(design, cox.residuals, None, ["effect"], target=target, cox=cox)


def _restates(column: Column, outcome: NDArray) -> bool:
    """Whether the column orders the samples as the outcome does, or in reverse."""
    if (values := column.quantity) is None:
        values = pd.factorize(column.values)[0]
    own, other = (np.unique(v, return_inverse=True)[1] for v in (values, outcome))
    return bool(other.any() and (np.all(own == other) or np.ptp(own + other) == 0))


def _compare_any(samples: Samples, column: Column) -> Comparison:
    """Classes or a quantity where y can be that; else a test that has no effects."""
    target, y = samples.outcome.target, column.values
    if target is None:
        n_values = y.nunique()
        is_few = n_values < min(len(y), MAX_COLUMNS) and n_values <= max(
            _MANY_CLASSES, len(y) / 2
        )
        if column.quantity is not None and not (is_few and column.is_whole):
            comparison = _compare_fixed(samples, "continuous", 0, None)
            if y.dtype.kind in "iu":
                return replace(comparison, target=Target(np.array(y.tolist())))
            return comparison
        if n_values < min(len(y), MAX_COLUMNS):
            return _compare_classes(samples, *column.categories(), None)
        target = Target(y.to_numpy())
    codes = pd.factorize(y)[0]
    if not codes.any():
        raise ValueError("y has only 1 value (1 class), so there is nothing to test.")
    # The design serves only to say which permutations differ.
    tested = arbitrary_columns(codes.max() + 1, 1)[codes]
    design = _adjusted(partial(nested_design, tested), samples)
    return Comparison(design, None, None, [], target=target)


def _compare_with_zero(samples: Samples) -> Comparison:
    if samples.blocks is not None:
        raise ValueError(
            'blocks are confounded with the mean that design="one_sample" tests. Pass '
            "them as subjects= instead, or for pairs pass the two conditions "
            'as y with design="groups".'
        )
    # A constant says nothing of the samples, and would hide the mean.
    kept = [column for column in samples.covariates if column.values.nunique() > 1]
    varying = replace(samples, covariates=kept)
    mean = partial(nested_design, np.ones((len(samples.names), 1)), centred=False)
    return Comparison(_adjusted(mean, varying, "The mean"), None, None, ["effect"])


def _compare_formulas(samples: Samples, formulas: Sequence[str]) -> Comparison:
    y = variable = classes = groups = None
    if samples.y is not None and samples.y.is_whole:
        classes, groups = _read_classes(samples.y, guessed=True)
        y, variable = classes[groups], samples.y.as_categorical()
    elif samples.y is not None:
        y = variable = samples.y.quantity
    try:
        design, names = formula_design(
            formulas, variable, samples.covariates, samples.blocks, len(samples.names)
        )
    except ConfoundedError:
        raise ValueError(
            f"What {formulas[0]!r} adds to {formulas[1]!r} is confounded with the "
            "blocks. Put the terms that do not vary within blocks in both formulas. "
            "To test those terms themselves, pass the blocks as subjects= instead."
        ) from None
    return Comparison(replace(design, groups=groups), y, classes, names)


def _adjusted(
    build: Callable[..., Design], samples: Samples, tested: str = "y"
) -> Design:
    """``build(covariates, blocks)``, or an error that names what confounds the test."""
    table, blocks = samples.covariates, samples.blocks
    try:
        return build(encode_covariates(table), blocks)
    except ConfoundedError:
        pass
    if blocks is not None and blocks.max() + 1 == blocks.size:
        raise ValueError(
            "Every sample is a block of its own, which is confounded with y. blocks "
            "names the subject or the pair that several samples share."
        )
    if _confounds(build, None, blocks):
        raise ValueError(
            "y is confounded with the blocks, so its effect cannot be told from "
            "theirs. Blocks compare only the samples within each. To compare between "
            "subjects too, pass them as subjects=, not as blocks."
        )
    alone = [c for c in table if _confounds(build, encode_covariates([c]), None)]
    labels = [column.label for column in alone or table]
    cause = "each determines" if alone else "together, with any blocks, they determine"
    raise ValueError(
        f"{tested} is confounded with the covariates columns "
        f"{first_few(labels)}: {cause} it, wholly or for some class, so its "
        "effect cannot be told from theirs. Pass a column that names subjects as "
        "subjects=. If it names batches, only the classes that share a batch can be "
        "compared, so leave out the samples of the others. Drop a column only if it "
        "restates y: otherwise its effects would pass for discoveries."
        + ("" if alone else " Use fewer if they are nearly as many as the samples.")
    )


def _confounds(build: Callable, covariates: NDArray | None, blocks: Any) -> bool:
    try:
        build(covariates, blocks)
    except ValueError as error:
        return isinstance(error, ConfoundedError)
    return False


def _effect_names(levels: Any) -> list[str]:
    return ["effect"] if len(levels) == 1 else [f"effect_{level}" for level in levels]


def _distinct_names(knots: NDArray) -> list[str]:
    """Six digits, or as many as tell the knots apart."""
    spellings = ([f"{knot:.{digits}g}" for knot in knots] for digits in range(6, 18))
    return next(names for names in spellings if len(set(names)) == len(names))


def _require_quantity(column: Column, kind: str) -> NDArray:
    if (quantity := column.as_numbers()) is None:
        shown = not_numbers(column.values) or column.values.unique()
        raise ValueError(
            f"design={kind!r} needs a numeric y, got {first_few(shown)}. "
            'Parse dates with pandas.to_datetime; for classes use design="groups".'
        )
    if quantity.min() == quantity.max():
        raise ValueError("y has only 1 value (1 class), so there is nothing to test.")
    return quantity


def _check_class_count(n_classes: int, n_samples: int, *, guessed: bool) -> None:
    """Ages and doses are whole numbers too, but they are not classes."""
    message = (
        f"y takes {n_classes} numeric values in {n_samples} samples, and each is read "
        "as a class. If y is a time that may be censored, pass the event too, with "
        'design="survival". If it is a quantity, use design="continuous" or "spline"'
    )
    if n_classes == n_samples:
        raise ValueError(f"No residual degrees of freedom: {message}.")
    if guessed and n_classes > _MANY_CLASSES:
        message += '; if these are classes, say design="groups".'
        if n_classes > n_samples / 2:
            raise ValueError(message)
        warn(message, InputWarning)
