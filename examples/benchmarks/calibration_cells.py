"""The simulated studies of calibration.py. Each returns ``X, y, truth``."""

import os
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from skfdr.datasets import load_golub, make_odp_scenario


class Cell(NamedTuple):
    simulate: Callable
    n_runs: int = 200
    needs_data_folder: bool = False


def add_signal(noise, sizes, share, rng, scale=0.2):
    """Shift a share of the genes in group 1 by Gamma(4, scale), 3 in 4 upward."""
    y = np.repeat(np.arange(len(sizes)), sizes)
    n_genes = noise.shape[1]
    truth = np.arange(n_genes) < round(share * n_genes)
    signs = rng.choice([1, -1], n_genes, p=[0.75, 0.25])
    shifts = truth * signs * rng.gamma(4, scale, n_genes)
    return noise + np.outer(y == 1, shifts), y, truth


def gene_scales(n_genes, rng):
    """Standard deviations from the moderated F's own prior: 0.3, with 4 df."""
    return 0.3 * np.sqrt(4 / rng.chisquare(4, n_genes))


def scenario(name, rng):
    return make_odp_scenario(name, random_state=rng)


def normal(sizes, n_genes, share, rng):
    noise = rng.normal(size=(sum(sizes), n_genes)) * gene_scales(n_genes, rng)
    return add_signal(noise, sizes, share, rng)


def noisy_class(sizes, n_genes, share, rng):
    """Every gene's noise is 1.3 times as large in group 0."""
    noise = rng.normal(size=(sum(sizes), n_genes)) * gene_scales(n_genes, rng)
    noise[: sizes[0]] *= 1.3
    return add_signal(noise, sizes, share, rng)


def heavy_tails(sizes, n_genes, share, rng):
    noise = rng.standard_t(4, (sum(sizes), n_genes)) * gene_scales(n_genes, rng)
    return add_signal(noise / np.sqrt(2), sizes, share, rng)


def log_counts(sizes, n_genes, share, rng):
    """log(1 + negative binomial counts), of which nearly half are zero."""
    baseline = np.tile(rng.normal(0, 1.5, n_genes), (sum(sizes), 1))
    log_means, y, truth = add_signal(baseline, sizes, share, rng, scale=0.4)
    counts = rng.poisson(np.exp(log_means) * rng.gamma(2, 0.5, log_means.shape))
    return np.log1p(counts), y, truth


@cache
def one_class(source):
    """The samples of a study's largest class, among which nothing differs by design."""
    if source == "golub":
        X, y = load_golub(return_X_y=True)
    else:
        name = {"leukemia": "leukemia_all.csv.gz", "prostate": "prostate.csv.gz"}[
            source
        ]
        X = pd.read_csv(Path(os.environ["SKFDR_DATA"], name), index_col=0)
        y = X.pop("label")
    return np.asarray(X)[np.asarray(y) == pd.Series(y).mode()[0]]


def real_noise(source, shuffled, share, rng):
    """1,000 genes and 8 against 8 samples, all drawn at random from one class."""
    values = one_class(source)
    samples = rng.choice(values.shape[0], 16, replace=False)
    genes = rng.choice(values.shape[1], 1000, replace=False)
    noise = values[np.ix_(samples, genes)]
    if shuffled:
        noise = rng.permuted(noise, axis=0)
    return add_signal(noise, (8, 8), share, rng)


def _cells():
    studies = {
        f"normal-{n}v{n}-{n_genes}": Cell(partial(normal, (n, n), n_genes))
        for n_genes in (100, 2000)
        for n in (3, 5, 10, 50)
    }
    studies["unbalanced-4v16"] = Cell(partial(normal, (4, 16), 2000))
    studies["t4-10v10"] = Cell(partial(heavy_tails, (10, 10), 2000))
    studies["counts-10v10"] = Cell(partial(log_counts, (10, 10), 2000))
    studies["counts-4v16"] = Cell(partial(log_counts, (4, 16), 2000))
    studies["noisy-4v16"] = Cell(partial(noisy_class, (4, 16), 2000))
    for source in ("leukemia", "golub", "prostate"):
        noise, outside = partial(real_noise, source), source != "golub"
        studies[f"{source}-shuffled"] = Cell(partial(noise, True), 200, outside)
        # Correlation makes the false discovery proportion vary more from run to run.
        studies[f"{source}-correlated"] = Cell(partial(noise, False), 500, outside)

    for name in "abcd":
        yield f"scenario-{name}", Cell(partial(scenario, name), 50)
    for name, cell in studies.items():
        for suffix, share in (("null", 0), ("signal", 0.1)):
            simulate = partial(cell.simulate, share)
            yield f"{name}-{suffix}", cell._replace(simulate=simulate)


CELLS = dict(_cells())
