"""Features whose names are the numbers 0, 1, 2, and other awkward names."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skfdr import BHSelector, FeatureAligner
from skfdr.metrics import selection_stability

ORDER = np.random.default_rng(0).permutation(400)


def test_side_information_follows_numbered_columns(study):
    X, y = pd.DataFrame(study[0]), study[1]
    selector = BHSelector(side_information=pd.Series(np.arange(400) < 60))
    expected = selector.fit(X, y).hypothesis_weights_
    assert expected[0] > 2
    assert_allclose(selector.fit(X[ORDER], y).hypothesis_weights_, expected[ORDER])


def test_side_information_refuses_lists(study):
    with pytest.raises(ValueError, match="not lists"):
        BHSelector(side_information=pd.Series([["a", "b"]] * 400)).fit(*study)


def test_the_aligner_follows_numbered_columns(study):
    X = pd.DataFrame(study[0])
    assert_array_equal(FeatureAligner().fit(X[ORDER]).transform(X), X[ORDER])
    first = FeatureAligner().fit(X).transform(X[[0, 1, 2]])
    assert_array_equal(first, X[[0, 1, 2]].reindex(columns=X.columns))
    floats = X.set_axis(X.columns + 100.0, axis=1).iloc[:, ::-1]
    whole = X.set_axis(X.columns + 100, axis=1)
    assert_array_equal(FeatureAligner().fit(whole).transform(floats), X)


def test_stability_refuses_fits_that_it_cannot_match(study):
    X, y = study
    bare, named = (BHSelector().fit(x, y) for x in (X, pd.DataFrame(X).add_prefix("g")))
    piped = make_pipeline(FunctionTransformer(np.arcsinh), BHSelector()).fit(X, y)
    for fits, message in [
        ([bare, named], "share no feature"),
        ([piped, piped], "does not name its output"),
        (None, "must be a list"),
    ]:
        with pytest.raises(ValueError, match=message):
            selection_stability(fits)
    piped.set_params(functiontransformer__feature_names_out="one-to-one").fit(X, y)
    assert selection_stability([piped, piped]).stability == 1
