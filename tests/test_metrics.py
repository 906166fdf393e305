import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectKBest, VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import precision_score, recall_score
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline, make_union

from skfdr import BHSelector, CountNormalizer, EvidenceScaler, PanelSelector
from skfdr.datasets import make_counts
from skfdr.exceptions import InputWarning
from skfdr.metrics import (
    false_discovery_proportion,
    false_nondiscovery_proportion,
    selection_stability,
    sensitivity,
    specificity,
)


@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1, max_size=8))
def test_agree_with_scikit_learn(pairs):
    truth, selected = np.array(pairs).T
    assert [
        false_discovery_proportion(truth, selected),
        false_nondiscovery_proportion(truth, selected),
        sensitivity(truth, selected),
        specificity(truth, selected),
    ] == pytest.approx(
        [
            1 - precision_score(truth, selected, zero_division=1),
            1 - precision_score(~truth, ~selected, zero_division=1),
            recall_score(truth, selected, zero_division=0),
            recall_score(~truth, ~selected, zero_division=0),
        ]
    )


@pytest.mark.parametrize("dtype", [bool, int, float, object, "boolean"])
def test_masks_of_any_type(dtype):
    selected = pd.Series([True, True, False]).astype(dtype)
    assert false_discovery_proportion([1, 0, 0], selected) == 0.5


@pytest.mark.parametrize(
    ("selected", "message"),
    [
        ([0, 2, 5], r"got \[2, 5\].*not indices"),
        (["a", "b", "c"], "not indices or names"),
        ([1, np.nan, 0], "only True and False"),
        (pd.array([True, None, False]), "only True and False"),
        ([True], "3 entries and selected has 1"),
        ([[1, 0, 0]], r"shape \(1, 3\)"),
    ],
)
def test_what_is_not_a_mask_is_refused(selected, message):
    with pytest.raises(ValueError, match=message):
        sensitivity([1, 0, 0], selected)


def selectors_of(masks):
    return [VarianceThreshold().fit([0 * mask, 1 * mask]) for mask in masks]


def test_stability_follows_its_formula_and_for_one_size_is_kunchevas_index():
    rng = np.random.default_rng(0)
    masks = rng.random((6, 50)) < rng.random(50)
    result, share = selection_stability(selectors_of(masks)), masks.mean()
    expected = 1 - masks.var(axis=0, ddof=1).mean() / (share * (1 - share))
    assert result.stability == pytest.approx(expected)
    assert result.frequency.is_monotonic_decreasing
    assert result.frequency.to_dict() == {
        f"x{j}": masks[:, j].mean() for j in range(50)
    }

    masks = (rng.random((6, 50)) + np.linspace(0, 2, 50)).argsort().argsort() < 10
    shared = (1 * masks @ masks.T)[np.triu_indices(6, 1)].mean()
    found = selection_stability(selectors_of(masks)).stability
    assert found == pytest.approx((shared - 10**2 / 50) / (10 - 10**2 / 50))


def test_stability_is_0_for_random_lists_and_1_for_equal_ones():
    masks = (
        np.random.default_rng(0).random((30, 1000)) < np.linspace(0.1, 0.5, 30)[:, None]
    )
    assert abs(selection_stability(selectors_of(masks)).stability) < 0.01
    assert selection_stability(selectors_of(masks[[0, 0]])).stability == 1


@pytest.mark.parametrize("names", ["text", "numbers", "none"])
def test_stability_goes_by_name_when_the_folds_keep_different_genes(names):
    counts, y, _ = make_counts(random_state=0)
    ids = np.arange(counts.shape[1])
    labels = {"text": [f"g{j}" for j in ids], "numbers": ids + 7, "none": None}[names]
    X = counts if labels is None else pd.DataFrame(counts, columns=labels)
    model = make_pipeline(CountNormalizer(), PanelSelector(20), LogisticRegression())
    fits = cross_validate(model, X, y, cv=3, return_estimator=True)["estimator"]
    masks = np.zeros((3, ids.size), dtype=bool)
    for mask, fit in zip(masks, fits, strict=True):
        mask[fit[0]._log_counts.kept[fit[1].order_]] = True
    assert len({fit[1].n_features_in_ for fit in fits}) > 1
    result, expected = map(selection_stability, (fits, selectors_of(masks)))
    assert result.stability == pytest.approx(expected.stability)
    index = [f"x{j}" for j in ids] if labels is None else list(map(str, labels))
    assert result.frequency[index].tolist() == masks.mean(axis=0).tolist()


def test_stability_reads_searches_scalers_and_tables_of_other_columns(study):
    X, y = pd.DataFrame(study[0]).add_prefix("g"), study[1]
    model = make_pipeline(
        "passthrough", EvidenceScaler(BHSelector(max_features=5)), LogisticRegression()
    )
    search = GridSearchCV(model, {"logisticregression__C": [1]}, cv=2).fit(X, y)
    result = selection_stability([search, SelectKBest(k=5).fit(X.iloc[:, 99::-1], y)])
    assert (result.stability, result.frequency.size) == (1, 400)


def test_stability_refuses_what_it_cannot_compare(study):
    fitted, model = BHSelector().fit(*study), LogisticRegression().fit(*study)
    components = make_pipeline(PCA(5), SelectKBest(k=2)).fit(*study)
    for estimators, message in [
        (fitted, "at least two"),
        ([fitted], "at least two"),
        ({"estimator": [fitted] * 2}, "at least two"),
        ([model] * 2, "LogisticRegression among"),
        ([BHSelector()] * 2, "not fitted"),
        ([components] * 2, "'pca0'.* not columns of X"),
    ]:
        with pytest.raises(ValueError, match=message):
            selection_stability(estimators)
    with pytest.warns(InputWarning, match="no feature is selected"):
        result = selection_stability([fitted.set_params(max_features=0)] * 2)
    assert np.isnan(result.stability)


def test_stability_finds_a_selector_inside_another_estimator(study):
    X, y = pd.DataFrame(study[0]).add_prefix("g"), study[1]

    def fits(*steps):
        model = make_pipeline(VarianceThreshold(0.8), *steps)
        return [clone(model).fit(X[k::2], y[k::2]) for k in (0, 1)]

    panel, last = PanelSelector(5), LogisticRegression()
    expected = selection_stability(fits(panel, last))
    assert expected.frequency.sum() == 5
    columns = ColumnTransformer([("genes", panel, slice(0, None))])
    scalers = fits(EvidenceScaler(panel))
    for estimators in (
        fits(columns, last),
        fits(make_union(make_pipeline(columns)), last),
        [make_pipeline(first, FrozenEstimator(scaler)) for first, scaler in scalers],
        map(FrozenEstimator, scalers),
    ):
        found = selection_stability(estimators)
        pd.testing.assert_series_equal(found.frequency, expected.frequency)
        assert found.stability == expected.stability
    hidden = fits(OneVsRestClassifier(make_pipeline(panel, last)))
    with pytest.raises(ValueError, match="inside a OneVsRestClassifier"):
        selection_stability(hidden)
    inner = [model[-1].estimators_[0] for model in hidden]
    assert selection_stability(inner).frequency.sum() == 5
