"""The paragraph for a paper's methods."""

import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.feature_selection import f_classif

import skfdr
from skfdr import BHSelector, EvidenceScaler, ODPSelector, PanelSelector
from skfdr._reporting._papers import _SOURCES
from skfdr.exceptions import InputWarning

# Each stands in a paragraph just if its fit did that.
CLAIMS = [
    *("optimal discovery", "moderated", "Benjamini-Hochberg", "q-values", "maxT"),
    *("permutations", "shift", "weighted for noise", "noise factor", "subjects"),
    *("Side information", "Cox", "adjusting", "blocks", "averaged", "Missing"),
    *("threshold", "warning", "kept", "panel", "standardised", "beta-uniform"),
]
ODP, BH = ("optimal discovery", "q-values", "permutations"), "Benjamini-Hochberg"
ROWS = np.arange(40)
Y = np.where(ROWS < 20, "ill", "well")


def odp(**parameters):
    plain = {"noise": "equal", "baseline": "zero"}
    return ODPSelector(n_resamples=200, random_state=3, **plain | parameters)


def data(noise=1):
    X = np.random.default_rng(0).normal(size=(40, 600))
    X[20:] *= noise
    X[20:, :60] += [2, -2] * 30
    return X


def shared(groups):
    return np.random.default_rng(1).normal(size=(40, 600))[groups]


def plain():
    facts = "600 features in 40 samples (20 ill, 20 well)", "well - ill", "(seed 3)"
    return odp().fit(data(), Y), ODP, facts


def baseline():
    fitted = odp(baseline="majority").fit(data() + 1.5 * (ROWS >= 20)[:, None], Y)
    return fitted, (*ODP, "shift"), ["(median 1.5)"]


def fallback():
    facts = "the t-test", "needs 20 that vary, but there are 8"
    return odp().fit(data()[:, 56:64], Y), (BH, "warning"), facts


def subjects():
    fitted = BHSelector("moderated").fit(
        data() + shared(ROWS // 4), Y, subjects=ROWS // 4
    )
    return fitted, ("moderated", BH, "subjects"), ["10 subjects", "subjects was 0."]


def side_information():
    fitted = BHSelector(side_information=1.0 * (np.arange(600) < 90)).fit(data(), Y)
    most = fitted.hypothesis_weights_.max()
    return fitted, (BH, "Side information"), [f"to {most:.3g}."]


def survival():
    y, age = np.c_[ROWS % 4 > 0, 50 - ROWS], {"age": np.sin(ROWS)}
    fitted = BHSelector(design="survival").fit(
        data(), y, covariates=age, blocks=ROWS % 2
    )
    return fitted, (BH, "Cox", "adjusting"), ["(30 events)", "for age, within 2 strata"]


def unequal_noise():
    fitted = BHSelector(noise="unequal", method="by").fit(data(noise=2), Y)
    return fitted, ["weighted for noise"], ["Benjamini-Yekutieli", "-fold"]


def units_and_blocks():
    selector = skfdr.WestfallYoungSelector(n_resamples=200, random_state=0)
    fitted = selector.fit(data(), Y, units=ROWS // 2, blocks=ROWS // 2 % 10)
    facts = (
        "20 units (10 ill, 10 well), averaged from 40 rows",
        "familywise",
        "10 blocks",
    )
    return fitted, ("maxT", "permutations", "averaged", "blocks"), facts


def gaps_and_threshold():
    X = data()
    X[0, :9], X[:, -1] = np.nan, 1
    fitted = BHSelector(min_effect=0.5, max_features=7).fit(X, Y)
    facts = "599 of 600", "threshold of 0.5", "kept the best 7."
    return fitted, (BH, "Missing", "threshold", "kept"), facts


def given_pvalues():
    p = stats.ttest_ind(data()[:20], data()[20:]).pvalue
    fitted = skfdr.BUMSelector().fit_pvalues(p)
    return fitted, ["beta-uniform"], ["the p-values of 600 features"]


def failed_mixture():
    p = np.r_[np.full(30, 1e-4), np.linspace(0.3, 0.6, 570)]
    return (
        skfdr.BUMSelector().fit_pvalues(p),
        (BH, "warning", "beta-uniform"),
        [
            "by the Benjamini-Hochberg",
            '"The beta-uniform mixture cannot be trusted"',
        ],
    )


def scaled_panel():
    fitted = EvidenceScaler(PanelSelector(5, BHSelector(f_classif))).fit(data(), Y)
    return fitted, (BH, "panel", "standardised"), ["f_classif", "panel of 5 features."]


def padded_scaler():
    fitted = EvidenceScaler(BHSelector(min_features=300)).fit(data(), Y)
    padded = fitted.selector_.summary()["padded"].sum()
    return fitted, (BH, "kept", "standardised"), [f"300, including {padded} that did"]


@pytest.mark.parametrize(
    "case",
    [
        *(plain, baseline, fallback, subjects, side_information, survival),
        *(unequal_noise, units_and_blocks, gaps_and_threshold, given_pvalues),
        *(failed_mixture, scaled_panel, padded_scaler),
    ],
)
def test_it_says_what_the_fit_did_and_nothing_else(case):
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        fitted, claims, facts = case()
    body, _, references = fitted.describe().partition("\n\nReferences:\n")
    assert {claim for claim in CLAIMS if claim in body} == set(claims)
    assert [fact for fact in facts if fact not in body] == []
    assert bool(given) == (f"gave {len(given)} warning" in body)
    n_found = (fitted.results().iloc[:, -2] <= 0.05).sum()
    assert f"We found {n_found} feature" in body
    assert f"skfdr {skfdr.__version__}" in body
    assert len(body.split()) < 150
    assert len(re.findall(r"[a-z.] \d{4}[;)]", body)) == len(references.splitlines())
    assert pickle.loads(pickle.dumps(fitted)).describe() == fitted.describe()


def test_every_selector_names_its_own_error_rate(selector, study):
    text = selector.set_params(alpha=0.05).fit(*study).describe()
    rate = {
        "qvalue": "a false discovery rate of 0.05",
        "adjusted_pvalue": "a familywise error rate of 0.05",
        "lfdr": "a local false discovery rate of 0.05",
        "fdp_bound": "proportion of at most 0.05, with 90% confidence",
    }[selector.results().columns[-2]]
    assert rate in text


def test_only_the_level_follows_a_later_parameter(study):
    selector = BHSelector().fit(*study)
    expected = BHSelector(alpha=0.2).fit(*study).describe()
    selector.set_params(alpha=0.2, method="by", score_func="trend", null="bootstrap")
    assert selector.describe() == expected


def test_a_crowded_fit_stays_short_and_counts_every_warning(tmp_path):
    X = data(noise=2) + shared(ROWS // 2) + (ROWS >= 20)[:, None]
    X[:20, -3:] = np.nan
    table = pd.DataFrame(
        {"the batch": ROWS % 3, "age": np.sin(ROWS), "bmi": np.cos(ROWS)}
    )
    side = 1.0 * (np.arange(600) < 90)
    selector = odp(noise="auto", baseline="majority", min_effect=0.2, memory=tmp_path)
    scaler = EvidenceScaler(
        PanelSelector(5, selector.set_params(side_information=side))
    )
    for _ in "fitted", "cached":
        with pytest.warns(InputWarning) as given:
            scaler.fit(X, Y, covariates=table, subjects=ROWS // 2)
        body = scaler.describe().split("\n")[0]
        assert len(given) > 1
        assert all(word in body for word in ("shift", "noise", "ide information"))
        assert f"gave {len(given)} warnings" in body
        assert len(body.split()) < 150


def test_every_paper_is_among_the_manuals_references():
    page = Path(__file__).parents[2] / "docs" / "methods" / "references.md"
    entries = (
        page.read_text("utf-8").replace("*", "").replace("\n  ", " ").split("\n- ")
    )
    for cited, source in _SOURCES.items():
        author, year = re.split("[ ,]", cited)[0], f"({cited[-4:]})"
        own = [e for e in entries if e.startswith(author) and year in e]
        assert any(source.removesuffix(", Wiley") in entry for entry in own), cited
