"""Studies with repeated subjects, whose correlation differs between the genes."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from calibration_noise import gene_scales, read_study

from skfdr import CountNormalizer

N_VISITS = 3
FORMULAS = {
    "between": ("y + visit", "visit"),
    "within": ("y + arm", "arm"),
    "interaction": ("y * visit", "y + visit"),
}
# Of each study, the column that tells a subject's samples apart.
REAL = {"long_endotoxin": "meta_hours", "micro_smokers": "meta_site"}
WITH_PEERS = [
    ("between", 12, "dropouts"),
    ("within", 22, "partly paired"),
    ("interaction", 12, "dropouts"),
]


class Repeated(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    truth: np.ndarray
    design: tuple
    covariates: pd.DataFrame
    subjects: np.ndarray
    # Each gene's true correlation, if it is known, and its effect.
    correlations: np.ndarray | None
    effects: np.ndarray

    def fit(self, selector, ids="subjects"):
        arguments = {ids: self.subjects} if ids else {}
        selector.set_params(design=self.design)
        return selector.fit(self.X, self.y, covariates=self.covariates, **arguments)


def layout(question, n_subjects, visits, rng):
    """A row a sample. ``visits`` is "balanced", "dropouts" or "partly paired"."""
    n_visits = 2 if question == "within" else N_VISITS
    subject, visit = np.divmod(np.arange(n_subjects * n_visits), n_visits)
    arm, kept = subject % 2, np.ones(subject.size, dtype=bool)
    if visits == "dropouts":  # Two subjects of each arm stay to the end.
        stays = rng.geometric(np.where(np.arange(n_subjects) % 2, 0.4, 0.1))
        kept = (visit < stays[subject]) | (subject < 4)
    elif visits == "partly paired":  # Of 22 subjects, 6 have all the visits.
        kept = (subject < max(round(n_subjects * 3 / 11), 4)) | (
            visit == subject // 2 % n_visits
        )
    return pd.DataFrame({"subject": subject, "arm": arm, "visit": visit})[kept]


def simulated(question, table, share, rng, n_genes=1000, strength=4):
    """Effects of about ``strength`` standard errors of a typical gene."""
    subject, arm, visit = table.to_numpy().T
    correlations = rng.beta(2, 2, n_genes)
    X = np.sqrt(correlations) * rng.normal(size=(subject.max() + 1, n_genes))[subject]
    X += np.sqrt(1 - correlations) * rng.normal(size=X.shape)
    X *= gene_scales(n_genes, rng)
    y, other = (visit, arm) if question == "within" else (arm, visit)
    X += np.outer(other, rng.normal(size=n_genes))
    last = visit == visit.max()
    pattern, null = y, np.eye(N_VISITS)[other]
    if question == "interaction":
        pattern, null = arm * last, np.c_[null, arm]
    effects = _effects(pattern, null, subject, 0.33 * strength, share, rng, n_genes)
    name = "arm" if question == "within" else "visit"
    covariates = pd.DataFrame({name: pd.Categorical(other)})
    X += np.outer(pattern, effects)
    design = FORMULAS[question]
    return Repeated(
        X, y, effects != 0, design, covariates, subject, correlations, effects
    )


def _effects(pattern, null, subject, size, share, rng, n_genes):
    """Scaled by the error of the effect at a correlation of one half."""
    columns, counts = np.c_[pattern, null], np.bincount(subject)
    means = np.array(
        [np.bincount(subject, column) for column in columns.T]
    ) / counts.clip(1)
    white = columns - ((1 - (1 + counts) ** -0.5) * means).T[subject]
    error = np.sqrt(np.linalg.pinv(white.T @ white)[0, 0] / 2)
    signs = rng.choice([-1, 1], n_genes) * (np.arange(n_genes) < share * n_genes)
    return size * error * rng.gamma(8, 1 / 8, n_genes) * signs


@cache
def _real(study):
    X, y, samples = read_study(study)
    if study == "micro_smokers":
        X = CountNormalizer("total", min_count=1, min_samples=15).fit_transform(X)
    kinds = y.astype(str) + samples[REAL[study]].astype(str)
    subject = pd.factorize(samples["meta_subject"])[0]
    labels = pd.factorize(y.groupby(subject).first())[0]
    return np.asarray(X), subject, kinds.to_numpy(), labels


def sham_arms(study, share, rng):
    """The real subjects, in two arms at random; the real design is adjusted for."""
    X, subject, kinds, labels = _real(study)
    arms = labels
    while np.ptp(arms ^ labels) == 0:  # The real arms would be confounded.
        arms = rng.permutation(labels.size) % 2
    y = arms[subject]
    null = pd.get_dummies(kinds, dtype=float).to_numpy()
    spreads = np.std(X - null @ np.linalg.lstsq(null, X, rcond=None)[0], axis=0)
    effects = spreads * _effects(y, null, subject, 4.5, share, rng, X.shape[1])
    covariates = pd.DataFrame({"visit": pd.Categorical(kinds)})
    X = X + np.outer(y, effects)
    return Repeated(
        X, y, effects != 0, FORMULAS["between"], covariates, subject, None, effects
    )
