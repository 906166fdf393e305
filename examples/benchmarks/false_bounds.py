"""How often FDPSelector's bounds fail on real noise, and what they cost beside BH.

    SKFDR_DATA=folder python examples/benchmarks/false_bounds.py --jobs 2

A study breaches the bounds if any list holds more false genes than max_false allows.
The lists are every top list, and those with p < 0.05 cut at ten sizes of the effect.
"""

import warnings
from functools import partial
from zlib import crc32

import numpy as np
import pandas as pd
from calibration_cells import CELLS, Cell, classes
from joblib import Parallel, delayed
from pages import markdown, read_options, show

from skfdr import BHSelector, FDPSelector
from skfdr.metrics import false_discovery_proportion

ALPHA = 0.1


def two_classes(source, size, share):
    return Cell(partial(classes, source, (size, size), share, n_genes=2000))


SETTINGS = {
    "Leukemia, 10 v 10": two_classes("leukemia", 10, 0.1),
    "Singh, 10 v 10": two_classes("singh", 10, 0.1),
    "Leukemia, 5 v 5": two_classes("leukemia", 5, 0.1),
    "Leukemia, covariates": CELLS["leukemia-covariates-signal"],
    "Leukemia, 10 pairs": CELLS["leukemia-pairs-signal"],
    "Leukemia, covariates, no effects": CELLS["leukemia-covariates-null"],
    "Singh, 10 v 10, no effects": two_classes("singh", 10, 0),
}


def is_breached(fit, truth):
    false_in_top_lists = np.cumsum(~truth[np.argsort(fit.ranking_)])
    sizes = np.abs(fit.effects_)
    cuts = np.quantile(sizes, np.linspace(0.5, 0.99, 10))
    lists = (sizes > cuts[:, None]) & (fit.pvalues_ < 0.05)
    return np.any(false_in_top_lists > fit.max_false_) or any(
        np.sum(chosen & ~truth) > fit.max_false(chosen) for chosen in lists
    )


def measure(name, n_runs, seed):
    warnings.simplefilter("ignore")
    cell, rows = SETTINGS[name], []
    for run in range(n_runs):
        X, y, truth = cell.simulate(
            np.random.default_rng([seed, crc32(name.encode()), run])
        )
        ours, peer = (
            selector.fit(X, y, **cell.arguments)
            for selector in (
                FDPSelector(alpha=ALPHA, random_state=run),
                BHSelector(alpha=ALPHA),
            )
        )
        lists = ours.get_support(), peer.get_support()
        rows.append(
            (
                *(false_discovery_proportion(truth, s) > ALPHA for s in lists),
                is_breached(ours, truth),
                *(np.sum(s & truth) for s in lists),
            )
        )
    above, peer_above, breached, found, peer_found = np.mean(rows, axis=0)
    return {
        "Over 10% false: `BHSelector`": f"{peer_above:.2f}",
        "`FDPSelector`": f"{above:.2f}",
        "Any bound breached": f"{breached:.2f}",
        "True genes over BH's": f"{found / peer_found:.2f}" if peer_found else "",
    }


def main():
    given = read_options(__doc__, runs=300)
    rows = Parallel(given.jobs)(
        delayed(measure)(name, given.runs, given.seed) for name in SETTINGS
    )
    text = markdown(pd.DataFrame(rows, index=list(SETTINGS)), "Real noise")
    show(text, "effect-sizes.md", "false_bounds.py", given.update)


if __name__ == "__main__":
    main()
