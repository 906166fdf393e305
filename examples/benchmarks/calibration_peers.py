"""The peers in calibration.py: R's tools, and the ODP that knows the truth."""

import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import logsumexp

from skfdr.datasets._odp_scenarios import _shifts, _variances
from skfdr.procedures import empirical_pvalues, qvalues

# Each peer, and the cells that it is made for.
PEERS = {
    "voom": ["yeast-*", "pickrell-*", "nb-*"],
    "limma": [
        "*-missing-*",
        "leukemia-correlated-*",
        "leukemia-weak-*",
        "leukemia-noisier-4v16-*",
        "leukemia-*-up-*",
    ],
    "sva": ["leukemia-weak-*", "golub-weak-*", "normal-weak-*"],
    "true-odp": ["scenario-*"],
}
R_PACKAGES = "limma", "edgeR", "sva", "qvalue"


@cache
def has_r():
    check = ";".join(f"library({package})" for package in R_PACKAGES)
    return bool(shutil.which("Rscript")) and not (
        subprocess.run(["Rscript", "-e", check], capture_output=True).returncode
    )


def peer_qvalues(peer, cell, studies):
    """The q-values of each study, which is ``X, y, truth``."""
    if peer == "true-odp":
        return [true_odp(cell[-1], X, y) for X, y, _ in studies]
    return r_tests(peer, studies)[:, 0]


def r_tests(peer, studies):
    """The q-values and t-values of studies of one shape, whose y is 0 or 1."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "values")
        np.concatenate([np.r_[y, X.ravel()] for X, y, _ in studies]).astype(
            float
        ).tofile(path)
        script = Path(__file__).with_name("calibration_peers.R")
        shape = map(str, studies[0][0].shape)
        subprocess.run(["Rscript", script, peer, path, *shape], check=True)
        return np.fromfile(path).reshape(len(studies), 2, -1)


def true_odp(scenario, X, y):
    """The likelihood ratio of the scenario's own laws, with its true pi0."""
    ratio, null = _true_ratio(scenario, tuple(y))
    return qvalues(empirical_pvalues(ratio(X), null), pi0=2 / 3)


@cache
def _true_ratio(scenario, y):
    rng, y = np.random.default_rng(0), np.array(y)
    variances = np.sort(_variances(scenario, 300_000, rng))
    shifts, groups = np.broadcast_arrays(*_shifts(scenario, 120_000, rng))
    # Evenly spaced quantiles stand for each law.
    order = np.lexsort((shifts, groups))[1000::2000]
    means = shifts[order] * (y[:, None] == groups[order])
    means -= means.mean(axis=0)
    grid = variances[5000::10_000, None, None]

    def ratio(X):
        X = X - X.mean(axis=0)
        null = -(X**2).sum(axis=0) / grid / 2 - (y.size - 1) / 2 * np.log(grid)
        gain = (means.T @ X - (means**2).sum(axis=0)[:, None] / 2) / grid
        return logsumexp(null + gain, axis=(0, 1)) - logsumexp(null, axis=(0, 1))

    deviations = np.sqrt(rng.permutation(variances)).reshape(100, -1)
    return ratio, [
        ratio(rng.normal(size=(y.size, row.size)) * row) for row in deviations
    ]
