import gc
import os
import sys
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from sklearn.utils import estimator_checks
from threadpoolctl import threadpool_limits

import skfdr
from skfdr.datasets import load_golub

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, database=None
)
settings.load_profile("seeded")
# The tests run in parallel, so BLAS threads would only compete for the cores.
threadpool_limits(1)
# The imported libraries make each garbage collection slow, so have fewer.
gc.set_threshold(20_000)

if os.environ.get("SKFDR_DATA"):  # Some tests change the working folder.
    os.environ["SKFDR_DATA"] = os.path.abspath(os.environ["SKFDR_DATA"])

SELECTORS = [n for n in skfdr.__all__ if hasattr(getattr(skfdr, n), "effect_summary")]
# By p-values, by a pooled null and by a joint null.
ONE_OF_EACH_KIND = ["BHSelector", "ODPSelector", "WestfallYoungSelector"]


def pytest_collection_finish():
    """What is imported by now stays, so the garbage collector need not search it."""
    gc.freeze()


@pytest.fixture(autouse=True)
def close_figures():
    """Matplotlib warns of many open figures, in whichever test comes next."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@cache
def read_table(name):
    folder = os.environ.get("SKFDR_DATA")
    if not folder:
        pytest.skip(f"SKFDR_DATA does not name the folder that holds {name}.csv.gz")
    return pd.read_csv(Path(folder) / f"{name}.csv.gz", index_col=0, low_memory=False)


def read_study(name):
    table = read_table(name)
    return table.loc[:, ~table.columns.str.match("label$|meta_")], table["label"]


@pytest.fixture(scope="session")
def read_fixture():
    """Read a table of stored peer output from tests/fixtures."""
    folder = Path(__file__).parent / "fixtures"
    return lambda name, **options: pd.read_csv(folder / name, **options)


@pytest.fixture(scope="session")
def real_study():
    """Read X and y of a study in SKFDR_DATA, or with ``table=True`` the whole file."""
    return lambda name, table=False: (read_table if table else read_study)(name)


@pytest.fixture(scope="session")
def linear_models(read_fixture):
    """Three classes of six, complete and with gaps, and R's results on them."""
    table = read_fixture("linear_models.csv.gz")
    X, gaps = (table.filter(regex=rf"^{name}\.").to_numpy().T for name in ("x", "gap"))
    samples = pd.DataFrame({"sex": ["f", "m"] * 9, "time": [0.0, 1, 2, 4, 7, 12] * 3})
    y = np.repeat(["a", "b", "c"], 6)
    return SimpleNamespace(
        X=X, incomplete=np.where(gaps, np.nan, X), y=y, samples=samples, r=table
    )


@pytest.fixture(scope="session")
def golub():
    return load_golub(return_X_y=True)


@pytest.fixture(scope="session")
def hedenfalk():
    """BRCA1 against BRCA2, prepared as in the ODP paper: 15 x 3,169."""
    X, y = read_study("hedenfalk")
    X = np.log2(X.loc[:, (X[y != "unclear"] <= 20).all()])
    mutated = y.isin(["BRCA1", "BRCA2"])
    return X[mutated], y[mutated]


@pytest.fixture(scope="session")
def prostate():
    return read_study("prostate")


@pytest.fixture(scope="session")
def leukemia():
    return read_study("leukemia_all")


@pytest.fixture(scope="session")
def golub_designs(golub):
    """Name -> (y, selector parameters, fit arguments), as in make_statistics.R."""
    y, i = golub[1], np.arange(38)
    batch, age = pd.Categorical(i % 3), 20 + (i * 17) % 41 + i / 100
    return {
        "groups": (y, {}, {}),
        "three": (np.where(y == 1, 2, i % 2), {}, {}),
        "covariates": (y, {}, {"covariates": pd.DataFrame({"b": batch, "age": age})}),
        "blocks": (i % 2, {}, {"blocks": i // 2}),
        "continuous": (age, {}, {}),
        "spline": (age, {"design": "spline"}, {"covariates": batch}),
        "one_sample": (None, {"design": "one_sample"}, {}),
    }


def pytest_generate_tests(metafunc):
    if "selector_name" in metafunc.fixturenames:
        few = metafunc.definition.get_closest_marker("base_class")
        metafunc.parametrize("selector_name", ONE_OF_EACH_KIND if few else SELECTORS)


@pytest.fixture
def selector(selector_name):
    """Each selector at its defaults, but seeded, at 0.05, with few resamples."""
    estimator = getattr(skfdr, selector_name)()
    if "n_resamples" in estimator.get_params():
        estimator.set_params(n_resamples=100, random_state=0)
    return estimator.set_params(alpha=0.05) if "FDP" in selector_name else estimator


@pytest.fixture
def study():
    """10 against 10, with 400 features of which the first 40 differ clearly."""
    rng = np.random.default_rng(0)
    y = np.repeat([0, 1], 10)
    X = rng.normal(size=(20, 400))
    X[y == 1, :40] += rng.uniform(1.5, 4, 40) * rng.choice([-1, 1], 40)
    return X, y


@pytest.fixture(
    params=[
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_global_set_output_transform_polars",
    ]
)
def output_check(request):
    """Each of the checks that scikit-learn's check_estimator leaves out."""
    return getattr(estimator_checks, request.param)
