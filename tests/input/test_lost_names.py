"""Side information finds its own gene, or the fit says how to keep the names."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.feature_selection import VarianceThreshold
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skfdr import BHSelector, CountNormalizer, FeatureAligner
from skfdr.datasets import make_counts
from skfdr.exceptions import InputWarning

ORDER = np.random.default_rng(0).permutation(400)
PRIOR = 1.0 * (np.arange(400) < 60)
ADVICE = r'set_output\(transform="pandas"\)'


def weights(side, X, y):
    return BHSelector(side_information=side).fit(X, y).hypothesis_weights_


def test_made_up_names_are_not_matched_after_columns_were_dropped(study):
    X, y = study
    side = pd.Series(PRIOR).add_prefix("x").iloc[ORDER]
    assert_allclose(weights(side, X, y), weights(PRIOR, X, y))
    X[:, 40:70] = 0
    model = make_pipeline(VarianceThreshold(), BHSelector(side_information=side))
    with pytest.raises(ValueError, match=ADVICE):
        model.fit(X, y)
    model.set_output(transform="pandas").fit(X, y)
    kept = model[0].get_support()
    assert_allclose(model[1].hypothesis_weights_, weights(PRIOR[kept], X[:, kept], y))


def test_made_up_names_that_ride_on_an_array_still_match_but_warn():
    counts, y, truth = make_counts(n_features=400, random_state=0)
    selector = BHSelector(side_information=pd.Series(truth).add_prefix("x"))
    model = make_pipeline(CountNormalizer(), selector)
    with pytest.warns(InputWarning, match=ADVICE):
        expected = model.fit(counts, y)[1].hypothesis_weights_
    model.set_output(transform="pandas").fit(counts, y)
    assert_allclose(model[1].hypothesis_weights_, expected)


@pytest.mark.parametrize(
    "names", [[f"g{j}" for j in range(400)], 7 * np.arange(400) + 1000], ids=type
)
@pytest.mark.parametrize(
    "container",
    [
        pd.DataFrame,
        pl.DataFrame,
        lambda columns: pd.DataFrame(columns).astype({"gene": "category"}),
        lambda columns: pd.DataFrame(columns).sort_values("prior"),
    ],
)
def test_a_column_of_names_serves_as_the_index(study, names, container):
    X, y = study
    side = container({"prior": PRIOR[ORDER], "gene": np.array(names)[ORDER].tolist()})
    found = weights(side, pd.DataFrame(X, columns=names), y)
    assert_allclose(found, weights(PRIOR, X, y))


def test_a_column_of_names_that_match_nothing_is_refused(study):
    X, y = study
    side = pd.DataFrame({"gene": [f"g{j}" for j in ORDER], "prior": PRIOR[ORDER]})
    with pytest.raises(ValueError, match=ADVICE):
        weights(side, X, y)
    with pytest.raises(ValueError, match="same kind of name"):
        weights(side, pd.DataFrame(X).add_prefix("probe"), y)


def test_ranks_are_not_taken_for_numeric_ids(study):
    X, y = study
    ranks = np.arange(1, 401)
    table = pd.DataFrame(X, columns=ranks[ORDER])
    found = weights(pd.DataFrame({"rank": ranks}), table, y)
    assert_allclose(found, weights(ranks, X, y))


def test_a_cached_pipeline_advises_set_output_and_that_works(study, tmp_path):
    X, y = pd.DataFrame(study[0]).add_prefix("g"), study[1]
    selector = BHSelector(side_information=pd.Series(PRIOR, X.columns), min_features=5)
    plain = make_pipeline(FeatureAligner(), selector, LogisticRegression())
    model = clone(plain).set_params(memory=str(tmp_path))
    with pytest.warns(InputWarning, match=ADVICE):
        model.fit(X, y)
    with pytest.raises(ValueError, match=ADVICE):
        model.set_params(bhselector__alpha=0.2).fit(X, y)

    model.set_output(transform="pandas")
    grid = {"bhselector__alpha": [0.01, 0.05, 0.1]}
    found, expected = (
        GridSearchCV(m, grid, cv=2, scoring="neg_log_loss").fit(X, y).cv_results_
        for m in (model, plain)
    )
    assert_allclose(found["mean_test_score"], expected["mean_test_score"])
    model.set_params(bhselector__side_information=None).fit(X, y)
    assert model.fit(X.add_prefix("new"), y)[1].summary().index[0].startswith("new")


def test_a_cached_pipeline_warns_that_it_forgets_the_control_genes(tmp_path):
    counts, y, _ = make_counts(n_features=400, random_state=0)
    steps = CountNormalizer(control_genes=np.arange(100)), BHSelector()
    with pytest.warns(InputWarning, match=f"control_genes.*{ADVICE}"):
        make_pipeline(*steps, memory=str(tmp_path)).fit(counts, y)


def test_memory_sees_a_change_in_the_file_of_a_query(study, tmp_path):
    path = tmp_path / "side.csv"
    for values in PRIOR, PRIOR[ORDER]:
        pl.DataFrame({"prior": values}).write_csv(path)
        selector = BHSelector(side_information=pl.scan_csv(path), memory=tmp_path)
        assert_allclose(
            selector.fit(*study).hypothesis_weights_, weights(values, *study)
        )
