"""Whatever is done to a table between two steps, a name means its own gene."""

import pickle

import anndata
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.feature_selection import VarianceThreshold
from sklearn.pipeline import make_pipeline

from skfdr import BHSelector, CountNormalizer, EvidenceScaler, FDPSelector, LocalFDR
from skfdr.datasets import make_counts
from skfdr.exceptions import EmptySelectionWarning, InputWarning

READS, Y, _ = make_counts(n_per_group=6, n_features=300, random_state=0)
COUNTS = pd.DataFrame(READS.astype(float)).add_prefix("g")
LOGS = np.array(CountNormalizer(min_count=0).fit_transform(READS))
OTHER_ORDER = "another order|should match those|other features"


def annotated(kind):
    return lambda table: anndata.AnnData(
        kind(table.to_numpy()), var=pd.DataFrame(index=table.columns.map(str))
    )


TABLES = {
    "pandas": lambda table: table,
    "polars": lambda table: pl.from_pandas(table.rename(columns=str)),
    "polars query": lambda table: pl.from_pandas(table.rename(columns=str)).lazy(),
    "arrow": lambda table: pa.Table.from_pandas(table.rename(columns=str)),
    "dask frame": lambda table: dd.from_pandas(table.rename(columns=str), 1),
    "anndata": annotated(np.array),
    "sparse anndata": annotated(sparse.csr_matrix),
    "lazy anndata": annotated(lambda values: da.from_array(values, -1)),
}
MATRICES = {
    "array": lambda table: table.to_numpy(),
    "masked": lambda table: np.ma.array(table.to_numpy()),
    "sparse": lambda table: sparse.csr_array(table.to_numpy()),
    "lazy": lambda table: da.from_array(table.to_numpy(), -1),
}
STEPS = [
    BHSelector(min_features=12, max_features=12),
    EvidenceScaler(BHSelector(min_features=12, max_features=12)),
]


def values_of(X):
    X = X.compute() if isinstance(X, da.Array) else X
    return X.toarray() if sparse.issparse(X) else np.array(X, dtype=float)


def changed(table, rng):
    """A table with the same genes under the same names, or under none of the old."""
    size = table.shape[1]
    swap = np.arange(size)
    pair = rng.choice(size, 2, replace=False)
    swap[pair] = pair[::-1]
    changes = {
        "nothing": table,
        "shuffle": table.iloc[:, rng.permutation(size)],
        "swap": table.iloc[:, swap],
        "subset": table.drop(columns=table.columns[pair]),
        "rename": table.rename(columns=lambda name: f"new{name}"),
        "replace": table.rename(columns={table.columns[pair[0]]: 999_999}).rename(
            columns=str
        ),
    }
    change = rng.choice(list(changes))
    return change, changes[change]


def overwrite(X, values):
    """In place, so that X stays the object that the step returned."""
    if sparse.issparse(X):
        new = type(X)(values)
        X.data, X.indices, X.indptr = new.data, new.indices, new.indptr
    else:
        X[:, :] = values


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize("container", [*TABLES, *MATRICES])
@pytest.mark.parametrize("seed", range(4))
def test_a_changed_table_gives_the_right_gene_or_an_error(container, seed):
    rng = np.random.default_rng([seed, *container.encode()])
    counts = COUNTS.iloc[:, :60]
    if container in MATRICES:
        counts = counts.set_axis([f"x{j}" for j in range(60)], axis=1)
    elif seed % 2:
        counts = counts.set_axis(rng.permutation(60) + 1000, axis=1)
    first = [CountNormalizer(min_count=30), BHSelector(min_features=40)][seed // 2]
    if seed // 2:
        counts = pd.DataFrame(LOGS[:, :60], columns=counts.columns)
    outputs = rng.choice(["default", "default", "pandas", "polars"], 2)
    first = first.set_output(transform=str(outputs[0]))
    second = clone(STEPS[rng.integers(2)]).set_output(transform=str(outputs[1]))
    X = (TABLES | MATRICES)[container](counts)
    pipeline = make_pipeline(first, second)
    expected = values_of(pipeline.fit_transform(X, Y))

    # The same two steps on plain arrays, whose positions say which gene is which.
    plain = clone(first).set_output(transform="default").fit(counts.to_numpy(), Y)
    genes = plain.get_feature_names_out(counts.columns.map(str))
    between = pd.DataFrame(plain.transform(counts.to_numpy()).copy(), columns=genes)
    assert len(genes) < 60
    scores = BHSelector().fit(between.to_numpy(), Y).scores_
    best = between.columns[np.sort(np.argsort(-scores)[:12])]
    assert list(pipeline.get_feature_names_out()) == list(best)
    assert list(second.get_feature_names_out()) == list(best)
    found = np.corrcoef(expected.T, between[best].T)[:12, 12:].diagonal()
    assert_allclose(found, 1)

    for kind in rng.choice(list(TABLES), 4):
        change, table = changed(between, rng)
        unnamed = container in MATRICES and outputs[0] == "default"
        if change == "nothing" or (change == "rename" and unnamed):
            assert_allclose(values_of(second.transform(TABLES[kind](table))), expected)
        else:
            with pytest.raises(ValueError, match=f"{OTHER_ORDER}|is expecting"):
                second.transform(TABLES[kind](table))

    # A bare matrix that names other genes, from a step fitted on another order.
    if container in TABLES:
        other = clone(first).fit_transform(TABLES[container](counts.iloc[:, ::-1]), Y)
        with pytest.raises(ValueError, match=OTHER_ORDER):
            second.transform(other)


@pytest.mark.parametrize("edit", ["columns", "rows", "one value", "nothing"])
@pytest.mark.parametrize("container", ["anndata", "sparse anndata", "lazy anndata"])
def test_names_are_dropped_once_the_values_change(container, edit):
    logs = CountNormalizer().fit_transform(TABLES[container](COUNTS))
    values = values_of(logs)
    if edit == "columns":
        values[:, [3, 4]] = values[:, [4, 3]]
    elif edit == "rows":
        values[[0, 1]] = values[[1, 0]]
    elif edit == "one value":
        values[5, 5] += 1e-9
    if edit != "nothing":
        overwrite(logs, values)
    names = BHSelector().fit(logs, Y).summary().index
    assert set(names.str[0]) == ({"g"} if edit == "nothing" else {"x"})


@pytest.mark.parametrize("step", STEPS)
def test_the_advice_to_restore_the_order_works_without_a_warning(step):
    normaliser = CountNormalizer(min_count=0)
    logs = normaliser.fit_transform(COUNTS)
    fitted = clone(step).fit(logs, Y)
    turned = pd.DataFrame(logs, columns=COUNTS.columns).iloc[:, ::-1]
    with pytest.raises(ValueError, match="in the order of the fit"):
        fitted.transform(turned)
    assert_allclose(fitted.transform(turned[COUNTS.columns]), fitted.transform(logs))
    with pytest.raises(ValueError, match="input_features has other features"):
        fitted.get_feature_names_out(turned.columns)
    symbols = fitted.get_feature_names_out(COUNTS.columns.str.upper())
    assert list(symbols) == [name.upper() for name in fitted.get_feature_names_out()]


def test_inverse_transform_refuses_another_order():
    logs = pd.DataFrame(LOGS, columns=COUNTS.columns)
    fitted = clone(STEPS[0]).set_output(transform="pandas").fit(logs, Y)
    with pytest.raises(ValueError, match="another order"):
        fitted.inverse_transform(fitted.transform(logs).iloc[:, ::-1])


def test_a_default_name_means_one_gene_to_a_pipeline_and_to_its_selector():
    selector = FDPSelector(n_resamples=100, random_state=0)
    pipeline = make_pipeline(CountNormalizer(), selector).fit(READS, Y)
    names, mask = pipeline.get_feature_names_out(), selector.get_support()
    assert mask.size < 300
    assert selector.max_false(names) == selector.max_false(mask) < len(names) / 5
    assert set(selector.summary().query("selected").index) == set(names)
    assert pipeline.get_feature_names_out(COUNTS.columns)[0] == "g" + names[0][1:]


def test_default_names_warn_after_a_step_from_another_library(study):
    X, y = study
    selector = FDPSelector(n_resamples=100, random_state=0)
    pipeline = make_pipeline(VarianceThreshold(), selector)
    names = pipeline.fit(np.c_[np.zeros((20, 20)), X], y).get_feature_names_out()
    with pytest.warns(InputWarning, match="get_support"):
        wrong = selector.max_false(names)
    right = selector.max_false(selector.get_support())
    assert right == selector.max_false(selector.get_feature_names_out()) < wrong


def test_what_could_mean_two_features_is_refused():
    p = pd.Series([1e-9, 0.9, 1e-9, 0.5], ["a", "a", "b", "c"])
    fitted = FDPSelector().fit_pvalues(p)
    for given in ["a"], p < 0.1:
        with pytest.raises(ValueError, match="'a', which several features"):
            fitted.max_false(given)
    assert fitted.max_false((p < 0.1).to_numpy()) == fitted.max_false(["b"]) == 0
    fitted.fit_pvalues(p.set_axis(["3", "0", "2", "1"]))
    with pytest.raises(ValueError, match="positions or the names"):
        fitted.max_false([3])
    assert fitted.max_false(["3"]) == 0


def test_labelled_priors_still_go_by_position_after_an_array_is_normalised():
    reads, y, _ = make_counts(random_state=0)
    logs = CountNormalizer().fit_transform(reads)
    prior = pd.Series(0.8, [f"g{j}" for j in range(logs.shape[1])])
    with pytest.warns(InputWarning, match="applied by position"):
        LocalFDR(prior_null=prior).fit(logs, y)


def test_an_input_gets_no_note():
    X = da.from_array(LOGS)
    before = set(vars(X))
    assert BHSelector(alpha=1).fit_transform(X, Y) is not X
    assert not [name for name in set(vars(X)) - before if "skfdr" in name]


@pytest.mark.parametrize("step", [CountNormalizer(), *STEPS])
def test_the_choice_of_output_survives_a_clone_and_an_old_pickle(step):
    X = sparse.csr_array(LOGS if step in STEPS else READS)
    fitted = clone(clone(step).set_output(transform="pandas")).fit(X, Y)
    expected = fitted.transform(X)
    del fitted._output  # Earlier releases did not store it.
    found = pickle.loads(pickle.dumps(fitted)).transform(X)
    assert_array_equal(found.columns, fitted.get_feature_names_out())
    pd.testing.assert_frame_equal(found, expected)


def test_a_sparse_table_and_an_empty_selection_become_polars_tables():
    X = pd.DataFrame(LOGS, columns=COUNTS.columns).astype(pd.SparseDtype(float, 0))
    fitted = BHSelector().set_output(transform="polars").fit(X, Y)
    assert_array_equal(fitted.transform(X), LOGS[:, fitted.get_support()])
    with pytest.warns(EmptySelectionWarning):
        assert fitted.set_params(alpha=0).transform(X).width == 0
