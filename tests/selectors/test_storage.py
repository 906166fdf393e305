"""A fitted estimator is the same after pickle, skops or a pipeline's cache."""

import pickle
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import skops.io
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skfdr
from skfdr import BHSelector, ContrastSelector, EvidenceScaler, PanelSelector

# What these small data warn of is tested elsewhere.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG, Y = np.random.default_rng(0), np.arange(12) % 2
X = pd.DataFrame(RNG.normal(5, 1, (12, 40))).add_prefix("g")
X.iloc[:, :8] += 4 * Y[:, None]
KNOWN = pd.Series(np.linspace(0.5, 0.9, 40), X.columns, name="known")
TABLE = KNOWN.to_frame().assign(kind=pd.Categorical(list("ab") * 20))
SETS = {"first": list(X)[:12], "last": list(X)[10:]}
OPTIONS = {
    "score_func": ["welch", "moderated", "trend", "shrunken", "kruskal"],
    "method": ["storey", "by", "two_stage", "adaptive"],
    "null": ["permutation", "bootstrap", "rotation", "raw_bootstrap", "mle", "central"],
    "noise": ["unequal", "correlated"],
    "baseline": ["majority", "auto"],
    "design": ["continuous", "one_sample", ("y", "1")],
    "contrast": [(1, 0), {1: 1, 0: -1}],
    "contrasts": ["rest", [(1, 0)], {"mine": {1: 1, 0: -1}}],
    "correction": ["separate"],
    "min_effect": [0.5],
    "pi0": ["bootstrap", 0.9],
    "pfdr": [True],
    "lambdas": [pd.Series([0.2, 0.4, 0.5, 0.6, 0.8])],
    "basis": ["polynomial"],
    "bandwidth": ["auto"],
    "side_information": [KNOWN.to_numpy(), KNOWN, TABLE, {"known": KNOWN}],
    "prior_null": [KNOWN],
    "random_state": [np.random.RandomState(0)],
    "normalization": ["median_ratio", "total"],
    "control_genes": [X.columns[10:], KNOWN > 0.6],
    "sets": [
        {name: pd.Index(members) for name, members in SETS.items()},
        pd.DataFrame({"source": TABLE["kind"], "target": X.columns, "weight": KNOWN}),
    ],
    "control_features": [X.columns[10:], KNOWN > 0.6],
    "min_observed": [0.5],
    "relative": [False],
    "rename": [{"g1": "g0"}, TABLE["kind"]],
    "selector": [BHSelector(side_information=KNOWN), PanelSelector(3)],
}


def variants(name, given=X):
    """The estimator at its defaults, and then with each value in turn."""
    estimator = getattr(skfdr, name)(*[SETS] * (name == "SetAggregator"))
    known = estimator.get_params()
    quick = {"n_resamples": 50, "random_state": 0, "min_features": 3}
    estimator.set_params(**{k: v for k, v in quick.items() if k in known})
    yield estimator
    for option in sorted(OPTIONS.keys() & known.keys()):
        for value in OPTIONS[option]:
            variant = clone(estimator).set_params(**{option: value})
            with suppress(ValueError):  # Not every estimator takes every value.
                yield variant.fit(given, Y)


def through_skops(value):
    stored = skops.io.dumps(value)
    return skops.io.loads(stored, trusted=skops.io.get_untrusted_types(data=stored))


def through_pickle(value):
    return pickle.loads(pickle.dumps(value))


def assert_same(found, expected, given):
    assert_array_equal(found.transform(given), expected.transform(given))
    assert_array_equal(found.get_feature_names_out(), expected.get_feature_names_out())
    assert repr(found) == repr(expected) or "RandomState" in repr(found)
    if hasattr(expected, "summary"):
        pd.testing.assert_frame_equal(found.summary(), expected.summary())


def check_storage(estimator, given, y, folder, **metadata):
    """The first fit fills the cache, and the second reads it."""
    model = make_pipeline(estimator, "passthrough", memory=str(folder))
    params = {f"{model.steps[0][0]}__{key}": value for key, value in metadata.items()}
    fitted, cached = (clone(model).fit(given, y, **params)[0] for _ in range(2))
    for found in through_pickle(fitted), through_skops(fitted), cached:
        assert_same(found, fitted, given)


@pytest.mark.parametrize("name", skfdr.__all__)
def test_every_option(name, tmp_path):
    given = (2**X).round() if name.endswith("Normalizer") else X
    for estimator in variants(name, given):
        check_storage(estimator, given, Y, tmp_path)


@pytest.mark.parametrize("estimator", [next(variants("ODPSelector")), EvidenceScaler()])
@pytest.mark.parametrize(
    ("y", "metadata"),
    [
        (pd.Series(list("ab") * 6, dtype="category"), {"blocks": np.arange(12) // 2}),
        (Y, {"covariates": pd.DataFrame({"batch": list("aabbcc") * 2})}),
        (Y, {"units": np.arange(12) % 6}),
        (Y, {"subjects": np.arange(12) // 2}),
        (np.rec.fromarrays([Y >= 0, 2 - Y + RNG.random(12)], names="event,time"), {}),
    ],
)
def test_every_fit_argument(estimator, y, metadata, tmp_path):
    check_storage(estimator, X.mask(np.eye(12, 40) > 0), y, tmp_path, **metadata)


@pytest.mark.parametrize("name", ["ODPSelector", "BHSelector", "QValueEstimator"])
def test_gaps_as_evidence(name, tmp_path):
    given = X.mask(np.outer(Y, np.arange(40) > 35) > 0)
    fitted = next(variants(name)).set_params(missing="informative")
    check_storage(fitted, given, Y, tmp_path)
    found = through_skops(fitted.fit(given, Y))
    pd.testing.assert_frame_equal(found.results(), fitted.results())


@pytest.mark.parametrize("labels", [list("abc"), [0, 1, 2], [0, 0.5, 2.5]])
def test_the_weights_of_several_contrasts(labels, tmp_path):
    fitted = ContrastSelector(contrasts="rest", min_features=3)
    check_storage(fitted, X, y := np.resize(labels, 12), tmp_path)
    found = through_skops(fitted.fit(X, y))
    pd.testing.assert_frame_equal(found.results(), fitted.results())
    assert found.describe() == fitted.describe()


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(3, name="row"),
        pd.Index(["a", None, "c"], dtype="string"),
        pd.Index([7157, "a", 2.5]),
        pd.CategoricalIndex(list("bab"), list("ba"), ordered=True),
        pd.MultiIndex.from_arrays([list("aab"), [1, 2, 1]], names=["gene", "probe"]),
    ],
)
def test_a_table_among_the_parameters_comes_back_whole(index):
    table = pd.DataFrame(
        {
            "count": pd.array([1, None, 2], "Int64"),
            "text": np.array(["a", None, "b"], object),
            0: pd.Categorical([3, None, 1], [3, 2, 1], ordered=True),
            "single": np.float32([1, np.nan, 2]),
        }
    ).set_axis(index)
    for store in through_pickle, through_skops:
        found = store(BHSelector(side_information=table)).side_information
        pd.testing.assert_frame_equal(found, table, check_index_type=True)


def test_dtypes_that_skops_cannot_take_still_pickle():
    table = pd.DataFrame(
        {
            "sparse": pd.arrays.SparseArray([0.0, 1.0], fill_value=0.0),
            "bin": pd.cut([1, 5], 2),
            "date": pd.to_datetime(["2020-01-01", None]),
            "zoned": pd.to_datetime(["2020-01-01", None], utc=True),
            "arrow": pd.array([1.5, None], "float64[pyarrow]"),
            "words": pd.array(["a", None], "string[pyarrow]"),
        }
    )
    found = through_pickle(BHSelector(side_information=table)).side_information
    pd.testing.assert_frame_equal(found, table)
