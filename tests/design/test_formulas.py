"""An effect of a formula is the coefficient, or the sum of them, that it names."""

import re
import traceback
from itertools import combinations

import formulaic
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from skfdr import BHSelector
from skfdr.exceptions import InputWarning

NAMES = ["y", "batch", "sex", "age"]
TERMS = [*NAMES, "I(2 * age)", *map(":".join, combinations(NAMES, 2))]
PART = r" ([+-]) (?:([\d.e+-]+) \* )?(.+?)(?= [+-] |$)"


def effects(fitted):
    return fitted.summary().filter(like="effect").iloc[fitted.ranking_ - 1]


@settings(max_examples=80)
@given(
    terms=st.lists(st.sampled_from(TERMS), min_size=1, max_size=4, unique=True),
    dropped=st.sets(st.integers(0, 3), min_size=1, max_size=2),
    intercepts=st.sampled_from(["11", "11", "11", "00", "01", "10"]),
    batch=st.sampled_from(["crossed", "class A", "class C", "sex", "empty cell"]),
)
def test_random_formulas(terms, dropped, intercepts, batch):
    rng, i = np.random.default_rng(0), np.arange(36)
    y, sex, crossed = np.array(list("ABC"))[i % 3], i // 3 % 2 == 0, i // 6 % 2 == 0
    batches = {
        "crossed": crossed,
        "class A": y == "A",
        "class C": y == "C",
        "sex": sex,
        "empty cell": crossed | (y == "A"),
    }
    table = pd.DataFrame({"batch": batches[batch], "sex": sex}).astype(str)
    table, X = table.assign(age=rng.normal(size=36)), rng.normal(size=(36, 3))
    kept = [
        term
        for j, term in enumerate(terms)
        if j not in {d % len(terms) for d in dropped}
    ]
    full, null = " + ".join([intercepts[0], *terms]), " + ".join([intercepts[1], *kept])
    try:
        found = effects(BHSelector(design=(full, null)).fit(X, y, covariates=table))
    except ValueError:
        event("refused")
        # What is plainly sound must never be refused.
        assert not (
            batch == "crossed" and intercepts == "11" and set(terms) <= set(NAMES)
        )
        return
    assert_named_rightly(found, full, table.assign(y=y), X)


def assert_named_rightly(found, full, table, X):
    matrix = formulaic.model_matrix(full, table).astype(float)
    inverse, places = np.linalg.pinv(matrix, 1e-9), list(matrix)
    for name, values in found.items():
        weights, parts = np.zeros(len(places)), name.replace("effect_", " + ")
        for sign, size, column in re.findall(PART, parts):
            weights[places.index(column)] = float(sign + (size or "1"))
        # Every least-squares solution has this sum; a name has four digits.
        tolerance = 1e-8 if np.all(weights % 1 == 0) else 2e-3
        assert_allclose(weights @ inverse @ matrix.to_numpy(), weights, atol=tolerance)
        assert_allclose(values, weights @ inverse @ X, tolerance, tolerance)


@pytest.mark.parametrize("alone", ["A", "C"])
def test_a_class_in_its_own_batch_is_refused_and_the_others_can_be_compared(alone):
    y = np.repeat(list("ABC"), 4)
    X = np.random.default_rng(0).normal(0, 0.1, (12, 50)) + 2 * (y == "C")[:, None]
    table = pd.DataFrame({"batch": np.where(y == alone, "old", "new")})
    for selector in BHSelector(design=("y + batch", "batch")), BHSelector():
        with pytest.raises(ValueError, match=r"confounded.*leave out the samples"):
            selector.fit(X, y, covariates=table)
        rows = y != alone
        selector.fit(X[rows], y[rows], covariates=table[rows])
        assert selector.effects_.mean() == pytest.approx(2 * (alone == "A"), abs=0.05)


@pytest.mark.parametrize(
    ("full", "null", "first"),
    [
        ("0 + y", "1", "y[a] - y[c]"),
        ("y + y:age", "y + age", "y[a]:age - y[c]:age"),
        ("y", "dose", "y[T.b] - 0.25 * y[T.c]"),
        ("dose + y", "dose", "y[T.b] - 0.25 * y[T.c]"),
        ("site + lab", "site", "lab[T.1]"),
        ("age + dose", "I(age + dose)", "age - dose"),
        ("cr(age, df=4)", "age", "cr(age, df=4)[1] "),
        ("bs(age, df=4)", "age", "bs(age, df=4)[1] "),
        ("0 + Intercept + age", "0 + Intercept", "age"),
    ],
)
def test_any_nested_pair_is_tested_and_its_effects_named(full, null, first):
    rng, i = np.random.default_rng(0), np.arange(36)
    X, y = rng.normal(size=(36, 3)), np.array(list("abc"))[i % 3]
    table = pd.DataFrame({"lab": i // 6, "site": i // 18}).astype(str)
    table = table.assign(age=rng.normal(size=36), dose=(i % 3) ** 2.0, Intercept=1.0)
    fitted = BHSelector(design=(full, null)).fit(X, y, covariates=table)
    assert effects(fitted).columns[0].startswith(f"effect_{first}")
    assert_named_rightly(effects(fitted), full, table.assign(y=y), X)
    models = [formulaic.model_matrix(f, table.assign(y=y)) for f in (full, null)]
    ss = [np.sum((X - M.values @ np.linalg.pinv(M) @ X) ** 2, axis=0) for M in models]
    rank, null_rank = map(np.linalg.matrix_rank, models)
    ratio = (ss[1] / ss[0] - 1) * (36 - rank) / (rank - null_rank)
    assert_allclose(fitted.pvalues_, stats.f.sf(ratio, rank - null_rank, 36 - rank))


@pytest.mark.parametrize("term", ["(1|subject)", "(1 + y | subject)"])
def test_a_random_effect_is_sent_to_subjects(study, term):
    (X, y), subject = study, np.arange(20) % 10
    with pytest.raises(ValueError, match=r"random effect.*Leave it out.*subjects="):
        BHSelector(design=(f"y + {term}", term)).fit(
            X, y, covariates={"subject": subject}
        )
    fitted = BHSelector(design=("y", "1")).fit(X, y, subjects=subject)
    assert_allclose(fitted.pvalues_, stats.ttest_rel(X[:10], X[10:]).pvalue)


@pytest.mark.parametrize("formula", ["y +* y", "y + (y", "y y", "y + 2"])
def test_a_syntax_error_is_plain_text(study, formula):
    with pytest.raises(ValueError, match="cannot be evaluated") as caught:
        BHSelector(design=(formula, "1")).fit(*study)
    assert "\x1b" not in "".join(traceback.format_exception(caught.value))


LEVELS = ["low", "mid", "high"]
DOSES = np.repeat(LEVELS, 4)
RISING = np.repeat([0.0, 1, 2], 4)[:, None] + np.tile([[-0.1], [0.1]], (6, 1))


@pytest.mark.parametrize(
    "doses",
    [
        pd.Categorical(DOSES, ["none", *LEVELS], ordered=True),
        pl.Series(DOSES, dtype=pl.Enum(LEVELS)),
    ],
)
def test_ordered_levels_keep_their_order(doses):
    as_y = BHSelector(design=("C(y, contr.poly)", "1")).fit(RISING, doses)
    as_covariate = BHSelector(design=("C(x0, contr.poly)", "1"))
    for fitted in as_y, as_covariate.fit(RISING, covariates=doses):
        assert_allclose(fitted.effects_, [[2**0.5, 0]], atol=1e-9)


def test_levels_without_an_order_warn_and_misspelt_ones_are_refused():
    with pytest.warns(InputWarning, match="alphabetical order"):
        BHSelector(design=("C(y, contr.poly)", "1")).fit(RISING, DOSES)
    selector = BHSelector(design=(f"C(y, contr.poly, levels={LEVELS})", "1"))
    assert selector.fit(RISING, DOSES).effects_[0, 0] == pytest.approx(2**0.5)
    with pytest.raises(ValueError, match="lacks 'high'"):
        BHSelector(design=("C(y, levels=['low', 'mid', 'High'])", "1")).fit(
            RISING, DOSES
        )


def test_columns_that_no_formula_names_change_nothing(study):
    X, y = study
    table = pd.DataFrame({"age": np.sin(np.arange(20))})
    selector = BHSelector(design=("y + age", "age"))
    expected = selector.fit(X, y, covariates=table).pvalues_
    more = table.assign(
        bmi=np.nan, Intercept=np.arange(20.0), name=list(map(str, range(20)))
    )
    assert_allclose(selector.fit(X, y, covariates=more).pvalues_, expected)
    named = pl.Series("age", table["age"].to_numpy())
    assert_allclose(selector.fit(X, y, covariates=named).pvalues_, expected)
    with pytest.raises(ValueError, match="Rename"):
        BHSelector(design=("y + Intercept", "Intercept")).fit(X, y, covariates=more)
