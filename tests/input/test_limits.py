"""An id that is passed by mistake is refused before anything of its size is built."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from skfdr import BHSelector, FDPSelector, ODPSelector

ROWS = np.arange(30_000)
IDS, AGES = (
    (ROWS // 10).astype(str),
    pd.DataFrame({"age": ROWS / 400, "half": ROWS // 2 / 400}),
)
CROSSED = pd.DataFrame({"a": ROWS % 300, "b": ROWS // 100}).astype("category")
CASES = {
    "distinct y": ({}, np.char.add("s", ROWS.astype(str)), {}, "limit is 1,000"),
    "many classes": ({}, np.char.add("s", IDS), {}, "limit is 1,000"),
    "contrast": ({"contrast": ("s0", "s1")}, np.char.add("s", IDS), {}, "limit"),
    "lone blocks": ({}, ROWS % 2, {"blocks": ROWS}, "block of its own"),
    "covariate": ({}, ROWS % 2, {"covariates": pd.Categorical(IDS)}, "limit is"),
    "C(age)": (
        {"design": ("y + C(age)", "C(age)")},
        ROWS % 2,
        {"covariates": AGES},
        "every sample",
    ),
    "C(half)": (
        {"design": ("y + C(half)", "y")},
        ROWS % 2,
        {"covariates": AGES},
        "limit is",
    ),
    "interaction": (
        {"design": ("a * b", "a + b")},
        None,
        {"covariates": CROSSED},
        "limit is",
    ),
    "spline": ({"design": "spline", "spline_df": 10**6}, ROWS, {}, "limit is"),
    "resamples": ({"n_resamples": 10**10}, ROWS % 2, {}, "at most 10,000,000"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_size_past_the_limits_is_refused_in_little_memory(case):
    pytest.importorskip("formulaic")
    parameters, y, arguments, message = CASES[case]
    X = np.random.default_rng(0).normal(size=(ROWS.size, 3))
    tracemalloc.start()
    with pytest.raises(ValueError, match=message):
        ODPSelector(**parameters).fit(X, y, **arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_the_bound_keeps_fewer_resamples(study):
    with pytest.raises(ValueError, match="at most 100,000"):
        FDPSelector(n_resamples=10**6).fit(*study)


def test_hundreds_of_classes_are_within_the_limits():
    X = np.random.default_rng(0).normal(size=(900, 5))
    fitted = BHSelector(design="groups").fit(X, np.arange(900) // 3)
    assert fitted.effects_.shape == (5, 299)
