"""The study that a setting of sweep_settings.py describes."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from calibration_noise import PROTEINS, gene_scales
from scipy.special import expit
from side_information import OF_X, inform, of_x
from sweep_settings import (
    ADDITIVE,
    COLUMNS,
    MOSTLY_ZEROS,
    SHARES,
    STRENGTHS,
    real_noise,
)

from skfdr import CountNormalizer


class Study(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    # Which columns have an effect, beyond any min_effect.
    truth: np.ndarray
    parameters: dict[str, Any]
    arguments: dict[str, Any]

    def fit(self, selector):
        selector.set_params(**self.parameters)
        return selector.fit(self.X, self.y, **self.arguments)


def simulate(setting, seed):
    rng = np.random.default_rng(seed)
    rows = _layout(setting, rng)
    y = rows["visit" if setting.question == "within" else "arm"].to_numpy()
    patterns, others = _patterns(setting, rows, rng), _other_terms(setting, rows)
    errors = _standard_errors(patterns, np.hstack(others), rows["subject"].to_numpy())
    t_values = _t_values(setting, rng)
    truth, parameters = t_values != 0, _parameters(setting)
    # On another scale, the effects of two terms would make an interaction.
    moving = np.hstack(others if setting.kind in ADDITIVE else others[:2])[:, 1:]
    shifts = moving @ rng.normal(0, 0.5, (moving.shape[1], setting.n_features))
    if setting.kind in ADDITIVE:
        X, deviations = _additive_noise(setting, rows, rng)
        X, effects = X + shifts * deviations, t_values * errors * deviations
        if setting.centred and setting.alike:  # A fold change, whatever the noise.
            effects = t_values * errors * np.median(deviations)
        if setting.min_effect:  # Half of the null features lie anywhere up to it.
            parameters["min_effect"] = least = np.median(errors * deviations)
            below = rng.uniform(-1, 1, truth.size) * rng.integers(2, size=truth.size)
            effects += least * np.where(truth, np.sign(t_values), below)
        X += patterns * effects
    else:
        shifts += patterns * errors * t_values + _subject_effects(setting, rows, rng)
        X, kept = _other_values(setting.kind, shifts, truth, rng)
        truth = truth[kept]
    X = _as_measured(setting, X, rng)
    if setting.informative:
        parameters["missing"] = "informative"
    if setting.information in OF_X:
        parameters["side_information"] = of_x(setting.information, X)
    elif setting.information:
        # The first factor of X itself can be y, so the correlation is the residuals'.
        model = np.hstack([*others, np.unique(patterns, axis=1)])
        noise = np.nan_to_num(X - np.nanmean(X, axis=0))
        noise -= model @ np.linalg.lstsq(model, noise, rcond=None)[0]
        parameters["side_information"] = inform(setting.information, truth, noise, rng)
    return Study(X, y, truth, parameters, _arguments(setting, rows))


def _layout(setting, rng):
    """A row of X has a subject, which is the independent sample, and a visit."""
    sizes = setting.sizes
    arms = np.repeat(np.arange(len(sizes)), sizes)
    places = np.concatenate([np.arange(size) for size in sizes])
    if len(sizes) == 1:
        arms = rng.uniform(0, 1, sizes[0])
    n_visits = {
        "": 1,
        "three": 3,
        "one to four": np.where(places < 2, 4, rng.integers(1, 5, arms.size)),
        "a few long": np.where(rng.permutation(arms.size) < 3, 10, 1),
    }[setting.visits] * np.ones(arms.size, dtype=int)
    leaning = arms / arms.max()
    subjects = pd.DataFrame(
        {
            "subject": np.arange(arms.size),
            "arm": arms,
            "is_last": leaning > (0.7 if len(sizes) == 1 else 0.99),
            "batch": np.where(
                places < 2, places, rng.random(arms.size) < 0.3 + 0.4 * leaning
            ),
            "age": rng.normal(size=arms.size) + leaning / 2,
        }
    )
    rows = subjects.loc[np.repeat(subjects.index, n_visits)]
    rows = rows.assign(visit=rows.groupby("subject").cumcount().to_numpy())
    rows = rows.assign(unit=np.arange(len(rows))).reset_index(drop=True)
    if setting.rows == "both":  # Each visit is measured twice.
        rows = rows.loc[np.repeat(rows.index, 2)].reset_index(drop=True)
    return rows


def _indicators(labels):
    return pd.get_dummies(labels, drop_first=True, dtype=float).to_numpy()


def _patterns(setting, rows, rng):
    """How each feature's effect runs over the rows."""
    n_classes, m = len(setting.sizes), setting.n_features
    arm, visit = rows[["arm"]].to_numpy(), rows[["visit"]].to_numpy()
    if n_classes > 1:
        is_fixed = setting.one_sided or setting.contrast
        arm = arm == (n_classes - 1 if is_fixed else rng.integers(1, n_classes, m))
    if setting.question == "within":
        return np.ones(m) * (visit == 1)
    is_later = {"interaction": True, "joint": rng.random(m) < 0.5}
    return np.ones(m) * arm * np.where(is_later.get(setting.question, 0), visit > 0, 1)


def _other_terms(setting, rows):
    """The null model, from the intercept on."""
    arm = rows["arm"]
    arms = _indicators(arm) if len(setting.sizes) > 1 else rows[["arm"]].to_numpy()
    terms = {
        "1": np.ones((len(rows), 1)),
        "batch": _indicators(rows["batch"]),
        "age": rows[["age"]].to_numpy(),
        "visit": _indicators(rows["visit"]),
        "arm": arms,
        "y": arms,
    }
    others = [terms[name] for name in _null_terms(setting)]
    return [*others, arms[:, :-1]] if setting.contrast else others


def _null_terms(setting):
    question = {"within": ["arm"], "interaction": ["visit", "y"], "joint": ["visit"]}
    covariates = setting.covariates.split()[::2]
    return ["1", *covariates, *question.get(setting.question, [])]


def _parameters(setting):
    if setting.contrast:
        return {"contrast": (len(setting.sizes) - 1, 0)}
    if not setting.formula:
        return {}
    null = " + ".join(_null_terms(setting))
    tested = "y * visit" if setting.question in ("interaction", "joint") else "y"
    return {"design": (f"{null} + {tested}", null)}


def _arguments(setting, rows):
    ids = {
        "": {},
        "units": {"units": "subject"},
        "subjects": {"subjects": "subject"},
        "both": {"subjects": "subject", "units": "unit"},
    }[setting.rows]
    arguments = {name: rows[column].to_numpy() for name, column in ids.items()}
    if names := [name for name in _null_terms(setting) if name in rows]:
        labels = [name for name in names if rows[name].dtype.kind == "i"]
        arguments["covariates"] = rows[names].astype(dict.fromkeys(labels, "category"))
    return arguments


def _standard_errors(patterns, null, subjects):
    """Of each effect, in deviations of the noise; any subjects vary as much as that."""
    counts = np.bincount(subjects)
    members = subjects == np.arange(counts.size)[:, None]
    shares = (1 - (1 + counts * (counts.max() > 1)) ** -0.5) / counts
    patterns, null = (
        columns - (shares[:, None] * (members @ columns))[subjects]
        for columns in (patterns, null)
    )
    patterns = patterns - null @ np.linalg.lstsq(null, patterns, rcond=None)[0]
    return 1 / np.linalg.norm(patterns, axis=0)


def _t_values(setting, rng):
    m = setting.n_features
    n_true = {"none": 0, "one": 1, "2 to 10": rng.integers(2, 11)}.get(setting.true)
    n_true = round(SHARES[setting.true] * m) if n_true is None else n_true
    t = STRENGTHS.get(setting.strength, 0) * (rng.permutation(m) < n_true)
    t = t if setting.alike else t * rng.gamma(4, 1 / 4, m)
    return t * (1 if setting.one_sided else rng.choice([-1, 1], m))


def _subject_deviations(setting, rng):
    correlations = rng.beta(2, 2, setting.n_features)
    return np.sqrt(correlations / (1 - correlations))


def _subject_effects(setting, rows, rng):
    if not setting.rows:
        return 0
    effects = rng.normal(size=(sum(setting.sizes), setting.n_features))
    return (effects * _subject_deviations(setting, rng))[rows["subject"]]


def _additive_noise(setting, rows, rng):
    """The noise about each feature's level, and its deviation within a subject."""
    shape, m = (len(rows), setting.n_features), setting.n_features
    if setting.kind == "real" or setting.gaps in PROTEINS:
        values = real_noise(
            setting.gaps if setting.gaps in PROTEINS else setting.source
        )
        values = values[:, rng.choice(values.shape[1], m, replace=False)]
        means, deviations = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
        values = rng.permutation(values - means) / deviations
        between = values[rows["subject"]]
        within = np.take_along_axis(values, rng.integers(len(values), size=shape), 0)
    else:
        means, deviations = 0, gene_scales(m, rng)
        if setting.kind == "wide-ranging":
            deviations = rng.lognormal(-1, 1.2, m)
        between, within = (
            rng.standard_t(3, (2, *shape)) / np.sqrt(3)
            if setting.kind == "heavy-tailed"
            else rng.normal(size=(2, *shape))
        )
        between = between[rows["subject"]]
    levels = 1 + rows[["is_last"]].to_numpy()
    noise = _scaled(between, levels, "between", setting, rng)
    if setting.rows:
        if setting.question == "within":
            levels = 1 + (rows[["visit"]].to_numpy() == 1)
        noise = noise * _subject_deviations(setting, rng)
        noise += _scaled(within, levels, "within", setting, rng)
    return means + noise * deviations, deviations


def _scaled(noise, levels, place, setting, rng):
    """To stretch a feature that is mostly one value would move that value: an effect.

    So such a one gets the same added variance in both directions.
    """
    if setting.noisier not in (place, "both"):
        return noise
    if setting.source in MOSTLY_ZEROS:
        return noise * (1 + np.sqrt(levels**2 - 1) * rng.choice([-1, 1], noise.shape))
    return noise * levels


def _other_values(kind, shifts, truth, rng):
    """Values that the shifts change on another scale, and the columns that are kept."""
    if kind == "read counts":
        return _normalised_reads(shifts, truth, rng)
    kinds = [kind]
    if kind == "mixed":
        kinds = rng.choice(COLUMNS, rng.integers(2, 5), replace=False)
    own = rng.choice(kinds, truth.size, p=rng.dirichlet([2] * len(kinds)))
    X = np.empty(shifts.shape)
    for one in kinds:
        X[:, own == one] = _columns(one, shifts[:, own == one], rng)
    return X, slice(None)


def _as_measured(setting, X, rng):
    m = X.shape[1]
    if setting.kind != "read counts":
        X = X + 8 * np.nanmedian(np.nanstd(X, axis=0)) * (
            1 + _vary(setting.levels, m, rng)
        )
        X = X * 1000 ** _vary(setting.scales, m, rng)
    if setting.centred:
        centre = np.nanmean if setting.centred == "mean" else np.nanmedian
        X = X - centre(X - np.nanmean(X, axis=0), axis=1, keepdims=True)
    if setting.gaps == "low":
        limit, width = np.quantile(X, 0.1), np.median(X.std(axis=0))
        X = np.where(rng.spawn(1)[0].logistic(limit, width, X.shape) > X, np.nan, X)
    return np.where(rng.random(X.shape) < setting.missing, np.nan, X)


def _vary(spread, n_features, rng):
    """From -1 to 1: one value, one for each of a few assays, or one for each column."""
    if spread == "shared":
        return np.zeros(n_features)
    n_values = n_features if spread == "arbitrary" else rng.integers(2, 5)
    return rng.uniform(-1, 1, n_values)[rng.permutation(n_features) % n_values]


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
