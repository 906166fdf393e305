"""Whole settings for sweep.py: the data, the design and the options, drawn together."""

import os
from functools import cache
from typing import NamedTuple

import numpy as np
from calibration_noise import PROTEINS, background, one_class, read_study
from side_information import INFORMATION, OF_X
from sklearn.datasets import load_breast_cancer, load_digits

# Effects add to these, so their size is known, and noise can be scaled about a mean.
ADDITIVE = ("normal", "wide-ranging", "heavy-tailed", "real")
# The kinds of column that can stand beside each other in one table.
COLUMNS = (
    *("normal", "skewed", "heavy-tailed", "log counts", "rare 0/1", "proportions"),
    "rounded",
)
KINDS = (*COLUMNS, *ADDITIVE, "mixed", "mixed", "read counts", "real")
BUNDLED = ("golub", "breast cancer", "digits")
IN_DATA_FOLDER = (
    *("leukemia", "singh", "gibson", "lymphoma"),
    *("nir_gasoline", "metab_cachexia", "breast_nki", "micro_smokers"),
)
ON_A_LOG_SCALE = ("golub", "leukemia", "singh", "gibson", "lymphoma", "breast_nki")
MOSTLY_ZEROS = ("digits", "micro_smokers")
SPREADS = ("shared", "clustered", "arbitrary")
SHARES = {"5%": 0.05, "20%": 0.2, "30%": 0.3, "half": 0.5, "most": 0.8}
# The mean effect, in standard errors.
STRENGTHS = {"weak": 2.5, "moderate": 4, "strong": 8, "huge": 40}
MAX_CLASS, MAX_SUBJECTS = 300, 60
# The factors of a setting that the user chooses, or that call for an option.
OPTIONS = (
    *("rows", "visits", "question", "covariates", "contrast", "formula"),
    *("information", "min_effect", "missing", "noisier", "centred"),
    *("gaps", "informative"),
)


class Setting(NamedTuple):
    kind: str
    # The table whose samples are the noise, if the kind is "real".
    source: str
    scales: str
    levels: str
    n_features: int
    # The independent samples of each class. One number stands for a quantity.
    sizes: tuple
    true: str
    strength: str
    one_sided: bool
    # Whether all the effects are of one size.
    alike: bool
    # Whether each sample's mean or median is taken out after the effects are in.
    centred: str = ""
    missing: float = 0
    # What the rows of an independent sample are passed as, and how many it has.
    rows: str = ""
    visits: str = ""
    # Where what is tested lies, with subjects.
    question: str = ""
    # Where the last class has twice the noise.
    noisier: str = ""
    covariates: str = ""
    contrast: bool = False
    formula: bool = False
    min_effect: bool = False
    # What the selectors are told about the features.
    information: str = ""
    # Gaps that are not at random: those of the low values, or a proteomics study's
    # own, whose noise then takes the place of the kind's.
    gaps: str = ""
    informative: bool = False


def draw_setting(rng):
    """An option that is not used is an empty string, 0 or False."""
    table = _draw_table(rng)
    setting = table._replace(**_draw_design(table, rng))
    return setting._replace(**_draw_gaps(setting, rng))


def _pick(rng, *options):
    return options[rng.integers(len(options))]


def _between(rng, low, high):
    return round(np.exp(rng.uniform(np.log(low), np.log(high))))


def _draw_table(rng):
    kind, one_sided = _pick(rng, *KINDS), _pick(rng, False, True)
    sources = BUNDLED + IN_DATA_FOLDER * bool(os.environ.get("SKFDR_DATA"))
    scales, levels = _pick(rng, *SPREADS), _pick(rng, *SPREADS)
    n_features, true = _between(rng, 20, 5000), ("none", "one", "2 to 10", *SHARES)
    centred = _pick(rng, "", "", "mean", "median") if one_sided else ""
    if centred:  # Only one assay is normalised, and only if most of it is unchanged.
        kind, scales, true = _pick(rng, *ADDITIVE), "shared", ("5%", "20%", "30%")
        sources = [source for source in sources if source in ON_A_LOG_SCALE]
        n_features = _between(rng, 100, 5000)
    if kind == "read counts":
        scales, levels, n_features = "shared", "shared", max(n_features, 200)
    source = _pick(rng, *sources) if kind == "real" else ""
    true = _pick(rng, *true)
    strengths = list(STRENGTHS)[: 4 if true in ("one", "2 to 10") else 3]
    return Setting(
        kind,
        source,
        scales,
        levels,
        min(n_features, real_noise(source).shape[1]) if source else n_features,
        (),
        true,
        "" if true == "none" else _pick(rng, *strengths),
        one_sided,
        _pick(rng, False, False, False, True),
        centred,
        0 if kind == "read counts" else _pick(rng, 0, 0, 0.05, 0.2),
    )


def _draw_design(table, rng):
    rows = _pick(rng, "", "", "", "", "units", "subjects", "subjects", "both")
    sizes = _draw_sizes(table.source, MAX_SUBJECTS if rows else MAX_CLASS, rng)
    visits = _pick(rng, "three", "three", "one to four", "a few long") if rows else ""
    question = "between" if rows in ("subjects", "both") else ""
    if question and visits != "a few long":
        question = _pick(rng, "between", "within", "interaction", "joint")
    is_additive, is_plain = table.kind in ADDITIVE, question in ("", "between")
    formula = not is_plain or _pick(rng, False, False, False, True)
    contrast = len(sizes) > 2 and not formula and _pick(rng, False, True, True)
    is_single = contrast or (len(sizes) <= 2 and is_plain)
    places = ("between", "within", "both") if rows else ("both",)
    informations = (*INFORMATION, *OF_X[: 3 + bool(table.missing)] * 2)
    return {
        "sizes": sizes,
        "rows": rows,
        "visits": visits,
        "question": question,
        "noisier": _pick(rng, "", *places) if is_additive else "",
        "covariates": _pick(rng, "", "", "batch", "batch and age"),
        "contrast": contrast,
        "formula": formula,
        "min_effect": is_additive
        and is_single
        and table.scales == "shared"
        and _pick(rng, False, True),
        "information": _pick(rng, "", _pick(rng, *informations)),
    }


def _draw_gaps(setting, rng):
    is_refused = setting.formula or setting.min_effect or setting.information
    is_served = (
        len(setting.sizes) > 1 and setting.rows in ("", "units") and not is_refused
    )
    options = [""]
    if setting.kind in ADDITIVE and not setting.rows and os.environ.get("SKFDR_DATA"):
        size = sum(setting.sizes), setting.n_features
        options += [
            s for s in PROTEINS if all(np.less_equal(size, real_noise(s).shape))
        ]
    # Under a limit of detection, more noise or a shift would be a true effect.
    if (
        setting.kind in ADDITIVE
        and is_served
        and not (setting.noisier or setting.centred)
    ):
        options += ["low"]
    gaps = _pick(rng, *options)
    can_inform = is_served and bool(gaps or setting.missing)
    return {"gaps": gaps, "informative": can_inform and _pick(rng, False, True, True)}


def _draw_sizes(source, largest, rng):
    n_classes = _pick(rng, 1, 2, 2, 2, 2, 3, 4, 5, 6)
    ratio = _pick(rng, 1, 1, 4, 10) if n_classes > 1 else 2
    size = _between(rng, 3, largest // ratio)
    sizes = np.array([size * ratio] * n_classes)
    if n_classes > 1:
        sizes[-1] = size
    while source and sizes.sum() > len(real_noise(source)):
        sizes[sizes.argmax()] -= 1
    return tuple(sizes.tolist())


@cache
def real_noise(source):
    """Samples among which nothing differs, once they get labels at random."""
    if source in PROTEINS:
        values = background(source)
        return values[:, np.mean(np.isnan(values), axis=0) < 0.7]
    if source in ("breast cancer", "digits"):
        values = (load_digits if source == "digits" else load_breast_cancer)().data
    elif "_" not in source:
        values = one_class(source)
    else:
        values = read_study(source)[0].dropna(axis=1).to_numpy()
    if source == "micro_smokers":
        values = np.log1p(values[:, np.mean(values > 0, axis=0) > 0.02])
    return values[:, values.std(axis=0) > 0]
