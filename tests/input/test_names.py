"""The names of genes and samples survive the way from CountNormalizer to a selector."""

import gc
import weakref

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
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from skfdr import BHSelector, CountNormalizer, EvidenceScaler, LocalFDR
from skfdr._input._provenance import normalised_on_controls
from skfdr.datasets import make_counts
from skfdr.exceptions import InputWarning

READS, GROUPS, _ = make_counts(n_per_group=6, n_features=300, random_state=0)
COUNTS = pd.DataFrame(READS, [f"s{i}" for i in range(12)]).add_prefix("g")
Y = pd.Series(GROUPS, COUNTS.index)


def as_anndata(kind):
    obs, var = (pd.DataFrame(index=axis) for axis in COUNTS.axes)
    return anndata.AnnData(kind(READS.astype(float)), obs=obs, var=var)


def as_raw():
    adata = as_anndata(np.asarray)
    adata.raw = adata
    return adata.raw


CONTAINERS = {
    "pandas": lambda: COUNTS,
    "anndata": lambda: as_anndata(np.asarray),
    "sparse anndata": lambda: as_anndata(sparse.csr_matrix),
    "lazy anndata": lambda: as_anndata(da.from_array),
    "raw": as_raw,
    "arrow": lambda: pa.Table.from_pandas(COUNTS.rename_axis("sample")),
    "dask": lambda: dd.from_pandas(COUNTS, npartitions=2),
}


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize("container", CONTAINERS)
def test_a_pipeline_keeps_the_gene_names_and_warns_of_another_order(container, output):
    logs = CountNormalizer().fit(COUNTS)
    named = pd.DataFrame(logs.transform(COUNTS), columns=logs.get_feature_names_out())
    expected = BHSelector().fit(named, GROUPS).summary()
    assert 0 < expected["selected"].sum() < len(expected) < 300
    X = CONTAINERS[container]()
    y = Y.sort_index() if container == "dask" else Y
    pipeline = make_pipeline(CountNormalizer(), BHSelector()).set_output(
        transform=output
    )
    with pytest.warns(InputWarning) as caught:
        pipeline.fit(X, y.iloc[np.r_[1:12, 0]])
    assert any("in another order" in str(warning.message) for warning in caught)
    found = pipeline.fit_transform(X, y)
    pd.testing.assert_frame_equal(pipeline[1].summary(), expected)
    assert set(pipeline.get_feature_names_out()) == set(
        expected.query("selected").index
    )
    if output == "pandas":
        assert list(found.index) == list(y.index)
        assert_allclose(found.loc[Y.index].to_numpy(), named[found.columns])


def test_the_order_of_covariates_is_checked_after_the_normaliser():
    age = pd.Series(np.sin(np.arange(12)), COUNTS.index)
    pipeline = make_pipeline(CountNormalizer(), EvidenceScaler(), LogisticRegression())
    with pytest.warns(InputWarning, match="covariates has the index labels"):
        pipeline.fit(COUNTS, Y, evidencescaler__covariates=age[::-1])
    pipeline.fit(COUNTS, Y, evidencescaler__covariates=age[::-1].loc[COUNTS.index])
    assert pipeline[1].selector_.summary().index[0].startswith("g")


def test_a_part_of_the_matrix_has_no_names_and_none_are_kept_after_it():
    logs = CountNormalizer().fit_transform(COUNTS)
    assert BHSelector().fit(logs[:, ::-1], GROUPS).summary().index[0].startswith("x")
    owner = weakref.ref(logs.base)
    del logs
    gc.collect()
    assert owner() is None


UNNAMED = {
    "array": lambda: READS,
    "sparse": lambda: sparse.csr_array(READS),
    "lazy": lambda: da.from_array(READS),
    "polars": lambda: pl.from_pandas(COUNTS),
}


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize("container", ["pandas", "sparse anndata", *UNNAMED])
def test_the_output_says_that_control_genes_normalised_it(container, output):
    X = (CONTAINERS | UNNAMED)[container]()
    normaliser = CountNormalizer(control_genes=np.arange(100))
    logs = normaliser.set_output(transform=output).fit_transform(X)
    assert normalised_on_controls(logs)
    assert normalised_on_controls(normaliser.transform(X))
    selector = BHSelector(alpha=0.01).set_output(transform=output)
    assert normalised_on_controls(selector.fit_transform(logs, GROUPS))
    assert not normalised_on_controls(X)
    plain = normaliser.set_params(control_genes=None).fit_transform(X)
    assert not normalised_on_controls(plain)


def test_labelled_priors_warn_without_labels_in_x(study):
    prior = pd.Series(np.linspace(0.5, 0.9, 400), [f"g{j}" for j in range(400)])
    with pytest.warns(InputWarning, match="applied by position"):
        expected = LocalFDR(prior_null=prior).fit(*study).lfdr_
    assert_array_equal(
        LocalFDR(prior_null=prior.to_numpy()).fit(*study).lfdr_, expected
    )


def test_a_pipeline_can_cache_a_lazy_normaliser(tmp_path):
    pipeline = make_pipeline(CountNormalizer(), BHSelector(), memory=str(tmp_path))
    expected = make_pipeline(CountNormalizer(), BHSelector()).fit(READS, GROUPS)
    for _ in range(2):
        pipeline.fit(da.from_array(READS, (5, -1)), GROUPS)
        assert_allclose(pipeline[1].pvalues_, expected[1].pvalues_)


def test_inverse_transform_takes_what_transform_gives(study):
    X, y = study
    X[0, 0] = np.nan
    fitted = BHSelector().fit(X, y)
    restored = fitted.inverse_transform(fitted.transform(X))
    assert_array_equal(restored, np.where(fitted.get_support(), X, 0))


def test_a_property_of_an_unfitted_selector_says_so():
    with pytest.raises(NotFittedError):
        BHSelector().pi0_  # noqa: B018


def test_a_row_that_is_no_sample_is_named():
    X = pd.concat([COUNTS[:1].set_axis(["Length"]), COUNTS])
    with pytest.raises(ValueError, match="rows that y lacks: 'Length'"):
        make_pipeline(CountNormalizer(), BHSelector()).fit(X, Y)
