"""The FDR and the true genes of design="survival", beside Cox's test with BH.

    SKFDR_DATA=folder python examples/benchmarks/survival.py --jobs 2

A hidden risk sets the hazard, and a tenth of 1,000 genes follow it. In the `confounded`
cells a covariate drives both the hazard and every gene, and is adjusted for. Real genes
are those of the lymphoma study, given to other patients at random. The peer is Cox's
score test, which gives nearly the list of a loop over coxph. With --speed, one fit to
that study is timed against the loop itself, which needs R.
"""

import os
import subprocess
import timeit
import warnings
from functools import partial
from itertools import product
from pathlib import Path
from zlib import crc32

import numpy as np
import pandas as pd
from calibration_noise import one_class, read_study
from joblib import Parallel, delayed
from pages import markdown, read_options, show
from scipy import optimize, stats

import skfdr
from skfdr.metrics import false_discovery_proportion

ALPHA, N_GENES, PEER = 0.1, 1000, "Cox with BH"
SELECTORS = {
    "`BHSelector`": skfdr.BHSelector(design="survival"),
    "`ODPSelector`": skfdr.ODPSelector(design="survival", random_state=0),
}
CELLS = list(
    product(
        ["normal", "real", "real, confounded"], [40, 80, 240], [0.3, 0.7], [False, True]
    )
)
LOOP = """
study <- read.csv(commandArgs(TRUE), row.names = 1)
y <- survival::Surv(study$meta_time, study$label)
cat(system.time(for (x in study[-(1:2)]) survival::coxph(y ~ x))[["elapsed"]])
"""


def simulate(genes, n, censored, has_signal, rng):
    """X, the events and times, the covariate or None, and the truth."""
    X = rng.normal(size=(n, N_GENES))
    if genes != "normal":
        values = one_class("lymphoma")
        X = values[rng.permutation(240)[:n]][:, rng.permutation(3000)[:N_GENES]]
        X = X / values.std(axis=0).mean()
    risk, covariate = rng.normal(size=(2, n))
    truth = (np.arange(N_GENES) < N_GENES // 10) & has_signal
    # The effects shrink as the events grow, so that every cell has some power.
    sizes = rng.gamma(8, 1 / 8, N_GENES) * 5 / np.sqrt(n * (1 - censored))
    X += np.outer(risk, truth * sizes * rng.choice([-1, 1], N_GENES))
    log_hazards = 1.5 * risk
    if confounded := genes.endswith("confounded"):
        X += np.outer(covariate, rng.normal(0, 0.7, N_GENES))
        log_hazards += covariate
    times, waits = rng.exponential(np.exp(-log_hazards)), rng.exponential(size=n)
    ends = waits * np.quantile(times / waits, 1 - censored)
    y = np.c_[times < ends, np.minimum(times, ends)]
    return X, y, covariate if confounded else None, truth


def cox_score_pvalues(X, y, covariate):
    """By the plain formulas, for times without ties and at most one covariate."""
    events, times = y[:, 0] == 1, y[:, 1]
    at_risk = times >= times[events, None]
    z = np.zeros(times.size) if covariate is None else covariate

    def loss(b):
        return np.log(at_risk @ np.exp(b * z)).sum() - b * z[events].sum()

    shares = at_risk * np.exp(optimize.fminbound(loss, -20, 20) * z)
    shares /= shares.sum(axis=1, keepdims=True)

    def information(a, b):
        return np.sum(shares @ (a * b) - (shares @ a) * (shares @ b), axis=0)

    z, variances = z[:, None], information(X, X)
    if covariate is not None:
        variances -= information(X, z) ** 2 / information(z, z)
    return stats.chi2.sf(np.sum(X[events] - shares @ X, axis=0) ** 2 / variances, 1)


def measure(cell, n_runs, seed):
    warnings.simplefilter("ignore")
    rows = []
    for run in range(n_runs):
        rng = np.random.default_rng([seed, crc32(repr(cell).encode()), run])
        X, y, covariate, truth = simulate(*cell, rng)
        fits = {n: s.fit(X, y, covariates=covariate) for n, s in SELECTORS.items()}
        fits[PEER] = skfdr.BHSelector().fit_pvalues(cox_score_pvalues(X, y, covariate))
        for name, fit in fits.items():
            selected = fit.qvalues_ <= ALPHA
            false = false_discovery_proportion(truth, selected)
            rows.append((*cell, name, false, np.sum(selected & truth)))
    return rows


def report(results):
    cells = results.groupby(["genes", "n", "censored", "signal", "method"]).agg(
        fdr=("false", "mean"), error=("false", "sem"), found=("found", "mean")
    )
    cells["holds"] = cells["fdr"] <= ALPHA + 2 * cells["error"]
    print(cells.unstack().round(3).to_string(), end="\n\n")
    wide = cells.unstack()
    signal = wide.xs(True, level="signal")
    fair = signal["found"][signal["holds", PEER].astype(bool)]
    ratios = fair.div(fair[PEER], axis="index")
    rows = {
        method: {
            "Holds in": f"{wide['holds', method].sum()} of {len(wide)}",
            "Highest FDR": f"{wide['fdr', method].max():.2f}",
            "Mean FDR with signal": f"{signal['fdr', method].mean():.3f}",
            "True genes over Cox's": "{:.2f} ({:.2f} to {:.2f})".format(
                *ratios[method].agg(["mean", "min", "max"])
            ),
        }
        for method in [*SELECTORS, PEER]
    }
    return markdown(pd.DataFrame(rows).T, "Method")


def time_against_coxph():
    X, events, samples = read_study("surv_dlbcl")
    path = Path(os.environ["SKFDR_DATA"], "surv_dlbcl.csv.gz")
    loop = float(subprocess.check_output(["Rscript", "-e", LOOP, path]))
    fit = partial(SELECTORS["`BHSelector`"].fit, X, np.c_[events, samples["meta_time"]])
    ours = np.median(timeit.repeat(fit, number=1, repeat=15))
    print(f"coxph {loop:.1f} s, BHSelector {ours:.3f} s: {loop / ours:.0f} times")


def main():
    given = read_options(__doc__, runs=60, speed="time a fit against coxph")
    if given.speed:
        return time_against_coxph()
    parts = Parallel(given.jobs)(
        delayed(measure)(cell, given.runs, given.seed) for cell in CELLS
    )
    columns = ["genes", "n", "censored", "signal", "method", "false", "found"]
    text = report(pd.DataFrame([r for rows in parts for r in rows], columns=columns))
    show(text, "survival.md", "survival.py", given.update)
    return None


if __name__ == "__main__":
    main()
