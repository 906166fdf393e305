"""Equivalents that the manual and the messages give for R's calls, as written there."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfdr import BHSelector, CountNormalizer

PAGE = Path(__file__).parents[1] / "docs" / "from-r.md"


def test_the_spline_that_is_advised_for_ns_gives_limmas_pvalues(read_fixture):
    table = read_fixture("from_r.csv.gz")
    X, y = table.drop(columns="p").to_numpy().T, np.repeat([0, 1], 12)
    times = {"x": np.tile([0.0, 0, 0, 1, 1, 2, 4, 8, 8, 24, 48, 48], 2)}

    def fit(curve):
        selector = BHSelector("moderated", design=(f"y * {curve}", f"y + {curve}"))
        return selector.fit(X, y, covariates=times)

    with pytest.raises(ValueError, match=r"R's ns\(x, df=3\) is") as error:
        fit("ns(x, df=3)")
    advised = re.search(r"is (cr\(.*\)) here", str(error.value))[1]
    assert_allclose(fit(advised).pvalues_, table["p"], rtol=1e-6)
    assert advised in PAGE.read_text("utf-8")


def test_the_equivalent_of_control_genes_gives_deseq2s_sizes(read_fixture):
    table = read_fixture("from_r_counts.csv.gz")
    call = re.search(r"controlGenes=spikes\)` \| `(.*)`", PAGE.read_text("utf-8"))[1]
    normalizer = eval(
        call, {"CountNormalizer": CountNormalizer, "spikes": np.arange(30)}
    )
    normalizer.fit(table.drop(columns="size").to_numpy())
    assert_allclose(normalizer.size_factors_, table["size"] / table["size"].mean())
