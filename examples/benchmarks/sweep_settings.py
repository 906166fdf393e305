"""Whole settings drawn at random for sweep.py, and the studies that they give."""

import os
from functools import cache
from typing import NamedTuple

import numpy as np
from calibration_noise import gene_scales, one_class, read_study
from scipy.special import expit
from side_information import INFORMATION, inform
from sklearn.datasets import load_breast_cancer, load_digits

from skfdr import CountNormalizer

# The kinds of column that can stand beside each other in one table.
COLUMNS = (
    *("normal", "skewed", "heavy-tailed", "log counts", "rare 0/1", "proportions"),
    "rounded",
)
KINDS = (*COLUMNS, "mixed", "read counts", "real")
BUNDLED = ("golub", "breast cancer", "digits")
IN_DATA_FOLDER = (
    *("leukemia", "singh", "gibson", "lymphoma"),
    *("nir_gasoline", "metab_cachexia", "breast_nki", "micro_smokers"),
)
SPREADS = ("shared", "clustered", "arbitrary")
SHARES = {"5%": 0.05, "20%": 0.2, "half": 0.5, "most": 0.8}
# The mean effect, in standard errors.
STRENGTHS = {"weak": 2.5, "moderate": 4, "strong": 8, "huge": 40}
MAX_CLASS = 300


class Setting(NamedTuple):
    kind: str
    # The table whose samples are the noise, if the kind is "real".
    source: str
    units: str
    levels: str
    n_features: int
    # Of each class. One number stands for that many samples of a quantity.
    sizes: tuple
    true: str
    strength: str
    one_sided: bool
    # Whether all the effects are of one size, in standard errors.
    alike: bool
    missing: float
    # Whether each sample's median is taken out after the effects are in.
    centred: bool
    # What the selectors are told about the features.
    information: str = "none"
    # Whether each sample stands for a subject with several visits.
    visits: str = "one"


def draw_setting(rng):
    def pick(options):
        return options[rng.integers(len(options))]

    def between(low, high):
        return round(np.exp(rng.uniform(np.log(low), np.log(high))))

    kind, source = pick((*KINDS, "mixed", "real")), ""
    n_features, n_classes = between(20, 5000), pick((1, 2, 2, 2, 2, 3, 4, 5, 6))
    ratio = pick((1, 1, 10)) if n_classes > 1 else 2
    size = between(3, MAX_CLASS // ratio)
    sizes = np.array([size * ratio] * n_classes)
    if n_classes > 1:
        sizes[-1] = size
    if kind == "real":
        source = pick(BUNDLED + IN_DATA_FOLDER * bool(os.environ.get("SKFDR_DATA")))
        n_samples, n_columns = real_noise(source).shape
        n_features = min(n_features, n_columns)
        while sizes.sum() > n_samples:
            sizes[sizes.argmax()] -= 1
    units, levels = pick(SPREADS), pick(SPREADS)
    if kind == "read counts":
        units, levels, n_features = "shared", "shared", max(n_features, 200)
    true = pick(("none", "one", "2 to 10", *SHARES))
    strengths = list(STRENGTHS)[: 4 if true in ("one", "2 to 10") else 3]
    can_centre = kind in ("normal", "heavy-tailed") and units == "shared"
    can_centre &= n_features >= 100 and true not in ("half", "most")
    return Setting(
        kind,
        source,
        units,
        levels,
        n_features,
        tuple(sizes.tolist()),
        true,
        "" if true == "none" else pick(strengths),
        pick((False, True)),
        pick((False, False, False, True)),
        pick((0, 0, 0.05, 0.2)),
        can_centre and pick((False, True)),
    )


def with_information(setting, rng):
    return setting._replace(information=INFORMATION[rng.integers(len(INFORMATION))])


def side_information(setting, X, y, truth, seed):
    """It has a generator of its own, so the study is the same with and without it."""
    if setting.information == "none":
        return None
    # The first factor of X itself can be y, so the correlation is that of residuals.
    noise = _residuals(X, y)
    return inform(setting.information, truth, noise, np.random.default_rng([*seed, 1]))


def _residuals(X, y):
    model = np.c_[np.ones(y.size), y] if y.dtype.kind == "f" else np.eye(y.max() + 1)[y]
    noise = np.nan_to_num(X - np.nanmean(X, axis=0))
    return noise - model @ np.linalg.lstsq(model, noise, rcond=None)[0]


def with_visits(setting, rng):
    """Half of the samples become the subjects, so simulated classes are doubled."""
    sizes = tuple(size * (1 if setting.source else 2) for size in setting.sizes)
    return setting._replace(
        visits=("three", "one to four")[rng.integers(2)], sizes=sizes
    )


def repeat_visits(setting, X, y, seed):
    """X, y and the subjects. Every other sample lends its noise to the visits."""
    if setting.visits == "one":
        return X, y, None
    rng = np.random.default_rng([*seed, 2])
    noise = _residuals(X[1::2], y[1::2])
    X, y = X[::2], y[::2]
    counts = 3 if setting.visits == "three" else rng.integers(1, 5, y.size)
    subjects = np.repeat(np.arange(y.size), counts)
    drawn = rng.integers(len(noise), size=(subjects.size, X.shape[1]))
    noise = np.take_along_axis(noise, drawn, axis=0)
    correlations = rng.beta(2, 2, X.shape[1])
    return X[subjects] + noise * np.sqrt(1 / correlations - 1), y[subjects], subjects


@cache
def real_noise(source):
    """Samples among which nothing differs, once they get labels at random."""
    if source in ("breast cancer", "digits"):
        values = (load_digits if source == "digits" else load_breast_cancer)().data
    elif "_" not in source:
        values = one_class(source)
    else:
        values = read_study(source)[0].dropna(axis=1).to_numpy()
    if source == "micro_smokers":
        values = np.log1p(values[:, np.mean(values > 0, axis=0) > 0.02])
    return values[:, values.std(axis=0) > 0]


def simulate(setting, seed):
    """X as the selector gets it, y, and which of its columns have an effect."""
    rng = np.random.default_rng(seed)
    y, truth, effects = _effects(setting, rng)
    if setting.kind == "read counts":
        X, kept = _normalised_reads(effects, truth, rng)
        truth = truth[kept]
    else:
        X = _values(setting, effects, rng)
        spreads = np.median(X.std(axis=0))
        X = X + 8 * spreads * (1 + _vary(setting.levels, X.shape[1], rng))
        X = X * 1000 ** _vary(setting.units, X.shape[1], rng)
    if setting.centred:
        X = X - np.median(X - X.mean(axis=0), axis=1, keepdims=True)
    if setting.missing and setting.kind != "read counts":
        X = np.where(rng.random(X.shape) < setting.missing, np.nan, X)
    return X, y, truth


def _vary(spread, n_features, rng):
    """From -1 to 1: one value, one for each of a few assays, or one for each column."""
    if spread == "shared":
        return np.zeros(n_features)
    n_values = n_features if spread == "arbitrary" else rng.integers(2, 5)
    return rng.uniform(-1, 1, n_values)[rng.permutation(n_features) % n_values]


def _effects(setting, rng):
    """y, the truth, and what each value gains, in deviations of its noise."""
    sizes, m = setting.sizes, setting.n_features
    n_true = {"none": 0, "one": 1, "2 to 10": rng.integers(2, 11)}.get(setting.true)
    n_true = round(SHARES[setting.true] * m) if n_true is None else n_true
    truth = rng.permutation(m) < n_true
    if len(sizes) == 1:
        y = rng.uniform(0, 1, sizes[0])
        patterns = y[:, None]
    else:
        y = np.repeat(np.arange(len(sizes)), sizes)
        changed = (
            len(sizes) - 1 if setting.one_sided else rng.integers(1, len(sizes), m)
        )
        patterns = 1.0 * (y[:, None] == changed)
    errors = 1 / np.linalg.norm(patterns - patterns.mean(axis=0), axis=0)
    t = STRENGTHS.get(setting.strength, 0) * truth
    t = t if setting.alike else t * rng.gamma(4, 1 / 4, m)
    signs = 1 if setting.one_sided else rng.choice([-1, 1], m)
    return y, truth, patterns * errors * t * signs


def _values(setting, effects, rng):
    n, m = effects.shape
    if setting.kind == "real":
        noise = real_noise(setting.source)
        noise = noise[:, rng.choice(noise.shape[1], m, replace=False)]
        return rng.permutation(noise)[:n] + effects * noise.std(axis=0)
    if setting.kind != "mixed":
        return _columns(setting.kind, effects, rng)
    kinds = rng.choice(COLUMNS, rng.integers(2, 5), replace=False)
    own, X = rng.choice(kinds, m, p=rng.dirichlet([2] * len(kinds))), np.empty((n, m))
    for kind in kinds:
        X[:, own == kind] = _columns(kind, effects[:, own == kind], rng)
    return X


def _columns(kind, effects, rng):
    m, normal = effects.shape[1], rng.normal(size=effects.shape) + effects
    if kind == "normal":
        return normal * gene_scales(m, rng)
    if kind == "skewed":
        return np.exp((normal * rng.uniform(0.3, 1, m)).clip(-10, 10))
    if kind == "heavy-tailed":
        noise = rng.standard_t(3, effects.shape) / np.sqrt(3)
        return (noise + effects) * gene_scales(m, rng)
    if kind == "log counts":
        return np.log1p(_counts(rng.lognormal(1, 1.5, m), 0.3, effects, rng))
    if kind == "rare 0/1":
        rates = 10 ** rng.uniform(-2, -0.8, m)
        rates = rates + effects * np.sqrt(rates * (1 - rates))
        return 1.0 * (rng.random(effects.shape) < rates)
    if kind == "proportions":
        return expit(rng.normal(0, 2, m) + normal * rng.uniform(0.3, 1, m))
    return np.round(rng.random(m) + normal * rng.uniform(0.3, 2, m))


def _counts(means, dispersions, effects, rng):
    logs = (effects * np.sqrt(1 / means + dispersions)).clip(-10, 5)
    noise = rng.gamma(1 / dispersions, dispersions, effects.shape)
    return rng.poisson(means * np.exp(logs) * noise)


def _normalised_reads(effects, truth, rng):
    """Where half of the genes change, only controls can say what is unchanged."""
    n, m = effects.shape
    means = rng.lognormal(4, 1.5, m) * rng.lognormal(0, 0.3, (n, 1))
    counts = _counts(means, 0.05 * rng.lognormal(0, 0.6, m), effects, rng)
    controls = ~truth & (np.median(means, axis=0) > 20) if truth.mean() > 0.4 else None
    normalizer = CountNormalizer(control_genes=controls)
    X = normalizer.fit_transform(counts)
    return X, normalizer.get_feature_names_out(np.arange(m)).astype(int)
