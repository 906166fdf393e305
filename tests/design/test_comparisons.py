"""Contrasts and formulas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skfdr import BHSelector, ODPSelector
from skfdr._input._parameters import NOISES, SCHEMES
from skfdr.exceptions import InputWarning

INTERACTION = "y * sex", "y + sex"


@pytest.mark.parametrize(
    ("name", "contrast", "column"),
    [
        ("pair", ("c", "b"), "effect_c_vs_b"),
        ("rest", {"a": -0.5, "b": 1, "c": -0.5}, "effect_contrast"),
    ],
)
def test_contrasts_agree_with_limma(linear_models, name, contrast, column):
    data = linear_models
    fitted = BHSelector("moderated", contrast=contrast).fit(data.X, data.y)
    assert_allclose(fitted.pvalues_, data.r[name], rtol=1e-8)
    assert_allclose(fitted.effects_, data.r[f"{name}_effect"], atol=1e-9)
    assert column in fitted.summary()


def test_an_interaction_agrees_with_r(linear_models):
    data = linear_models
    X = data.X[:12]
    fitted = BHSelector(design=INTERACTION).fit(
        X, data.y[:12], covariates=data.samples[:12]
    )
    assert_allclose(fitted.pvalues_, data.r["interaction"], rtol=1e-8)
    differences = X[1::2] - X[::2]
    assert_allclose(
        fitted.effects_, (differences[3:] - differences[:3]).mean(0), atol=1e-12
    )
    assert "effect_y[T.b]:sex[T.m]" in fitted.summary()


def test_curves_by_group_agree_with_r(linear_models):
    data, curve = linear_models, "cr(time, knots=[3])"
    fitted = BHSelector(design=(f"y * {curve}", f"y + {curve}"))
    fitted.fit(data.X, data.y, covariates=data.samples)
    assert_allclose(fitted.pvalues_, data.r["curves"], rtol=1e-8)
    assert fitted.effects_.shape == (500, 4)


def test_formulas_can_say_what_the_named_designs_do(study):
    X, y = study
    pairs, age = np.arange(20) % 10, np.sin(np.arange(20))
    for formulas, design, arguments in [
        (("y", "1"), "groups", {"y": y, "blocks": pairs}),
        (("y + x0", "x0"), "groups", {"y": y, "covariates": age}),
        (("y", "1"), "continuous", {"y": age}),
        (("1", "0"), "one_sample", {}),
    ]:
        found, expected = (
            BHSelector(design=d).fit(X, **arguments) for d in (formulas, design)
        )
        assert_allclose(found.pvalues_, expected.pvalues_)
        assert_allclose(found.effects_, expected.effects_)


def strong_other_effects():
    """All features have untested effects, and the first 100 also the tested one."""
    rng, i = np.random.default_rng(0), np.arange(24)
    noise, sizes = rng.normal(size=(24, 1500)), rng.normal(0, 10, (2, 1500))
    tested = 4.0 * (np.arange(1500) < 100)
    three, y, sex = i % 3, i % 2, i // 12
    X = noise + np.outer(three == 2, sizes[0]) + np.outer(three == 1, tested)
    yield {"contrast": (1, 0)}, X, three, {}
    X = noise + np.c_[y, sex] @ sizes + np.outer(y * sex, 1.5 * tested)
    yield {"design": INTERACTION}, X, y, {"covariates": pd.DataFrame({"sex": sex == 1})}


@pytest.mark.parametrize(
    "estimator",
    [
        BHSelector(),
        *(kind(null=null) for kind in (BHSelector, ODPSelector) for null in SCHEMES),
    ],
    ids=repr,
)
def test_other_effects_leave_the_null_pvalues_uniform(estimator):
    for parameters, X, y, arguments in strong_other_effects():
        fitted = clone(estimator).set_params(
            n_resamples=100, random_state=0, **parameters
        )
        fitted.fit(X, y, **arguments)
        assert stats.kstest(fitted.pvalues_[100:], "uniform").statistic < 0.045
        assert fitted.get_support()[:100].mean() > 0.9
        assert fitted.get_support()[100:].sum() < 12


@pytest.mark.filterwarnings("ignore:.*no value in some class")
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.base_class
def test_they_combine_with_noise_units_and_missing_values(selector, noise):
    rng, units = np.random.default_rng(1), np.repeat(np.arange(24), 2)
    for parameters, X, y, arguments in strong_other_effects():
        X = X[units, :500] + rng.normal(0, 0.3, (48, 500))
        X[rng.random(X.shape) < 0.2] = np.nan
        rows = {key: value.iloc[units] for key, value in arguments.items()}
        fitted = clone(selector).set_params(noise=noise, **parameters)
        selected = fitted.fit(X, y[units], units=units, **rows).get_support()
        assert selected[:100].mean() > 0.7
        assert selected[100:].sum() < 16


def test_they_work_inside_folds():
    for parameters, X, y, arguments in strong_other_effects():
        model = make_pipeline(BHSelector(**parameters), LogisticRegression())
        params = {f"bhselector__{key}": value for key, value in arguments.items()}
        assert cross_val_score(model, X, y, cv=4, params=params).mean() > 0.9


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        (
            {"contrast": ("a", "d")},
            "names 'd', but the classes of y are 'a', 'b', 'c'.*fold",
        ),
        ({"contrast": ("a", "a")}, "two different classes"),
        ({"contrast": {"a": 1, "b": 1}}, "sum to 0"),
        ({"contrast": {"a": 0, "b": 0}}, "not all 0"),
        ({"contrast": ("a", "b"), "design": "continuous"}, "cannot go with"),
        ({"contrast": ("a", "b"), "score_func": "welch"}, "nor test a contrast"),
        ({"design": ("y + age", "age")}, "(?s)age.*which are 'y', 'sex', 'time'"),
        ({"design": ("y + X", "1")}, "cannot be evaluated"),
        ({"design": ("y +", "1")}, "cannot be evaluated"),
        ({"design": ("y", "sex")}, "does not contain.*sex"),
        ({"design": ("y + sex", "y * sex")}, "does not contain"),
        ({"design": ("y", "y")}, "adds nothing"),
        ({"design": ("time ~ y", "1")}, "right-hand side"),
        ({"design": ("y + log(time)", "y")}, "infinite"),
        ({"design": ("sex", "1"), "score_func": "welch"}, "or a formula"),
        ({"design": ("y",)}, "two formulas"),
    ],
    ids=str,
)
def test_a_bad_comparison_is_explained(linear_models, parameters, words):
    data = linear_models
    with pytest.raises(ValueError, match=words):
        BHSelector(**parameters).fit(data.X, data.y, covariates=data.samples)


def test_labels_and_values_are_not_code(linear_models):
    data, odd = linear_models, ["1/0", "a` + `b", "{exit()}"]
    y, sex = np.repeat(odd, 6), np.resize(odd[1:], 18)
    found = BHSelector(design=INTERACTION).fit(data.X, y, covariates={"sex": sex})
    expected = BHSelector(design=INTERACTION).fit(
        data.X, data.y, covariates=data.samples
    )
    assert_allclose(found.pvalues_, expected.pvalues_)
    found = BHSelector("moderated", contrast=(odd[2], odd[1])).fit(data.X, y)
    assert_allclose(found.pvalues_, data.r["pair"], rtol=1e-8)


def test_a_constant_covariate_does_not_hide_the_mean(study):
    selector = BHSelector(design="one_sample")
    found = selector.fit(study[0], covariates=np.full(20, 3.5)).pvalues_
    assert_allclose(found, stats.ttest_1samp(study[0], 0).pvalue)
    with pytest.raises(ValueError, match="The mean is confounded"):
        selector.fit(study[0], covariates=np.eye(2)[study[1]])


def test_batch_numbers_as_a_slope_warn_in_a_formula_too(study):
    table = pd.DataFrame({"batch": np.arange(20) % 3})
    with pytest.warns(InputWarning, match="'batch'.*slope"):
        BHSelector(design=("y + batch", "batch")).fit(*study, covariates=table)
    found = BHSelector(design=("y + C(batch)", "C(batch)")).fit(
        *study, covariates=table
    )
    assert_allclose(found.pvalues_, BHSelector().fit(*study, blocks=table).pvalues_)
