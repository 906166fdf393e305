"""The FDR and the true genes of design="survival", beside Cox's test with BH.

    SKFDR_DATA=folder python examples/benchmarks/survival.py --jobs 2

A hidden risk sets the hazard, and a tenth of 1,000 genes follow it. In the `confounded`
cells a covariate drives both the hazard and every gene, and is adjusted for. Real genes
are those of the lymphoma study, given to other patients at random. The peer is Cox's
score test, which gives nearly the list of a loop over coxph.

Two options need R. With --speed, one fit to that study, with and without two
covariates, is timed against the loop itself. With --effects, the hazard ratios are
compared with those of coxph and with the truth.
"""

import subprocess
import tempfile
import time
import timeit
import warnings
from functools import partial
from itertools import product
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
# Its columns are the event, the time, the stratum, the covariates z, and the genes x.
LOOP = """
library(survival)
d <- read.csv(commandArgs(TRUE))
y <- Surv(rank(d$time), d$event)  # coxph would take close times for ties.
z <- as.matrix(d[startsWith(names(d), "z")])
site <- d$site
terms <- c("x", if (ncol(z)) "z", if (any(site != 0)) "strata(site)")
seconds <- system.time(fits <- sapply(d[startsWith(names(d), "x")], function(x) {
  fit <- coxph(reformulate(terms, "y"))
  c(coef(fit)[[1]], sqrt(fit$var[1, 1]))
}))
cat(seconds[["user.self"]], format(fits, digits = 12))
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


def coxph(X, y, covariates, site=0):
    """R's seconds of CPU, its log hazard ratios and their standard errors."""
    table = pd.DataFrame({"event": y[:, 0], "time": y[:, 1], "site": site})
    named = (
        pd.DataFrame(covariates, table.index).add_prefix("z"),
        pd.DataFrame(X).add_prefix("x"),
    )
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        pd.concat([table, *named], axis=1).to_csv(file.name, index=False)
        output = subprocess.check_output(["Rscript", "-e", LOOP, file.name])
    numbers = np.array(output.replace(b"NA", b"nan").split(), dtype=float)
    return numbers[0], numbers[1::2], numbers[2::2]


def time_against_coxph():
    X, events, samples = read_study("surv_dlbcl")
    X, y = X.to_numpy(), np.c_[events, samples["meta_time"]]
    # The study has no covariates, so its first two principal components stand in.
    components = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)[0]
    for covariates in (None, components[:, :2]):
        loop, effects, _ = coxph(X, y, covariates)
        for name, selector in SELECTORS.items():
            fit = partial(selector.fit, X, y, covariates=covariates)
            ours = np.median(timeit.repeat(fit, "", time.process_time, 9, 1))
            print(
                f"{0 if covariates is None else 2} covariates: coxph {loop:.1f} s, "
                f"{name} {ours:.3f} s: {loop / ours:.0f} times. Effects differ by at "
                f"most {np.abs(selector.effects_ / effects - 1).max():.2%}."
            )


def prognostic_gene(n, effect, rng):
    """The first of two, with gaps, two covariates, three strata and tied times."""
    covariates = np.c_[rng.normal(size=n), rng.random(n) < 0.3]
    site = np.arange(n) % 3
    X = rng.normal(size=(n, 2)) + 0.5 * covariates[:, :1]
    log_hazards = effect * X[:, 0] + covariates @ [1, -0.7] + site
    times, ends = rng.exponential(np.exp(-log_hazards)), rng.exponential(2, n)
    # Each time is shared by two patients.
    y = np.c_[times < ends, stats.rankdata(np.minimum(times, ends)) // 2 + 1]
    X[rng.random(n) < 0.1, 0] = np.nan
    return X, y, covariates, site


def compare_effects(n_runs, seed):
    """Five runs of each cell are compared with R, and all of them with the truth."""
    warnings.simplefilter("ignore")
    rows = {}
    for n, effect in product([100, 400, 2000], [0, 1, 2]):
        rng, gaps, covered = np.random.default_rng([seed, n, effect]), [], []
        for run in range(n_runs):
            X, y, covariates, site = prognostic_gene(n, effect, rng)
            fit = SELECTORS["`BHSelector`"].fit(
                X, y, covariates=covariates, blocks=site
            )
            table = fit.effect_summary(selected=False).sort_index()
            covered.append(table.loc["x0", "lower"] < effect < table.loc["x0", "upper"])
            if run < 5:
                ours = table[["effect", "standard_error"]].to_numpy().T
                gaps.append(np.abs(ours / coxph(X, y, covariates, site)[1:] - 1))
        rows[n, effect] = *np.max(gaps, axis=(0, 2)), np.mean(covered)
    columns = ["effect off by", "error off by", "coverage"]
    print(pd.DataFrame(rows, columns).T.map("{:.2%}".format))


def main():
    given = read_options(
        __doc__,
        runs=60,
        speed="time a fit against coxph",
        effects="compare the hazard ratios with coxph and the truth",
    )
    if given.speed:
        return time_against_coxph()
    if given.effects:
        return compare_effects(given.runs, given.seed)
    parts = Parallel(given.jobs)(
        delayed(measure)(cell, given.runs, given.seed) for cell in CELLS
    )
    columns = ["genes", "n", "censored", "signal", "method", "false", "found"]
    text = report(pd.DataFrame([r for rows in parts for r in rows], columns=columns))
    show(text, "survival.md", "survival.py", given.update)
    return None


if __name__ == "__main__":
    main()
