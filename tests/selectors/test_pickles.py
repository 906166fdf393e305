"""Estimators that a release stored open, whole, in this one."""

import gzip
import inspect
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import skfdr
from skfdr.exceptions import InputWarning

FILES = sorted((Path(__file__).parents[1] / "fixtures" / "pickles").glob("*.pkl.gz"))


def load(path, kind="selector"):
    entries = pickle.loads(gzip.decompress(path.read_bytes()))
    return [entry for entry in entries if kind in entry]


def test_every_estimator_is_stored_in_the_newest_format():
    stored = {
        type(entry[kind]).__name__
        for kind in ("selector", "normalizer", "scaler", "step")
        for entry in load(FILES[-1], kind)
    }
    assert stored == set(skfdr.__all__)


def test_stored_normalizers_still_work():
    for entry in (entry for path in FILES for entry in load(path, "normalizer")):
        normalizer = entry["normalizer"]
        np.testing.assert_allclose(normalizer.transform(entry["counts"]), entry["logs"])
        assert clone(normalizer).get_params() == normalizer.get_params()


def test_stored_scalers_still_work():
    for entry in (entry for path in FILES for entry in load(path, "scaler")):
        scaler = entry["scaler"]
        np.testing.assert_allclose(scaler.transform(entry["X"]), entry["scaled"])
        assert len(scaler.selector_.summary()) == scaler.n_features_in_


def test_stored_aligners_and_panels_still_work():
    for entry in (entry for path in FILES for entry in load(path, "step")):
        np.testing.assert_allclose(entry["step"].transform(entry["X"]), entry["out"])
        if "results" in entry:
            found, expected = entry["step"].results(), pd.DataFrame(**entry["results"])
            pd.testing.assert_frame_equal(found, expected, check_names=False)
        clone(entry["step"])
    for entry in (entry for path in FILES for entry in load(path, "aligner")):
        found = entry["aligner"].transform(pd.DataFrame(entry["X"]))
        np.testing.assert_allclose(found, entry["out"])


def test_stored_scalers_and_panels_still_check_new_samples():
    for kind in "scaler", "step":
        for entry in (entry for path in FILES for entry in load(path, kind)):
            step = entry[kind]
            if isinstance(step, skfdr.EvidenceScaler | skfdr.PanelSelector):
                with pytest.warns(InputWarning, match="far outside"):
                    step.transform(np.array(entry["X"]) + 100)


def test_an_odp_from_before_the_noise_models_keeps_equal_noise():
    stored = [entry["selector"] for entry in load(FILES[0])]
    assert {s.noise for s in stored if isinstance(s, skfdr.ODPSelector)} == {"equal"}


def test_selectors_from_before_the_baseline_keep_zero():
    stored = [entry["selector"] for path in FILES[:2] for entry in load(path)]
    assert {selector.baseline for selector in stored} == {"zero"}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_stored_selectors_still_work(path):
    for entry in load(path):
        selector, expected = entry["selector"], pd.DataFrame(**entry["summary"])
        found = selector.summary()[expected.columns]
        pd.testing.assert_frame_equal(found, expected, check_names=False)
        parameters = clone(selector).get_params()
        for name, value in entry["parameters"].items():
            np.testing.assert_equal(parameters[name], value)
        assert all(hasattr(selector, name) for name in entry["attributes"])
        assert selector.transform(np.ones((1, 150))).size == expected["selected"].sum()
        if "effects" in entry:
            now, then = selector.effect_summary(), np.asarray(entry["effects"])
            # Release 0.3.0 shrank as if t-values were normal, which is corrected.
            same = ~now.columns.str.startswith("shrunken")
            np.testing.assert_allclose(now.loc[:, same], then[:, same], 1e-5)
            np.testing.assert_equal(
                *map(np.sign, (now.to_numpy()[:, ~same], then[:, ~same]))
            )
        if "max_false" in entry:
            assert selector.max_false(np.arange(40)) == entry["max_false"]
        if isinstance(selector, skfdr.LocalFDR):
            at_z = selector.result_.lfdr_at(selector.zvalues_)
            np.testing.assert_allclose(at_z, selector.lfdr_)


def with_a_new_parameter(estimator):
    """The constructor of a later release, which has one more parameter."""
    construct, signature = estimator.__init__, inspect.signature(estimator.__init__)

    def __init__(self, *arguments, added="new", **parameters):
        construct(self, *arguments, **parameters)
        self.added = added

    added = inspect.Parameter("added", inspect.Parameter.KEYWORD_ONLY, default="new")
    __init__.__signature__ = signature.replace(
        parameters=[*signature.parameters.values(), added]
    )
    return __init__


@pytest.mark.parametrize("former", [{}, {"added": "old"}])
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_stored_selectors_survive_a_new_parameter(path, former, study, monkeypatch):
    for estimator in {type(entry["selector"]) for entry in load(path)}:
        monkeypatch.setattr(estimator, "__init__", with_a_new_parameter(estimator))
        monkeypatch.setattr(
            estimator, "_former_behaviour", {**estimator._former_behaviour, **former}
        )
    for entry in load(path):
        selector = entry["selector"]
        n_selected = selector.summary()["selected"].sum()
        assert selector.transform(np.ones((1, 150))).size == n_selected
        assert clone(selector).added == former.get("added", "new")
        selector.set_params(min_effect=0)
        if selector.design == "survival":
            continue
        selector.fit(study[0][:, :150], study[1], covariates=np.sin(np.arange(20)))
        assert selector.get_support()[:40].sum() >= 25


def test_selectors_from_before_the_standard_errors_ask_for_a_refit():
    for entry in (entry for path in FILES[:2] for entry in load(path)):
        with pytest.raises(ValueError, match=r"Refit it|has no effects"):
            entry["selector"].effect_summary()
