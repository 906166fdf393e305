import anndata
import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from skfdr import BHSelector, CountNormalizer, FeatureAligner, SetAggregator
from skfdr.datasets import make_counts
from skfdr.exceptions import InputWarning

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(9, 60)) + np.linspace(0, 8, 60), list("abcdefghi"))
X = X.add_prefix("G").clip(0)
GAPS = X.mask(RNG.random(X.shape) < 0.2)
SETS = {"b": list(X)[:12], "a": list(X)[8:40], "tiny": list(X)[50:53]}
NETWORK = pd.DataFrame(
    {"source": ["b"] * 12 + ["a"] * 32, "target": SETS["b"] + SETS["a"]}
).assign(weight=RNG.normal(size=44))
# The names that scikit-learn's checks give their columns.
CHECKED = {
    f"set{k}": [f"{prefix}{j}" for prefix in ("x", "col", "col_") for j in (0, k)]
    for k in (1, 2)
}


def test_estimator_checks():
    results = estimator_checks.check_estimator(
        SetAggregator(CHECKED, min_size=1), on_skip=None, on_fail=None
    )
    assert len(results) > 40
    assert not [r["check_name"] for r in results if r["status"] == "failed"]


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
def test_set_output_and_feature_name_checks(output_check):
    output_check("SetAggregator", SetAggregator(CHECKED, min_size=1))


@pytest.mark.parametrize("relative", [True, False])
@pytest.mark.parametrize("table", [X, GAPS], ids=["complete", "gaps"])
def test_scores_follow_the_formula(table, relative):
    aggregator = SetAggregator(NETWORK, relative=relative).fit(table)
    found, z = aggregator.transform(table), table / aggregator.scale_
    usual, moved = z.mean(), z - z.mean()
    if relative:
        usual, moved = usual - usual.mean(), moved.sub(moved.mean(axis=1), axis=0)
    for name, rows in NETWORK.groupby("source"):
        w = rows.set_index("target")["weight"]
        for sample, values in moved[w.index].iterrows():
            typical = (w * values).sum() / w[values.notna()].abs().sum()
            whole = usual[w.index] + values.fillna(np.sign(w) * typical)
            assert_allclose(found.loc[sample, name], w @ whole / np.sqrt(w @ w))


def test_a_scale_is_that_of_like_genes_and_not_a_genes_own():
    rng, means = np.random.default_rng(0), np.linspace(2, 12, 3000)
    deviations = 3 / np.sqrt(means)
    values = rng.normal(means, deviations, (30, 3000))
    values[:, 1500] += np.tile([5, -5], 15)
    aggregator = SetAggregator({"a": ["x0"]}, min_size=1)
    assert_allclose(aggregator.fit(values).scale_, deviations, rtol=0.2)
    centred = aggregator.fit(values - values.mean(axis=0)).scale_
    assert_allclose(centred, values.std(axis=0, ddof=1).mean())


@given(st.sampled_from([1e-200, 1, 1e200]), st.permutations(list(X)))
def test_units_and_the_order_of_columns_do_not_matter(unit, order):
    expected = SetAggregator(SETS).fit_transform(GAPS)
    found = SetAggregator(SETS).fit_transform(GAPS[order] * unit)
    pd.testing.assert_frame_equal(found, expected)


def test_a_sample_scores_the_same_alone():
    aggregator = SetAggregator(NETWORK).fit(GAPS)
    new = pd.concat([GAPS, X])
    alone = [aggregator.transform(new.iloc[[i]]) for i in range(len(new))]
    assert_array_equal(pd.concat(alone), aggregator.transform(new))
    assert_array_equal(
        aggregator.transform(pd.concat([new] * 600))[-18:], np.vstack(alone)
    )


def annotated(matrix):
    return anndata.AnnData(matrix, obs=X[[]], var=X.T[[]])


CONTAINERS = {
    "polars": lambda: pl.from_pandas(GAPS),
    "sparse pandas": lambda: GAPS.astype(pd.SparseDtype(float, 0)),
    "csr": lambda: annotated(sparse.csr_matrix(GAPS)),
    "csc": lambda: annotated(sparse.csc_array(GAPS)),
    "lazy": lambda: annotated(da.from_array(GAPS.to_numpy(), (4, 25))),
    "lazy sparse": lambda: annotated(
        da.from_array(GAPS.to_numpy(), (4, 25)).map_blocks(sparse.csr_matrix)
    ),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_every_container_gives_the_same_scores(name):
    expected = SetAggregator(SETS).fit_transform(GAPS)
    found = SetAggregator(SETS).fit_transform(CONTAINERS[name]())
    assert isinstance(found, da.Array if "lazy" in name else pd.DataFrame)
    assert_allclose(found, expected)
    aggregator = SetAggregator(SETS).set_output(transform="pandas")
    found = aggregator.fit_transform(CONTAINERS[name]())
    assert list(found) == ["b", "a"]
    assert found.index.equals(X.index) or name == "polars"


def test_an_array_comes_out_bare():
    for aggregator, values in [
        (SetAggregator(SETS).set_output(transform="default"), X),
        (SetAggregator({"a": ["x1", "x2"]}, 2), X.to_numpy()),
    ]:
        found = clone(aggregator).fit_transform(values)
        assert type(found) is np.ndarray
        assert found.base is None


def test_names_reach_a_selector_from_counts():
    counts, y, _ = make_counts(effect=np.full(200, 1.0), random_state=0)
    counts = pd.DataFrame(counts).add_prefix("g")
    sets = {f"set{k}": counts.columns[100 + 100 * k :][:100] for k in range(19)}
    model = make_pipeline(CountNormalizer(), SetAggregator(sets), BHSelector())
    assert model.fit(counts, y)[-1].summary().index[0] == "set0"


def test_small_sets_are_counted_and_only_members_that_vary_count():
    sets = {**SETS, "b": ["absent", *SETS["b"][::-1], "G5", None], "empty": []}
    aggregator = SetAggregator(sets).fit(X.assign(G0=3.0, G1=np.nan))
    assert aggregator.members_ == {"b": SETS["b"][2:], "a": SETS["a"]}
    assert aggregator.n_dropped_ == 2
    with pytest.raises(ValueError, match="largest has 32"):
        aggregator.set_params(min_size=33).fit(X)
    assert list(aggregator.get_feature_names_out()) == ["b", "a"]


def test_every_form_of_sets_gives_the_same_scores():
    expected, table = (
        SetAggregator(SETS).fit_transform(X),
        NETWORK[["source", "target"]],
    )
    unused = pd.DataFrame({"source": ["a"], "target": ["G59"], "weight": [0]})
    for sets in (
        pd.Series(SETS),
        {name: set(members) for name, members in SETS.items()},
        pd.concat([table, table]),
        pd.concat([table.assign(weight=3), unused]),
        pl.from_pandas(table),
    ):
        pd.testing.assert_frame_equal(SetAggregator(sets).fit_transform(X), expected)
    ids = {
        name: [str(int(m[1:]) + 5) for m in members] for name, members in SETS.items()
    }
    found = SetAggregator(ids).fit_transform(X.set_axis(range(5, 65), axis=1))
    assert_allclose(found, expected)
    with pytest.raises(ValueError, match="columns have names"):  # Positions are no ids.
        SetAggregator(ids).fit(X.set_axis(range(60), axis=1))


def test_a_set_without_values_is_missing_and_one_of_all_features_is_constant():
    aggregator = SetAggregator({**SETS, "all": list(X)}).fit(X)
    found = aggregator.transform(X.assign(**dict.fromkeys(SETS["b"], np.nan)))
    assert found.isna().mean().tolist() == [1, 0, 0]
    assert (found["all"] == 0).all()


@pytest.mark.parametrize(
    ("spell", "cause", "rename"),
    [
        (str.lower, "letter case, 43 would", str.upper),
        ("{}.12".format, "version suffix, 43", lambda name: name.split(".")[0]),
        ("{} ".format, "spaces around the names, 43", str.strip),
        ("probe{}".format, "different kinds of id", lambda name: name[5:]),
    ],
)
def test_a_mismatch_shows_both_sides_and_its_remedy_works(spell, cause, rename):
    other = X.rename(columns=spell)
    with pytest.raises(ValueError, match=f"None of.*'G0'.*'{spell('G0')}'.*{cause}"):
        SetAggregator(SETS).fit(other)
    partly = other.rename(columns={spell(name): name for name in SETS["tiny"]})
    with pytest.warns(InputWarning, match=f"Only 3 of the 43.*{cause}.*2 of the 3"):
        SetAggregator(SETS, min_size=3).fit(partly)
    model = make_pipeline(FeatureAligner(rename), SetAggregator(SETS))
    expected = SetAggregator(SETS).fit_transform(X)
    pd.testing.assert_frame_equal(model.fit_transform(other), expected)


@pytest.mark.parametrize(
    ("parameters", "values", "message"),
    [
        ({"sets": "hallmark.gmt"}, X, "read_gmt"),
        ({"sets": {}}, X, "no members"),
        ({"sets": {"a": "G1"}}, X, "'a' have no list"),
        ({"sets": {"a": {"G1": -1}}}, X, "'a' have no list"),
        ({"sets": {1: ["G1"], "1": ["G2"]}}, X, "repeated names: '1'"),
        ({"sets": NETWORK.add_suffix("s")}, X, "its columns are 'sources'"),
        ({"sets": NETWORK.rename(columns={"weight": "mor"})}, X, "Rename 'mor'"),
        ({"sets": NETWORK.assign(weight="up")}, X, "finite weight in the rows 0, 1"),
        ({"sets": NETWORK.assign(target="G1")}, X, r"weights to \('b', 'G1'\)"),
        ({"min_size": 0}, X, "min_size must be"),
        ({"relative": "no"}, X, "relative must be"),
        ({}, X.to_numpy(), "columns have names"),
        ({}, X.T, r"X\.T"),
        ({}, X.assign(G7=-np.inf), "infinity in 1 of 60 features: 'G7'"),
    ],
)
def test_bad_input_is_refused(parameters, values, message):
    with pytest.raises(ValueError, match=message):
        SetAggregator(SETS).set_params(**parameters).fit(values)


def test_new_samples_are_checked():
    aggregator = SetAggregator(SETS).fit(X)
    with pytest.raises(ValueError, match="order"):
        aggregator.transform(X.iloc[:, ::-1])
    with pytest.raises(ValueError, match=r"infinity.*'G7'"):
        aggregator.transform(X.assign(G7=np.inf))


def test_log_ratios_keep_their_zero():
    ratios = pd.DataFrame(
        np.random.default_rng(0).normal(size=(8, 60)), columns=list(X)
    )
    ratios[SETS["b"][:8]] += 2
    sets = {"up": SETS["b"], "flat": list(X)[20:]}
    selector = BHSelector(design="one_sample")
    model = make_pipeline(SetAggregator(sets, relative=False), selector).fit(ratios)
    assert model.get_feature_names_out().tolist() == ["up"]


def test_pvalues_are_uniform_though_the_genes_of_a_set_are_correlated():
    rng, genes = np.random.default_rng(0), np.arange(20_000)
    values = rng.normal(size=(8, 2000))[:, genes // 10] + rng.normal(size=(8, 20_000))
    values = values * rng.lognormal(0, 0.3, genes.size) + rng.normal(8, 2, genes.size)
    sets = pd.DataFrame({"source": genes // 10, "target": [f"x{j}" for j in genes]})
    model = make_pipeline(SetAggregator(sets), BHSelector("moderated"))
    pvalues = model.fit(values, np.arange(8) % 2)[-1].pvalues_
    assert 0.035 < np.mean(pvalues < 0.05) < 0.065
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01
