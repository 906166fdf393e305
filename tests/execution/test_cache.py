"""``memory`` knows a score function by what it computes, not by its name."""

import sys
from types import ModuleType

import joblib
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.feature_selection import f_classif

from skfdr import BHSelector

HEAD = """
import functools, threading
import numpy as np
from sklearn.feature_selection import f_classif
LOCK = threading.Lock()
def test(X, y, power):
    scores, p = f_classif(X, y)
    return scores, p**power
"""
SCRIPTS = {
    "body": "def score(X, y): return test(X, y, {})",
    "default": "def score(X, y, power={}): return test(X, y, power)",
    "global": "POWER = np.array([{}])\ndef score(X, y): return test(X, y, POWER)",
    "helper": "def power(): return {}\ndef score(X, y): return test(X, y, power())",
    "cached helper": "@functools.cache\ndef power(): return {}\n"
    "def score(X, y): return test(X, y, power())",
    "recursive": "def score(X, y, n=1): return score(X, y, 0) if n else test(X, y, {})",
    "lambda": "score = lambda X, y: test(X, y, {})",
    "lock": "def score(X, y):\n with LOCK: return test(X, y, {})",
    "partial": "def f(X, y, a): return test(X, y, a * {})\n"
    "score = functools.partial(f, a=1)",
    "object": "class S:\n def __call__(self, X, y): return test(X, y, {})\nscore = S()",
    "method": "class S:\n def f(self, X, y): return test(X, y, {})\nscore = S().f",
    "module": "import helpers\nhelpers.POWER = {}\n"
    "def score(X, y): return test(X, y, helpers.POWER)",
}


@pytest.fixture
def define(monkeypatch):
    def run(source, name="analysis"):
        module = ModuleType(name)
        monkeypatch.setitem(sys.modules, name, module)
        exec(HEAD + source, vars(module))
        return module.score

    monkeypatch.setitem(sys.modules, "helpers", ModuleType("helpers"))
    return run


def n_stored(folder):
    return len(list(folder.rglob("output.pkl")))


@pytest.mark.parametrize("name", SCRIPTS)
def test_an_edit_misses_and_a_rerun_hits(define, study, tmp_path, name):
    for blank_lines, power in enumerate([1, 2, 1]):
        score = define("\n" * blank_lines + SCRIPTS[name].format(power))
        found = BHSelector(score, memory=tmp_path).fit(*study)
        assert_array_equal(found.pvalues_, BHSelector(score).fit(*study).pvalues_)
    assert n_stored(tmp_path) == 2


def test_workers_share_the_fit_of_a_scripts_function(define, study, tmp_path):
    score = define(SCRIPTS["helper"].format(2), "__main__")
    selectors = [BHSelector(func, memory=tmp_path) for func in (score, f_classif)]
    found = joblib.Parallel(2)(joblib.delayed(s.fit)(*study) for s in selectors)
    for remote, selector in zip(found, selectors, strict=True):
        assert_array_equal(remote.pvalues_, selector.fit(*study).pvalues_)
    assert n_stored(tmp_path) == 2


def test_a_sparse_matrix_is_known_by_its_values(study, tmp_path):
    X, y = sparse.csr_array(study[0]), study[1]
    for matrix in (X, X, X.copy(), 2 * X):
        BHSelector(memory=tmp_path).fit(matrix, y)
    assert n_stored(tmp_path) == 2
