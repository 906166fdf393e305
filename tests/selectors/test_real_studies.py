"""Counts, proteins and cells, from the table as pandas reads it."""

import numpy as np
import pytest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfdr import BHSelector, CountNormalizer, ODPSelector, QValueEstimator
from skfdr.exceptions import InputWarning

one_class_allowed = pytest.mark.filterwarnings("ignore:.*no value in some class")


def odp(**parameters):
    return ODPSelector(random_state=0, **parameters)


@pytest.mark.filterwarnings("ignore:The noise differs")
def test_raw_counts_warn(real_study):
    with pytest.warns(InputWarning, match="CountNormalizer"):
        odp(n_resamples=50).fit(*real_study("rnaseq_pasilla"))


@pytest.mark.parametrize(
    ("selector", "tolerance"),
    [
        (QValueEstimator("trend"), 0.05),
        (odp(), 0.1),
    ],
)
def test_pasilla(real_study, selector, tolerance):
    X, y = real_study("rnaseq_pasilla")
    logs = CountNormalizer().fit_transform(X)
    library = real_study("rnaseq_pasilla", table=True)["meta_type"]
    # R's voom with q-values finds 1,557. It too takes the classes to be equally noisy.
    selector.set_params(noise="equal").fit(logs, y, covariates=library)
    assert selector.get_support().sum() == pytest.approx(1557, rel=tolerance)


@pytest.mark.parametrize("name", ["rnaseq_pasilla", "rnaseq_yeast", "rnaseq_pickrell"])
def test_normalised_counts_do_not_warn(real_study, name):
    model = make_pipeline(CountNormalizer(), BHSelector("trend"))
    assert model.fit_transform(*real_study(name)).shape[1] > 50


@one_class_allowed
@pytest.mark.parametrize(
    ("name", "by_limma"), [("prot_cptac", 29), ("prot_ionstar", 296)]
)
def test_spiked_proteins(real_study, name, by_limma):
    X, y = real_study(name)
    truth = real_study(f"{name}.truth", table=True).iloc[:, 0].reindex(X.columns)
    rows, arguments = y.isin(["6B", "6C", "a", "b"]), {}
    if name == "prot_cptac":
        arguments["covariates"] = real_study(name, table=True)["meta_lab"][rows].astype(
            "category"
        )
    else:
        human = X.loc[:, (truth == 0) & X.notna().all()]
        X = X.sub((human - human.mean()).median(axis=1), axis=0)
    found = truth[odp().fit(X[rows], y[rows], **arguments).get_support()]
    assert found.sum() >= 0.95 * by_limma
    assert found.mean() >= 0.9


@one_class_allowed
@pytest.mark.parametrize("name", ["rnaseq_yeast", "prot_cptac"])
@pytest.mark.filterwarnings(
    "ignore:The samples 'Snf2_rep06'"
)  # Its authors dropped it.
def test_a_grid_search_over_alpha(real_study, name, tmp_path):
    X, y = real_study(name)
    steps = [odp(n_resamples=200, min_features=10, memory=tmp_path)]
    steps = (
        [*steps, SimpleImputer()]
        if name == "prot_cptac"
        else [CountNormalizer(), *steps]
    )
    search = GridSearchCV(
        make_pipeline(*steps, StandardScaler(), LogisticRegression(max_iter=1000)),
        {"odpselector__alpha": [0.01, 0.1]},
        cv=StratifiedKFold(3, shuffle=True, random_state=0),
        refit=False,
    )
    assert search.fit(X, y).best_score_ > 0.8


def test_cells_of_paired_donors(real_study):
    X, y = real_study("sc_kang")
    cells = real_study("sc_kang", table=True).filter(like="meta_")
    donor, kind = cells["meta_donor"].astype(str), cells["meta_cell_type"]
    logs = CountNormalizer(normalization="total", min_count=1).fit_transform(X)
    fitted = odp().fit(logs, y, units=donor + kind + y, blocks=donor + kind)
    best = X.columns[np.argsort(fitted.ranking_)[:30]]
    assert {"IFI6", "MX1", "ISG20"} < set(best)  # Textbook targets of interferon.
