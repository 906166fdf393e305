"""Whether intervals cover, and whether min_effect keeps the FDR, on real noise.

    SKFDR_DATA=folder python examples/benchmarks/effect_sizes.py --jobs 2

The peer of min_effect is BHSelector("moderated"), whose p-values are limma's treat's.
"""

import warnings
from itertools import product
from zlib import crc32

import numpy as np
import pandas as pd
from calibration_cells import labels
from calibration_noise import draw, draw_effects
from joblib import Parallel, delayed
from pages import markdown, read_options, show
from sklearn.base import clone

from skfdr import BHSelector, ODPSelector, QValueEstimator
from skfdr.metrics import false_discovery_proportion

ALPHA, N_GENES, THRESHOLD = 0.1, 2000, 0.5
PEER = '`BHSelector("moderated")`'
SELECTORS = {
    PEER: BHSelector("moderated"),
    '`QValueEstimator("moderated")`': QValueEstimator("moderated"),
    "`ODPSelector`": ODPSelector(),
    '`ODPSelector(noise="correlated")`': ODPSelector(noise="correlated"),
}
NOISE = [("leukemia", 4), ("leukemia", 10), ("golub", 8)]
# The shares of the genes whose effect is beyond the threshold, at it, and inside it.
SHARES = [(0.1, 0.1, 0.1), (0.1, 0.9, 0), (0, 0.3, 0.3)]


def studies(source, size, effects_of, n_runs, seed):
    """Each is the run's number, X, y and the true effects."""
    warnings.simplefilter("ignore")
    y = labels((size, size))
    for run in range(n_runs):
        rng = np.random.default_rng([seed, crc32(source.encode()), size, run])
        effects = effects_of(rng)
        yield run, draw(source, y.size, N_GENES, rng) + np.outer(y, effects), y, effects


def coverage(source, size, n_runs, seed):
    def effects_of(rng):
        return draw_effects(N_GENES, 0.1, rng)

    rows = []
    for run, X, y, effects in studies(source, size, effects_of, n_runs, seed):
        for name, selector in SELECTORS.items():
            fit = clone(selector).set_params(random_state=run).fit(X, y)
            table = fit.effect_summary()
            true = effects[table.index.str[1:].astype(int)]
            covered = (table["lower"] <= true) & (true <= table["upper"])
            rows.append((name, f"{source} {size}", covered.mean()))
    return rows


def beyond_threshold(source, size, shares, n_runs, seed):
    def effects_of(rng):
        beyond, at, inside = (round(share * N_GENES) for share in shares)
        sizes = np.r_[1 + rng.gamma(4, 0.4, beyond), np.ones(at), rng.random(inside)]
        sizes = np.pad(THRESHOLD * sizes, (0, N_GENES - sizes.size))
        return sizes * rng.choice([-1, 1], N_GENES)

    rows = []
    for run, X, y, effects in studies(source, size, effects_of, n_runs, seed):
        truth = np.abs(effects) > THRESHOLD
        for name, selector in SELECTORS.items():
            fit = clone(selector).set_params(
                alpha=ALPHA, min_effect=THRESHOLD, random_state=run
            )
            found = fit.fit(X, y).get_support()
            false = false_discovery_proportion(truth, found)
            rows.append((name, f"{source} {size} {shares}", false, sum(found & truth)))
    return rows


def span(values, digits=2):
    low, high = (values.groupby("method").agg(end) for end in ("min", "max"))
    return low.map(f"{{:.{digits}f}} to ".format) + high.map(f"{{:.{digits}f}}".format)


def main():
    given = read_options(__doc__, runs=40)

    def run(job, cells, columns):
        parts = Parallel(given.jobs)(
            delayed(job)(*cell, given.runs, given.seed) for cell in cells
        )
        rows = [row for part in parts for row in part]
        results = pd.DataFrame(rows, columns=["method", "cell", *columns])
        cells = results.groupby(["method", "cell"]).agg(["mean", "sem"])
        print(cells.round(3).to_string(), end="\n\n")
        return cells

    covered = run(coverage, NOISE, ["covered"])["covered", "mean"]
    cells = [(*noise, shares) for noise, shares in product(NOISE, SHARES)]
    results = run(beyond_threshold, cells, ["false", "found"])
    found = results["found", "mean"]
    table = {
        "Coverage of 95% intervals": span(covered),
        "FDR with `min_effect`, for 0.10": span(results["false", "mean"]),
        "True genes over treat's": span(found.div(found[PEER], level="cell")),
    }
    text = markdown(pd.DataFrame(table).loc[list(SELECTORS)], "Selector")
    show(text, "effect-sizes.md", "effect_sizes.py", given.update)


if __name__ == "__main__":
    main()
