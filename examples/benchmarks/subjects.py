"""The true FDR, the power and the speed of subjects=, beside its peers.

    SKFDR_DATA=folder python examples/benchmarks/subjects.py --jobs 2
    python examples/benchmarks/subjects.py --peers --runs 4 --jobs 2
    python examples/benchmarks/subjects.py --speed

Each gene has its own correlation within subjects, from a Beta(2, 2). The oracle is the
moderated test that knows those, and the prior of the variances. The peers are R's
duplicateCorrelation and lmerTest, each with the Benjamini-Hochberg rule.
"""

import os
import subprocess
import tempfile
import tracemalloc
import warnings
from itertools import product
from pathlib import Path
from timeit import repeat
from zlib import crc32

import numpy as np
import pandas as pd
from calibration import ALPHAS, outcome
from formulaic import model_matrix
from joblib import Parallel, delayed
from pages import read_options
from scipy import stats
from subject_cells import FORMULAS, REAL, WITH_PEERS, layout, sham_arms, simulated

from skfdr import BHSelector, ODPSelector
from skfdr.procedures import adjust_pvalues

VISITS = "balanced", "dropouts", "partly paired"


def simulate(cell, share, seed, run, **options):
    rng = np.random.default_rng([seed, crc32(repr((cell, share)).encode()), run])
    if cell[0] in REAL:
        return sham_arms(cell[0], share, rng)
    return simulated(cell[0], layout(*cell, rng), share, rng, **options)


def oracle(study):
    """By generalised least squares, with the correlations rounded to 40 levels."""
    table = study.covariates.assign(y=pd.Categorical(study.y))
    models = [np.asarray(model_matrix(formula, table)) for formula in study.design]
    same = study.subjects[:, None] == study.subjects
    sizes, sums = same.sum(axis=1), np.empty((2, study.X.shape[1]))
    levels = np.round(4 * np.log(study.correlations / (1 - study.correlations)))
    for level in np.unique(levels):
        ratio, genes = np.exp(level / 4), levels == level
        white = np.eye(len(same)) - same * (1 - (1 + ratio * sizes) ** -0.5) / sizes
        values = white @ study.X[:, genes] * np.sqrt(1 + ratio)
        for own, model in zip(sums, models, strict=True):
            own[genes] = np.linalg.lstsq(white @ model, values, rcond=None)[1]
    df, k = len(same) - models[0].shape[1] + 4, models[0].shape[1] - models[1].shape[1]
    return stats.f.sf((sums[1] - sums[0]) / k / ((sums[0] + 4 * 0.3**2) / df), k, df)


def r_peer(peer, study):
    """Each gene's p-value, effect and standard error, and the seconds for them all."""
    term = "y:visit" if "*" in study.design[0] else "y"
    table = study.covariates.assign(y=study.y, subject=study.subjects)
    with tempfile.TemporaryDirectory() as folder:
        path, script = Path(folder, "study.csv"), Path(__file__).with_suffix(".R")
        table.join(pd.DataFrame(study.X).add_prefix("g")).to_csv(path, index=False)
        command = ["Rscript", script, peer, path, term, study.design[0]]
        subprocess.run(command, check=True)
        return pd.read_csv(path).to_numpy().T


def run_once(cell, share, seed, run, peers):
    warnings.simplefilter("ignore")
    study, moderated = simulate(cell, share, seed, run), BHSelector("moderated")
    qvalues = {
        "odp": study.fit(ODPSelector(random_state=run)).qvalues_,
        "moderated": study.fit(moderated).qvalues_,
    }
    if share and study.correlations is not None:
        qvalues["ignored"] = study.fit(moderated, None).qvalues_
        qvalues["oracle"] = adjust_pvalues(oracle(study))
        if cell[0] != "between":
            qvalues["blocks or units"] = study.fit(moderated, "blocks").qvalues_
        elif cell[2] == "balanced":
            plain = BHSelector("moderated").fit(study.X, study.y, units=study.subjects)
            qvalues["blocks or units"] = plain.qvalues_
    qvalues |= {peer: adjust_pvalues(r_peer(peer, study)[0]) for peer in peers}
    return [
        (*cell, share, name, alpha, *outcome(study.truth, q <= alpha))
        for (name, q), alpha in product(qvalues.items(), ALPHAS)
    ]


def measure(cells, shares, given, peers=()):
    tasks = product(cells, shares, range(given.runs))
    parts = Parallel(given.jobs)(
        delayed(run_once)(cell, share, given.seed, run, peers)
        for cell, share, run in tasks
    )
    keys = ["question", "subjects", "visits", "share", "method", "alpha"]
    rows = pd.DataFrame(
        [row for part in parts for row in part], columns=[*keys, "fdp", "true"]
    )
    return rows.groupby(keys).agg(
        fdr=("fdp", "mean"), error=("fdp", "sem"), true=("true", "mean")
    )


def print_error_rates(results):
    rows = results.reset_index().query("method in ('odp', 'moderated')")
    is_real = rows["question"].isin(REAL)
    print(rows[~is_real].pivot_table("fdr", ["method", "alpha"], "share").round(3))
    over = rows["fdr"] > rows["alpha"] + 2 * rows["error"]
    print(f"Over the pass mark in {over.sum()} of {len(rows)}; these, and the real:")
    print(rows[over | is_real].round(3).to_string(index=False))
    table = results.xs((0.1, 0.05), level=("share", "alpha"))
    found = table["true"].unstack("method").round(1)
    print(
        found.assign(
            ignored_fdr=table["fdr"].unstack("method")["ignored"].round(2)
        ).to_string()
    )


def print_effects(seed):
    for cell in [("between", 50, "dropouts"), ("within", 60, "partly paired")]:
        study = simulate(cell, 0.1, seed, 0, n_genes=400)
        _, effects, errors, _ = r_peer("lmerTest", study)
        fitted = study.fit(BHSelector("f"))
        own = fitted.effect_summary(selected=False).iloc[fitted.ranking_ - 1]
        gaps = (
            np.abs(own["effect"] - effects) / errors,
            np.abs(own["standard_error"] / errors - 1),
        )
        print(
            cell,
            "against lmerTest, median and 95%: effects in standard errors, then errors",
        )
        print(np.quantile(gaps, [0.5, 0.95], axis=1).T.round(3))
    for cell in product(["between", "within"], [6, 50], VISITS):
        covered = []
        for run in range(10):
            study = simulate(cell, 0.1, seed, run)
            fitted = study.fit(BHSelector("moderated"))
            own = fitted.effect_summary(selected=False).iloc[fitted.ranking_ - 1]
            covered.append(
                (own["lower"] < study.effects) & (study.effects < own["upper"])
            )
        print(cell, f"95% intervals cover {np.mean(covered):.3f}")


def print_speed(seed):
    study = simulate(("between", 16, "balanced"), 0.1, seed, 0, n_genes=20_000)
    peer = r_peer("limma", study)[3, 0]
    for selector in (ODPSelector(), BHSelector("moderated")):
        own, plain = (
            min(repeat(lambda: study.fit(selector, ids), number=1, repeat=7))  # noqa: B023
            for ids in ("subjects", None)
        )
        print(
            f"{type(selector).__name__}, 48 x 20,000: {own:.3f} s, {own / plain:.1f} "
            f"times a plain fit; R's limma takes {peer / own:.0f} times as long"
        )
    for n_subjects, missing in product([1000, 10_000], [0, 0.05]):
        study = simulate(("between", n_subjects, "dropouts"), 0.1, seed, 0)
        study.X[np.random.default_rng(seed).random(study.X.shape) < missing] = np.nan
        tracemalloc.start()
        seconds = repeat(lambda: study.fit(ODPSelector()), number=1, repeat=1)[0]  # noqa: B023
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            n_subjects, f"subjects, {missing:.0%} NaN: {seconds:.1f} s, {peak >> 20} MB"
        )


def main():
    given = read_options(
        __doc__, runs=30, peers="compare with R, which is slow", speed="time it"
    )
    if given.speed:
        print_speed(given.seed)
    elif given.peers:
        results = measure(WITH_PEERS, [0.1], given, ("limma", "lmerTest"))
        print(results.xs(0.05, level="alpha").round(3).to_string())
        print_effects(given.seed)
    else:
        real = [(study, 0, "real") for study in REAL if os.environ.get("SKFDR_DATA")]
        print_error_rates(
            measure([*product(FORMULAS, [6, 22, 100], VISITS), *real], [0, 0.1], given)
        )


if __name__ == "__main__":
    main()
