"""The true FDR and the true discoveries of every estimator, in simulated studies.

    python examples/benchmarks/calibration.py --jobs 2 --output calibration.csv
    python examples/benchmarks/calibration.py --cells "golub-*" --estimators odp bh

The leukemia and prostate cells read their data from the folder that SKFDR_DATA names.
A run's data and resamples depend only on the seed, the cell and the run's number, so
a part of the benchmark repeats the figures of the whole.
"""

import argparse
import os
import sys
import warnings
from fnmatch import fnmatch
from pathlib import Path
from zlib import crc32

import numpy as np
import pandas as pd
from calibration_cells import CELLS
from joblib import Parallel, delayed
from sklearn.base import clone

import skfdr
from skfdr.exceptions import FallbackWarning
from skfdr.metrics import false_discovery_proportion

ALPHAS = (0.05, 0.1)
ESTIMATORS = {
    "odp": skfdr.ODPSelector(),
    "moderated-q": skfdr.QValueEstimator("moderated"),
    "odp-storey": skfdr.ODPSelector(method="storey", n_resamples=1000),
    "qvalue": skfdr.QValueEstimator(),
    "bh": skfdr.BHSelector(),
    "sam": skfdr.SAMSelector(),
    "bum": skfdr.BUMSelector(),
    "local-fdr": skfdr.LocalFDR(),
    "ebs": skfdr.EBSScreener(),
    "westfall-young": skfdr.WestfallYoungSelector(),
}


def run_once(cell, estimators, seed, run):
    """One data set, and one fit of each estimator to serve both alphas."""
    rng = np.random.default_rng([seed, crc32(cell.encode()), run])
    X, y, truth = CELLS[cell].simulate(rng)
    resampling_seed, rows = int(rng.integers(2**32)), []
    for name in estimators:
        selector = clone(ESTIMATORS[name])
        if "random_state" in selector.get_params():
            selector.set_params(random_state=resampling_seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FallbackWarning)
            selector.fit(X, y)
        fell_back = any(warning.category is FallbackWarning for warning in caught)
        for alpha in ALPHAS:
            selected = selector.set_params(alpha=alpha).get_support()
            proportion = false_discovery_proportion(truth, selected)
            rows.append((name, alpha, proportion, np.sum(selected & truth), fell_back))
    return rows


def measure(cell, estimators, n_runs, seed, n_jobs):
    runs = Parallel(n_jobs)(
        delayed(run_once)(cell, estimators, seed, run) for run in range(n_runs)
    )
    outcomes = pd.DataFrame(
        [(cell, *row) for rows in runs for row in rows],
        columns=["cell", "estimator", "alpha", "proportion", "found", "fell_back"],
    )
    return outcomes.groupby(["cell", "estimator", "alpha"], sort=False).agg(
        runs=("proportion", "size"),
        fdr=("proportion", "mean"),
        fdr_error=("proportion", "sem"),
        true_discoveries=("found", "mean"),
        fallbacks=("fell_back", "mean"),
    )


def markdown(results, alpha):
    """A row a cell and a column an estimator: FDR (its error), true discoveries."""
    chosen = results.xs(alpha, level="alpha")
    lines = [["Cell", *chosen.index.unique("estimator")]]
    lines.append(["---"] * len(lines[0]))
    for cell, rows in chosen.groupby("cell", sort=False):
        lines.append([cell])
        for row in rows.itertuples():
            found = "" if cell.endswith("null") else f" {row.true_discoveries:.1f}"
            lines[-1].append(f"{row.fdr:.3f} ({row.fdr_error:.3f}){found}")
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def parse_arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--cells", nargs="+", default=["*"], help="names, or patterns such as '*-null'")
    add("--estimators", nargs="+", default=list(ESTIMATORS), choices=ESTIMATORS)
    add("--runs", type=int, help="per cell; by default 50 to 500, by the cell")
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=1)
    add("--output", type=Path, help="a CSV file, rewritten after each cell")
    arguments = parser.parse_args()
    for pattern in arguments.cells:
        if not any(fnmatch(cell, pattern) for cell in CELLS):
            parser.error(f"no cell matches {pattern!r}; there are {', '.join(CELLS)}")
    return arguments


def main():
    arguments, parts = parse_arguments(), []
    for name, cell in CELLS.items():
        if not any(fnmatch(name, pattern) for pattern in arguments.cells):
            continue
        if cell.needs_data_folder and not os.environ.get("SKFDR_DATA"):
            print(f"{name}: skipped, as SKFDR_DATA is not set", file=sys.stderr)
            continue
        n_runs = arguments.runs or cell.n_runs
        print(f"{name}: {n_runs} runs", file=sys.stderr)
        parts.append(
            measure(name, arguments.estimators, n_runs, arguments.seed, arguments.jobs)
        )
        if arguments.output:
            pd.concat(parts).to_csv(arguments.output, float_format="%.6g")
    for alpha in ALPHAS if parts else ():
        print(f"\nalpha = {alpha}: true FDR (standard error) and true discoveries\n")
        print(markdown(pd.concat(parts), alpha))


if __name__ == "__main__":
    main()
