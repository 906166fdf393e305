"""The simulated studies of calibration.py. Each returns ``X, y, truth``."""

from collections import UserDict
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from calibration_noise import FILES, PROTEINS, draw, draw_effects
from protein_studies import protein_study
from scipy.special import expit
from subject_cells import FORMULAS, REAL, WITH_PEERS, layout, sham_arms, simulated

from skfdr.datasets import make_counts, make_odp_scenario


class Cell(NamedTuple):
    """A simulation, and the parameters and fit arguments that its design calls for."""

    simulate: Callable
    parameters: Mapping = {}
    arguments: Mapping = {}
    are_counts: bool = False
    normalizer: Mapping = {}


def needs_data_folder(name):
    return any(source in name.split("-") for source in [*FILES, *PROTEINS, *REAL])


def labels(sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def n_genes_of(source):
    return 2000 if source in ("normal", "t4") else 1000


def linear(source, y, pattern, share, rng, n_genes=None, levels=None, others=(), **law):
    """Effects along ``pattern``; every gene also has large ones along ``others``."""
    n_genes = n_genes or n_genes_of(source)
    X = draw(source, len(pattern), n_genes, rng, levels)
    effects = draw_effects(n_genes, share, rng, **law)
    X = X + np.outer(pattern, effects)
    for other in others:
        X += np.outer(other, rng.normal(size=n_genes))
    return X, y, effects != 0


def classes(source, sizes, share, rng, first_level=1, **options):
    """Class 1 is shifted, and class 0 has ``first_level`` times the noise."""
    y = labels(sizes)
    levels = None if first_level == 1 else np.where(y == 0, first_level, 1)
    return linear(source, y, y == 1, share, rng, levels=levels, **options)


def scenario(name, rng):
    return make_odp_scenario(name, random_state=rng)


def log_counts(sizes, n_genes, share, rng):
    """log(1 + negative binomial counts), of which nearly half are zero."""
    y, effects = labels(sizes), draw_effects(n_genes, share, rng, scale=0.4)
    means = np.exp(rng.normal(0, 1.5, n_genes) + np.outer(y, effects))
    return (
        np.log1p(rng.poisson(means * rng.gamma(2, 0.5, means.shape))),
        y,
        effects != 0,
    )


def thinned(source, size, mean_effect, depth, share, rng, upward=0.5):
    """Real counts, thinned binomially in the lower class (Gerard 2020).

    Class 0 also keeps only the share ``depth`` of its reads.
    """
    y, counts = labels((size, size)), draw(source, 2 * size, 3000, rng)
    effects = draw_effects(3000, share, rng, mean_effect / 4, upward)
    kept = 2 ** np.minimum(np.outer(2 * y - 1, effects), 0)
    kept[y == 0] *= depth
    return rng.binomial(counts, kept), y, effects != 0


def missing(source, size, low, share, rng):
    """A fifth of the values are missing: at random, or mostly the lowest ones."""
    X, y, truth = classes(source, (size, size), share, rng)
    chance = expit((np.quantile(X, 0.2) - X) / (0.2 * X.std())) if low else 0.2
    return np.where(rng.random(X.shape) < chance, np.nan, X), y, truth


def one_sample(source, share, rng):
    X, _, truth = classes(source, (10, 10), share, rng)
    return X[10:] - X[:10], None, truth


def cells_of_units(source, units, share, rng):
    """Each unit's rows scatter about its own values, with twice the units' noise."""
    X, y, truth = classes(source, (5, 5), share, rng, n_genes=1000)
    return X[units] + rng.normal(0, 0.6, (units.size, 1000)), y[units], truth


def along_factor(source, share, rng):
    """The effects follow the loadings of the strongest factor, in random genes."""
    X, y = draw(source, 20, 2000, rng), labels((10, 10))
    loadings = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)[2][0]
    truth = np.arange(2000) < round(share * 2000)
    return X + np.outer(y, truth * 0.5 * loadings / loadings.std()), y, truth


def centred(simulate, rng):
    """Each sample's median is taken out after the effects are in, as a user would."""
    X, y, truth = simulate(rng)
    return X - np.median(X - X.mean(axis=0), axis=1, keepdims=True), y, truth


def shifted_alike(source, share, rng):
    """The changed genes all rise by the same amount, so they make a peak too."""
    X, y = draw(source, 20, n_genes_of(source), rng), labels((10, 10))
    truth = np.arange(X.shape[1]) < round(share * X.shape[1])
    return X + 0.5 * np.outer(y, truth), y, truth


def counts_going_up(size, share, rng):
    effects = np.full(round(share * 2000), 1.5)
    return make_counts(
        n_per_group=size, pi0=1 - share, effect=effects, random_state=rng
    )


def shallow_class(rng):
    """Class 1 is read at a fifth of the depth."""
    y, truth = labels((15, 15)), np.arange(2000) < 200
    means = np.tile(rng.lognormal(4, 1.8, 2000), (30, 1))
    means[15:, truth] *= [2, 0.5] * 100
    means[15:] /= 5
    return rng.poisson(means * rng.gamma(16, 1 / 16, means.shape)), y, truth


def summed_cells(rng):
    """A donor's counts are summed over 300 cells in one class, and 30 in the other."""
    y, effects = labels((8, 8)), draw_effects(2000, 0.1, rng, 0.25, upward=0.5)
    means = rng.lognormal(-1.5, 1.5, 2000) * 2 ** np.outer(y, effects)
    means *= rng.gamma(16, 1 / 16, means.shape) * np.where(y, 30, 300)[:, None]
    return rng.poisson(means), y, effects != 0


def induced_cells(units, rng):
    """Fifty genes rise fourfold in cells of equal depth, which lowers all the rest."""
    means = rng.lognormal(-1, 1, 1000) * rng.lognormal(0, 0.2, (12, 1000))
    means[1::2, :50] *= 4
    means *= 600 / means.sum(axis=1, keepdims=True)
    return rng.poisson(means[units]), units % 2, np.arange(1000) < 50


def half_of_the_genes(source, upward, rng):
    """Effects of one deviation in half of 500 strongly correlated genes."""
    X, y, truth = draw(source, 34, 500, rng), labels((17, 17)), np.arange(500) < 250
    signs = rng.choice([1, -1], 500, p=[upward, 1 - upward])
    return X + np.outer(y, truth * signs * X.std(axis=0)), y, truth


def _designs(source):
    two, three, pairs = labels((10, 10)), labels((6, 6, 6)), np.tile(np.arange(10), 2)
    batch = np.r_[labels((5, 3, 2)), labels((2, 3, 5))]
    age, dose = np.sin(np.arange(20)) + two / 2, np.repeat(np.arange(5) / 2, 4)
    treated, sex = two, pairs % 2
    units = np.repeat(np.arange(10), [2, 30, 5, 12, 3, 20, 4, 8, 40, 2])

    def cell(y, pattern, others=(), levels=None, parameters=(), **arguments):
        simulate = partial(linear, source, y, pattern, others=others, levels=levels)
        return Cell(simulate, parameters=dict(parameters), arguments=arguments)

    table = pd.DataFrame({"batch": pd.Categorical(batch), "age": age})
    return {
        "covariates": cell(two, two, [batch == 1, batch == 2, age], covariates=table),
        "pairs": cell(two, two, np.eye(10)[:, pairs], blocks=pairs),
        "continuous": cell(dose, dose / 1.5),
        "spline": cell(dose, np.sin(2 * dose) / 1.5, parameters={"design": "spline"}),
        "one-sample": Cell(
            partial(one_sample, source), parameters={"design": "one_sample"}
        ),
        "3-classes": Cell(partial(classes, source, (6,) * 3)),
        "6-classes": Cell(partial(classes, source, (4,) * 6)),
        "noisier-4v16": Cell(partial(classes, source, (4, 16), first_level=1.3)),
        "noisier-3v10": Cell(partial(classes, source, (3, 10), first_level=2)),
        "quieter-4v16": Cell(
            partial(classes, source, (4, 16), first_level=0.7, scale=0.1)
        ),
        "quieter-3v10": Cell(
            partial(classes, source, (3, 10), first_level=0.7, scale=0.1)
        ),
        "equal-4v16": Cell(partial(classes, source, (4, 16))),
        "noisier-with-dose": cell(dose, dose / 1.5, levels=1 + dose**2 / 4),
        "units": Cell(
            partial(cells_of_units, source, units), arguments={"units": units}
        ),
        "contrast": cell(
            three, three == 1, [3.0 * (three == 2)], parameters={"contrast": (1, 0)}
        ),
        "interaction": cell(
            treated,
            2 * treated * sex,
            [3 * treated, 3 * sex],
            parameters={"design": ("y * sex", "y + sex")},
            covariates=pd.DataFrame({"sex": pd.Categorical(sex)}),
        ),
    }


def _with_and_without_signal():
    for n_genes in (100, 2000):
        for n in (3, 5, 10, 50):
            simulate = partial(classes, "normal", (n, n), n_genes=n_genes)
            yield f"normal-{n}v{n}-{n_genes}", Cell(simulate)
    yield "t4-10v10", Cell(partial(classes, "t4", (10, 10)))
    yield "counts-10v10", Cell(partial(log_counts, (10, 10), 2000))
    yield "counts-4v16", Cell(partial(log_counts, (4, 16), 2000))
    for source in ("leukemia", "golub", "prostate"):
        yield f"{source}-shuffled", Cell(partial(classes, f"{source}-shuffled", (8, 8)))
        yield f"{source}-correlated", Cell(partial(classes, source, (8, 8)))
    yield (
        "leukemia-200-genes",
        Cell(partial(classes, "leukemia", (10, 10), n_genes=200)),
    )
    for source, effects in (
        ("yeast", (0.6, 0.45, 0.32)),
        ("pickrell", (1.5, 1.15, 0.8)),
    ):
        for n, effect in zip((3, 5, 10), effects, strict=True):
            simulate = partial(thinned, source, n, effect, 1)
            yield f"{source}-{n}v{n}", Cell(simulate, are_counts=True)
        simulate = partial(thinned, source, 5, effects[1], 1 / 3)
        yield f"{source}-depths-5v5", Cell(simulate, are_counts=True)
    for n in (5, 10):
        for name, low in (("missing-at-random", False), ("missing-low", True)):
            yield f"leukemia-{name}-{n}v{n}", Cell(partial(missing, "leukemia", n, low))
    for source in ("normal", "leukemia"):
        for name, cell in _designs(source).items():
            yield f"{source}-{name}", cell


def _with_signal():
    for name in "abcd":
        yield f"scenario-{name}", Cell(partial(scenario, name))
    for source in ("normal", "leukemia"):
        for share in (30, 50, 80):
            simulate = partial(classes, source, (8, 8), share / 100, scale=0.12)
            yield f"{source}-{share}-percent", Cell(simulate)
    one_way = partial(classes, "leukemia", (10, 10), 0.5, scale=0.12, upward=1)
    yield "leukemia-half-one-way", Cell(one_way)
    yield "leukemia-along-factor", Cell(partial(along_factor, "leukemia", 0.1))
    # Effects of which the moderated F with q-values finds about a quarter.
    weak = [
        ("leukemia", 5, 0.125), ("leukemia", 10, 0.085), ("leukemia", 20, 0.06),
        ("golub", 10, 0.115), ("normal", 5, 0.115), ("normal", 10, 0.08),
    ]  # fmt: skip
    for source, n, scale in weak:
        simulate = partial(classes, source, (n, n), 0.1, n_genes=2000, scale=scale)
        yield f"{source}-weak-{n}v{n}", Cell(simulate)
    for source, effect in (("yeast", 0.19), ("pickrell", 0.5)):
        simulate = partial(thinned, source, 10, effect, 1, 0.1)
        yield f"{source}-weak-10v10", Cell(simulate, are_counts=True)


def _with_a_shifted_majority():
    """Normalisation, or a difference in depth, moves the unchanged genes off zero."""
    for percent in (10, 30):
        for source, effect in (("yeast", 0.6), ("pickrell", 1.15)):
            simulate = partial(thinned, source, 5, effect, 1, percent / 100, upward=1)
            yield f"{source}-{percent}-up-5v5", Cell(simulate, are_counts=True)
        simulate = partial(classes, "leukemia", (10, 10), percent / 100, upward=1)
        yield f"leukemia-{percent}-up-10v10", Cell(partial(centred, simulate))
    few = partial(classes, "normal", (10, 10), 0.3, n_genes=100, upward=1)
    yield "normal-30-up-100-genes", Cell(partial(centred, few))
    for percent in (20, 30):
        simulate = partial(counts_going_up, 6, percent / 100)
        yield f"nb-{percent}-up-6v6", Cell(simulate, are_counts=True)
    yield "nb-fifth-of-the-depth", Cell(shallow_class, are_counts=True)
    yield "nb-sums-of-cells", Cell(summed_cells, are_counts=True)
    units = np.arange(1200) // 100
    yield (
        "cells-induced",
        Cell(
            partial(induced_cells, units),
            arguments={"units": units, "blocks": units // 2},
            are_counts=True,
            normalizer={"normalization": "total", "min_count": 0},
        ),
    )


def _with_a_changed_majority():
    """Zero is right, though half of the genes or more have left it."""
    for source in ("normal", "leukemia"):
        for percent in (50, 70):
            simulate = partial(classes, source, (8, 8), percent / 100, upward=1)
            yield f"{source}-{percent}-one-way", Cell(simulate)
        yield f"{source}-70-alike", Cell(partial(shifted_alike, source, 0.7))
    strong = partial(classes, "normal", (4, 4), 0.7, scale=0.4, upward=0.5)
    yield "normal-70-strong", Cell(strong)
    weak = partial(classes, "normal", (10, 10), 0.5, scale=0.12, upward=1)
    yield "normal-half-one-way", Cell(weak)
    for name, upward in (("both-ways", 0.5), ("one-way", 1)):
        yield f"gibson-half-{name}", Cell(partial(half_of_the_genes, "gibson", upward))


def _proteins():
    """Real proteomics noise, with its own gaps. proteins.py makes proteins vanish."""
    for source in PROTEINS:
        for n in (3, 4, 8):
            simulate = partial(protein_study, source, n, "shifted", "")
            yield f"{source}-{n}v{n}", Cell(simulate)


def _repeated(simulate, share, rng):
    return simulate(share, rng)[:3]


class _Visits(UserDict):
    """The fit arguments of a simulation, which reads its study only when needed."""

    def __init__(self, simulate):
        self.simulate = simulate

    @property
    def data(self):
        study = self.simulate(0, np.random.default_rng(0))
        return {"covariates": study.covariates, "subjects": study.subjects}


def _with_subjects():
    """The visits are drawn once, since a cell's fit arguments are fixed."""
    for name, *plan in [*WITH_PEERS, *zip(REAL)]:
        simulate = partial(sham_arms, name)
        if plan:
            table = layout(name, *plan, np.random.default_rng(0))
            simulate = partial(simulated, name, table)
        parameters = {"design": FORMULAS.get(name, FORMULAS["between"])}
        yield (
            f"subjects-{name}",
            Cell(partial(_repeated, simulate), parameters, _Visits(simulate)),
        )


SHIFTED_MAJORITY = dict(_with_a_shifted_majority())
CELLS = {
    **dict(_with_signal()),
    **SHIFTED_MAJORITY,
    **dict(_with_a_changed_majority()),
    **{
        f"{name}-{suffix}": cell._replace(simulate=partial(cell.simulate, share))
        for name, cell in (*_with_and_without_signal(), *_with_subjects(), *_proteins())
        for suffix, share in (("null", 0), ("signal", 0.1))
    },
}
