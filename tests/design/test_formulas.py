"""An effect of a formula is the coefficient that it names, or the fit is refused."""

from itertools import combinations

import formulaic
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfdr import BHSelector
from skfdr.exceptions import InputWarning

NAMES = ["y", "batch", "sex", "age"]
TERMS = [*NAMES, "I(2 * age)", *map(":".join, combinations(NAMES, 2))]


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
    matrix = formulaic.model_matrix(full, table.assign(y=y)).astype(float)
    inverse = np.linalg.pinv(matrix, 1e-9)
    for name, values in found.items():
        j = list(matrix).index(name.removeprefix("effect_"))
        # Every least-squares solution has this coefficient.
        assert (inverse @ matrix.to_numpy())[j, j] == pytest.approx(1)
        assert_allclose(values, inverse[j] @ X, atol=1e-8)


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
    ("refused", "advised"),
    [
        (("y + y:age", "y + age"), ("y + age + y:age", "y + age")),
        (("0 + y", "1"), ("1 + y", "1")),
    ],
)
def test_a_difference_is_not_given_the_name_of_a_level(study, refused, advised):
    X, y = study
    table = pd.DataFrame({"age": np.sin(np.arange(20))})
    with pytest.raises(ValueError, match="not what their names say"):
        BHSelector(design=refused).fit(X, y, covariates=table)
    (name,) = effects(BHSelector(design=advised).fit(X, y, covariates=table))
    assert name.startswith("effect_y[T.1]")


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
