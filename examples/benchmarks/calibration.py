"""The true FDR and the true discoveries of the estimators, in simulated studies.

    python examples/benchmarks/calibration.py --jobs 2 --output calibration.csv
    python examples/benchmarks/calibration.py --cells "golub-*" --estimators odp bh

Cells on real noise other than Golub's read the folder that SKFDR_DATA names. Counts go
through CountNormalizer first. The R peers run on the cells they are made for, if R has
them. A run's data and resamples depend only on the seed, the cell and the run's number,
so a part of the benchmark repeats the figures of the whole.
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
from calibration_cells import CELLS, SHIFTED_MAJORITY, needs_data_folder
from calibration_peers import PEERS, has_r, peer_qvalues
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.feature_selection import SelectFdr

import skfdr
from skfdr.metrics import false_discovery_proportion

ALPHAS = (0.05, 0.1)
ESTIMATORS = {
    "odp": skfdr.ODPSelector(),
    "odp-equal": skfdr.ODPSelector(noise="equal"),
    "odp-zero": skfdr.ODPSelector(baseline="zero"),
    "odp-correlated": skfdr.ODPSelector(noise="correlated"),
    "odp-informative": skfdr.ODPSelector(missing="informative"),
    "odp-permutation": skfdr.ODPSelector(null="permutation"),
    "odp-rotation": skfdr.ODPSelector(null="rotation"),
    "odp-storey": skfdr.ODPSelector(method="storey", n_resamples=1000),
    "odp-storey-raw": skfdr.ODPSelector(
        method="storey", null="raw_bootstrap", n_resamples=100
    ),
    "moderated-q": skfdr.QValueEstimator("moderated"),
    "trend-q": skfdr.QValueEstimator("trend"),
    "trend-majority-bh": skfdr.BHSelector("trend", baseline="majority"),
    "plain": skfdr.BHSelector("trend", noise="unequal", baseline="auto"),
    "correlated-q": skfdr.QValueEstimator("moderated", noise="correlated"),
    "correlated-bh": skfdr.BHSelector("moderated", noise="correlated"),
    "unequal-bh": skfdr.BHSelector("moderated", noise="unequal"),
    "qvalue": skfdr.QValueEstimator(),
    "bh": skfdr.BHSelector(),
    **{
        f"bh-{null}": skfdr.BHSelector(null=null)
        for null in ("permutation", "bootstrap", "rotation")
    },
    "sam": skfdr.SAMSelector(),
    "bum": skfdr.BUMSelector(),
    "local-fdr": skfdr.LocalFDR(),
    "ebs": skfdr.EBSScreener(),
    "westfall-young": skfdr.WestfallYoungSelector(),
    "select-fdr": SelectFdr(),
}
ON_FEW = ["normal-10v10-*", "counts-4v16-*", "leukemia-correlated-*"]
EVERY_NULL = ["*-contrast-*", "normal-interaction-*", "leukemia-interaction-*"]
# Unless estimators are named, each runs on these cells.
DEFAULT_CELLS = {
    "odp": ["*"],
    "odp-correlated": [name for name in CELLS if "subjects" not in name],
    "moderated-q": ["*"],
    "plain": ["*"],
    "odp-informative": ["ionstar-*", "cptac-*", "*-missing-*"],
    "odp-equal": ["*-4v16-signal", "*-quieter-*-signal", "*-correlated-signal"],
    "correlated-q": ["*-weak-*", "*-half-*", "*-along-*", "*-200-genes-*"],
    "odp-zero": [*SHIFTED_MAJORITY, "*-one-way", "*-alike"],
    "trend-majority-bh": [*SHIFTED_MAJORITY, "*-depths-*"],
    "unequal-bh": ["*-noisier-*", "*-quieter-*"],
    "select-fdr": [
        "*-weak-*",
        "*-correlated-*",
        "*-noisier-4v16-*",
        "yeast-*",
        "pickrell-*",
        "*-up-*",
    ],
    "bh": ON_FEW + EVERY_NULL,
    **dict.fromkeys(["bh-permutation", "bh-bootstrap", "bh-rotation"], EVERY_NULL),
    **dict.fromkeys(["odp-permutation", "odp-rotation"], EVERY_NULL),
    **dict.fromkeys(
        ["qvalue", "sam", "bum", "local-fdr", "ebs", "westfall-young"], ON_FEW
    ),
    **PEERS,
}


def matches(cell, patterns):
    return any(fnmatch(cell, pattern) for pattern in patterns)


def default_runs(cell):
    """The false discovery proportion varies most without signal, or on real noise."""
    if cell.endswith("-null"):
        return 50
    return (
        30
        if matches(
            cell,
            ["normal-*", "scenario-*", "t4-*", "counts-*", "nb-*", "subjects-[bwi]*"],
        )
        else 70
    )


def simulate(cell, seed, run):
    """A study, and the seed of its resamples."""
    rng = np.random.default_rng([seed, crc32(cell.encode()), run])
    return CELLS[cell].simulate(rng), int(rng.integers(2**32))


def outcome(truth, selected):
    return false_discovery_proportion(truth, selected), np.sum(selected & truth)


def run_once(cell, estimators, seed, run):
    """One data set, and one fit of each estimator to serve both alphas."""
    (X, y, truth), resampling_seed = simulate(cell, seed, run)
    kept, rows = np.arange(truth.size), []
    if CELLS[cell].are_counts:
        normalizer = skfdr.CountNormalizer(**CELLS[cell].normalizer)
        X, kept = normalizer.fit_transform(X), normalizer.get_feature_names_out(kept)
    for name in estimators:
        selector = clone(ESTIMATORS[name]).set_params(**CELLS[cell].parameters)
        if "random_state" in selector.get_params():
            selector.set_params(random_state=resampling_seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            selector.fit(X, y, **CELLS[cell].arguments)
        for alpha in ALPHAS:
            selected = np.zeros(truth.size, dtype=bool)
            selected[kept.astype(int)] = selector.set_params(alpha=alpha).get_support()
            rows.append((name, alpha, *outcome(truth, selected), bool(caught)))
    return rows


def run_peer(cell, peer, seed, runs):
    studies = [simulate(cell, seed, run)[0] for run in runs]
    return [
        (peer, alpha, *outcome(truth, q <= alpha), False)
        for (*_, truth), q in zip(
            studies, peer_qvalues(peer, cell, studies), strict=True
        )
        for alpha in ALPHAS
    ]


def measure(cell, estimators, n_runs, seed, n_jobs):
    ours = [name for name in estimators if name in ESTIMATORS]
    tasks = [
        delayed(run_peer)(cell, peer, seed, runs)
        for peer in estimators
        if matches(cell, PEERS.get(peer, ())) and (peer == "true-odp" or has_r())
        for runs in np.array_split(np.arange(n_runs), min(n_runs, 2))
    ]
    tasks += [delayed(run_once)(cell, ours, seed, run) for run in range(n_runs)]
    outcomes = pd.DataFrame(
        [(cell, *row) for rows in Parallel(n_jobs)(tasks) for row in rows],
        columns=["cell", "estimator", "alpha", "proportion", "found", "warned"],
    )
    return outcomes.groupby(["cell", "estimator", "alpha"], sort=False).agg(
        runs=("proportion", "size"),
        fdr=("proportion", "mean"),
        fdr_error=("proportion", "sem"),
        true_discoveries=("found", "mean"),
        warned=("warned", "mean"),
    )


def report(results):
    """A cell's line: each FDR at 0.10, its standard error and the true discoveries."""
    return "; ".join(
        f"{row.Index[1]} {row.fdr:.3f} ({row.fdr_error:.3f}) {row.true_discoveries:.1f}"
        for row in results.xs(0.1, level="alpha").itertuples()
    )


def parse_arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--cells", nargs="+", default=["*"], help="names, or patterns such as '*-null'")
    add("--estimators", nargs="+", choices=[*ESTIMATORS, *PEERS])
    add("--runs", type=int, help="per cell; by default 30 to 70, by the cell")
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
    for name in CELLS:
        if not matches(name, arguments.cells):
            continue
        if needs_data_folder(name) and not os.environ.get("SKFDR_DATA"):
            print(f"{name}: skipped, as SKFDR_DATA is not set", file=sys.stderr)
            continue
        n_runs = arguments.runs or default_runs(name)
        estimators = arguments.estimators or [
            estimator
            for estimator, cells in DEFAULT_CELLS.items()
            if matches(name, cells)
        ]
        parts.append(measure(name, estimators, n_runs, arguments.seed, arguments.jobs))
        print(f"{name}: {report(parts[-1])}", flush=True)
        if arguments.output:
            pd.concat(parts).to_csv(arguments.output, float_format="%.4g")


if __name__ == "__main__":
    main()
