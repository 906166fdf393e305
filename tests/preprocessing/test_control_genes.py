import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from skfdr import CountNormalizer

Y, CONTROLS = np.repeat([0, 1], 4), np.arange(450, 500)
DEPTHS = np.tile([1, 2, 0.5, 1.5], 2)


@pytest.fixture(scope="module")
def counts():
    """All but the controls rise fourfold."""
    rng = np.random.default_rng(0)
    means = np.outer(DEPTHS, rng.lognormal(6, 0.5, 500))
    means[Y == 1, :450] *= 4
    return pd.DataFrame(rng.poisson(means), columns=[f"g{j}" for j in range(500)])


@pytest.mark.parametrize("normalization", ["tmm", "median_ratio", "total"])
def test_controls_recover_the_depths_though_most_genes_change(counts, normalization):
    normalizer = CountNormalizer(normalization, control_genes=CONTROLS)
    X = normalizer.fit_transform(counts)
    assert_allclose(normalizer.size_factors_, DEPTHS / DEPTHS.mean(), rtol=0.03)
    assert np.mean(X[4:, :450] - X[:4, :450]) == pytest.approx(2, abs=0.05)
    assert_allclose(normalizer.transform(counts[5:6]), X[5:6])


@pytest.mark.parametrize(
    "controls",
    [
        [f"g{j}" for j in CONTROLS],
        {f"g{j}" for j in CONTROLS},
        pd.Index([f"g{j}" for j in CONTROLS[::-1]]),
        np.arange(500) >= 450,
        pd.Series(np.arange(500) >= 450, [f"g{j}" for j in range(500)]),
        range(450, 500),
        pd.Series({f"g{j}": j >= 450 for j in reversed(range(500))}),
    ],
    ids=lambda controls: type(controls).__name__,
)
def test_names_positions_and_masks_agree(counts, controls):
    expected = CountNormalizer().fit(counts.iloc[:, 450:]).size_factors_
    assert_allclose(
        CountNormalizer(control_genes=controls).fit(counts).size_factors_, expected
    )


@pytest.mark.parametrize(
    "container", [sparse.csc_array, lambda X: da.from_array(X, 200)]
)
def test_containers_do_not_matter(counts, container):
    normalizer, X = CountNormalizer(control_genes=CONTROLS), counts.to_numpy()
    expected, found = (
        normalizer.fit_transform(X),
        normalizer.fit(container(X)).transform(container(X)),
    )
    assert_allclose(found.toarray() if sparse.issparse(found) else found, expected)


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        (["g1", "ERCC"], "'ERCC', which X lacks"),
        ([3, 500, -1], "positions 500, -1"),
        ([True, False], "mask of 2 features, but X has 500"),
        (np.zeros(500, bool), "at least one gene"),
        (np.arange(500) % 2, "make it boolean"),
        (pd.Series(True, [f"g{j + 1}" for j in range(500)]), "in their order"),
        ([], "at least one gene"),
        ("g1", "a list of feature names"),
        ([0.5, 2], "a list of feature names"),
    ],
)
def test_bad_controls_are_refused(counts, controls, message):
    with pytest.raises(ValueError, match=message):
        CountNormalizer(control_genes=controls).fit(counts)


def test_names_need_named_genes_and_numbers_must_be_unambiguous(counts):
    with pytest.raises(ValueError, match="X has no feature names"):
        CountNormalizer(control_genes=["g1"]).fit(counts.to_numpy())
    numbered = counts.set_axis(np.arange(500)[::-1].copy(), axis="columns")
    with pytest.raises(ValueError, match="positions or the names"):
        CountNormalizer(control_genes=[1, 2]).fit(numbered)
    by_name = CountNormalizer(control_genes=[str(j) for j in range(50)]).fit(numbered)
    assert_allclose(by_name.size_factors_, DEPTHS / DEPTHS.mean(), rtol=0.03)


def test_a_sample_without_its_controls_is_named(counts):
    X = counts.to_numpy().copy()
    X[2, CONTROLS] = 0
    with pytest.raises(
        ValueError, match=r"control_genes have no counts in 1 of 8 samples \(2"
    ):
        CountNormalizer(control_genes=CONTROLS).fit(X)
