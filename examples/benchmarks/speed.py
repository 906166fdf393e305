"""Time skfdr at its defaults beside its peers, and measure how time and memory grow.

    SKFDR_DATA=folder python examples/benchmarks/speed.py [section ...] [--baseline REV]

Run it on an idle machine. It prints Markdown tables. Times are medians, and memory is
the peak of Python's and numpy's allocations beyond the input. An R peer that is not
installed is left out, and without SKFDR_DATA simulated data of the same shapes stand in
for the real ones. --baseline also times an earlier commit.
"""

import argparse
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path
from timeit import timeit

import numpy as np
from calibration_noise import read_study
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.feature_selection import SelectFdr
from sklearn.pipeline import make_pipeline

import skfdr
from skfdr.datasets import make_counts
from skfdr.procedures import adjust_pvalues, qvalues

rng = np.random.default_rng(0)
ODP = partial(skfdr.ODPSelector, random_state=0)
BASELINE = """
import pickle, sys, numpy, skfdr, timeit
name, X, y = pickle.load(open("job.pkl", "rb"))
fit = getattr(skfdr, name)(random_state=0).fit
print(numpy.median(timeit.repeat(lambda: fit(X, y), number=1, repeat=int(sys.argv[1]))))
"""


def seconds_in_turn(jobs, repeats=7):
    """The jobs take turns, so that a drift in the machine's speed touches all alike."""
    times = [[timeit(job, number=1) for job in jobs] for _ in range(repeats)]
    return np.median(times, axis=0).tolist()


def seconds(job, repeats=7):
    return seconds_in_turn([job], repeats)[0]


def peak_megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def r_seconds(job, values, n_samples=0, repeats=3):
    package = job.split(".")[0]
    if shutil.which("Rscript") is None:
        return np.nan
    if subprocess.run(
        ["Rscript", "-e", f"library({package})"], capture_output=True
    ).returncode:
        return np.nan
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "values")
        values.astype(np.float64).tofile(path)
        script = Path(__file__).with_name("peers.R")
        command = ["Rscript", script, job, path, str(n_samples), str(repeats)]
        return float(subprocess.check_output(command, text=True).split()[-1])


def against_revision(revision):
    """Each side runs in a new process, in turn, and the quickest round counts."""
    print_comparisons_header()
    root, cells = Path(__file__).parents[2], single_cells(10_000, 5000, 0.05)
    leukemia = real_study("leukemia_all", partial(simulate, 79, 12_625))
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.check_output(["git", "archive", revision, "skfdr"], cwd=root)
        Path(folder, "old").mkdir()
        subprocess.run(["tar", "-x"], input=files, cwd=Path(folder, "old"), check=True)
        for name, title, data, repeats in [
            ("ODPSelector", "leukemia", leukemia, 15),
            ("ODPSelector", "sparse cells", cells, 5),
            ("BHSelector", "12 x 2,000", simulate(12, 2000), 201),
            ("BHSelector", "200 x 50,000", simulate(200, 50_000), 15),
            ("BHSelector", "sparse cells", cells, 15),
        ]:
            Path(folder, "job.pkl").write_bytes(pickle.dumps((name, *data)))
            command = [sys.executable, "-c", BASELINE, str(repeats)]
            times = [
                subprocess.check_output(
                    command, cwd=folder, env=os.environ | {"PYTHONPATH": str(source)}
                )
                for source in 3 * [root, Path(folder, "old")]
            ]
            ours, theirs = np.reshape(list(map(float, times)), (3, 2)).min(axis=0)
            compare(f"`{name}`, {title}", ours, revision, theirs)


def print_row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def print_header(*titles):
    print()
    print_row(*titles)
    print("|---" * len(titles) + "|")


def simulate(n_samples, n_features):
    """Two classes, unequal variances, and a signal in a tenth of the features."""
    X, y = rng.standard_normal((n_samples, n_features)), np.arange(n_samples) % 2
    X[1::2, ::10] += rng.normal(0, 6 / np.sqrt(n_samples), X[0, ::10].size)
    X *= rng.lognormal(0, 0.4, n_features)
    return X, y


def real_study(name, stand_in):
    if "SKFDR_DATA" not in os.environ:
        print(f"SKFDR_DATA is not set: simulated data stand in for {name}.")
        return stand_in()[:2]
    X, y, _ = read_study(name)
    return X.to_numpy(), (y == y.iloc[0]).to_numpy(dtype=int)


def with_gaps(X):
    return np.where(rng.random(X.shape) < 0.2, np.nan, X)


def compare(name, ours, peer, theirs):
    """``ours`` and ``theirs`` are seconds."""
    if not np.isnan(theirs):
        print_row(name, f"{ours:.3g}", peer, f"{theirs:.3g}", f"{theirs / ours:.3g}")


def fit_seconds(estimator, X, y, repeats=7, **arguments):
    return seconds(partial(estimator.fit, X, y, **arguments), repeats)


def r_fit_seconds(job, X, y, repeats=3):
    return r_seconds(job, np.r_[y, X.ravel()], len(y), repeats)


def print_comparisons_header():
    print_header("Job", "Seconds", "Against", "Seconds", "Times as fast")


def odp():
    """What the options cost."""
    print_comparisons_header()
    X, y = real_study("leukemia_all", partial(simulate, 79, 12_625))
    fit, two_jobs = ODP().fit, ODP(n_jobs=2).fit

    small = simulate(12, 2000)
    jobs = [
        partial(selector().fit, *small) for selector in (skfdr.BHSelector, SelectFdr)
    ]
    ours, theirs = seconds_in_turn(jobs, 31)
    compare("BH, 12 x 2,000", ours, "SelectFdr", theirs)

    def race(name, job, peer, other, repeats):
        ours, theirs = seconds_in_turn([job, other], repeats)
        compare(f"ODP, {name}", ours, peer, theirs)

    plain, ten = partial(fit, X, y), partial(fit, X, np.arange(len(y)) % 10)
    race("leukemia, 10 classes", ten, "2 classes", plain, 15)
    race("leukemia, `n_jobs=2`", partial(two_jobs, X, y), "one job", plain, 15)
    bound, max_t = (
        partial(selector().fit, X, y)
        for selector in (skfdr.FDPSelector, skfdr.WestfallYoungSelector)
    )
    ours, theirs = seconds_in_turn([bound, max_t])
    compare("FDP, leukemia", ours, "Westfall-Young", theirs)
    X, y = simulate(400, 100_000)
    plain, parallel = partial(fit, X, y), partial(two_jobs, X, y)
    race("400 x 100,000, `n_jobs=2`", parallel, "one job", plain, 5)
    X, y = simulate(200, 20_000)
    plain, gaps = partial(fit, X, y), partial(fit, with_gaps(X), y)
    race("200 x 20,000, 20% missing", gaps, "complete data", plain, 5)


def peers():
    from statsmodels.stats.multitest import multipletests

    print_comparisons_header()
    X, y = real_study("leukemia_all", partial(simulate, 79, 12_625))
    for name, estimator, peer, job in [
        ("ODP", ODP(), "limma-trend and qvalue", "limma.trend"),
        (
            'Q-values, `"trend"`',
            skfdr.QValueEstimator("trend"),
            "limma-trend and qvalue",
            "limma.trend",
        ),
        ('ODP, `noise="correlated"`', ODP(noise="correlated"), "sva", "sva"),
        ("Westfall-Young", skfdr.WestfallYoungSelector(), "mt.maxT", "multtest"),
        ("SAM", skfdr.SAMSelector(), "samr, 100 permutations", "samr"),
    ]:
        repeats = 7 if job == "limma.trend" else 1
        times = fit_seconds(estimator, X, y, 3), r_fit_seconds(job, X, y, repeats)
        compare(f"{name}, leukemia", times[0], peer, times[1])

    X, y = real_study(
        "rnaseq_pickrell", partial(make_counts, n_per_group=35, n_features=37_968)
    )
    ours = fit_seconds(make_pipeline(skfdr.CountNormalizer(), ODP()), X, y)
    for peer, job in [("edgeR's TMM, voom and limma", "edgeR"), ("DESeq2", "DESeq2")]:
        theirs = r_fit_seconds(job, X, y, 3 if job == "edgeR" else 1)
        compare("CountNormalizer and ODP, Pickrell", ours, peer, theirs)

    X, y = simulate(200, 20_000)
    X = with_gaps(X)
    ours = fit_seconds(skfdr.BHSelector(), X, y)
    compare(
        "BH, 200 x 20,000, 20% missing", ours, "lmFit", r_fit_seconds("limma", X, y)
    )
    X, y = simulate(200, 50_000)
    ours = fit_seconds(skfdr.BHSelector(), X, y)
    compare("BH, 200 x 50,000", ours, "SelectFdr", fit_seconds(SelectFdr(), X, y))

    z = rng.standard_normal(10**7) + 3 * (rng.random(10**7) < 0.1)
    p = 2 * stats.norm.sf(np.abs(z))
    ours, theirs = (
        partial(adjust_pvalues, p),
        partial(multipletests, p, method="fdr_bh"),
    )
    compare(
        "`adjust_pvalues`, 1e7", seconds(ours, 3), "statsmodels", seconds(theirs, 1)
    )
    compare(
        "`qvalues`, 1e7",
        seconds(partial(qvalues, p), 3),
        "qvalue",
        r_seconds("qvalue", p, 0, 1),
    )


def cells():
    print_header(
        "Sparse CSR at 5%",
        "Estimator",
        "Seconds",
        "Times SelectFdr's",
        "Peak MB",
        "X, MB",
    )
    for n_cells, n_genes, repeats in [(10_000, 5000, 7), (50_000, 20_000, 1)]:
        X, y = single_cells(n_cells, n_genes, 0.05)
        peer = fit_seconds(SelectFdr(), X, y, max(repeats, 3))
        for estimator in (skfdr.BHSelector(), ODP()):
            taken = fit_seconds(estimator, X, y, repeats)
            print_row(
                f"{n_cells:,} x {n_genes:,}",
                f"`{type(estimator).__name__}`",
                f"{taken:.3g}",
                f"{taken / peer:.2g}",
                f"{peak_megabytes(partial(estimator.fit, X, y)):.0f}",
                f"{(X.data.nbytes + X.indices.nbytes) / 1e6:.0f}",
            )


def growth():
    """The time for 80 samples, and for ten times the size as a multiple of that."""
    print_header(
        "Fit", "Features", "Seconds", "10 x features", "10 x samples", "10 x resamples"
    )

    def plain(X, y):
        return X, y, {}

    def missing(X, y):
        return with_gaps(X), y, {}

    def paired(X, y):
        return X, y, {"blocks": np.arange(len(y)) // 2}

    def correlated(X, y):
        return (
            X + rng.normal(size=(len(y), 5)) @ rng.normal(size=(5, X.shape[1])),
            y,
            {},
        )

    # Each starts with enough features that fixed costs do not hide the growth.
    for name, estimator, change, width in [
        ("ODP", ODP(), plain, 50_000),
        ("ODP, pairs", ODP(), paired, 50_000),
        ("ODP, 20% missing", ODP(), missing, 30_000),
        ("ODP, correlated noise", ODP(noise="correlated"), correlated, 50_000),
        ("BH", skfdr.BHSelector(), plain, 100_000),
        ("Westfall-Young", skfdr.WestfallYoungSelector(), plain, 10_000),
        ("FDP", skfdr.FDPSelector(), plain, 10_000),
    ]:
        longer = clone(estimator).set_params(n_resamples=10 * estimator.n_resamples)
        jobs = []
        for fitted, shape in [
            (estimator, (80, width)),
            (estimator, (80, 10 * width)),
            (estimator, (800, width)),
            (longer, (80, width)),
        ]:
            X, y, arguments = change(*simulate(*shape))
            jobs.append(partial(fitted.fit, X, y, **arguments))
        first, *others = seconds_in_turn(jobs, 3)
        ratios = (f"{taken / first:.1f}" for taken in others)
        print_row(name, f"{width:,}", f"{first:.3g}", *ratios)


def single_cells(n_cells, n_genes, density):
    """Log counts in CSR form, as single-cell tools store them."""
    parts = [
        sparse.random_array(
            (1000, n_genes), density=density, format="csr", random_state=rng
        )
        for _ in range(n_cells // 1000)
    ]
    X, y = sparse.vstack(parts, format="csr"), np.arange(n_cells) % 2
    X.data = np.log1p(rng.geometric(0.5, X.nnz))
    X.data[(X.indices % 20 == 0) & np.repeat(y == 1, np.diff(X.indptr))] *= 1.3
    return X, y


def memory():
    print_header("Job", "Peak MB beyond X")
    for width in (20_000, 200_000):
        fit = partial(skfdr.FDPSelector().fit, *simulate(100, width))
        print_row(f"FDP, 100 x {width:,}", f"{peak_megabytes(fit):.0f}")
    X, y = simulate(100, 500_000)
    print_row("ODP, 100 x 500,000", f"{peak_megabytes(partial(ODP().fit, X, y)):.0f}")
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "X.npy"), X)
        X = np.load(Path(folder, "X.npy"), mmap_mode="r")
        peak = peak_megabytes(partial(skfdr.BHSelector().fit, X, y))
    print_row("BH, the same 400 MB memory-mapped", f"{peak:.0f}")


if __name__ == "__main__":
    sections = {
        section.__name__: section for section in (odp, peers, cells, growth, memory)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=list(sections))
    parser.add_argument("--baseline", help="a git revision")
    arguments = parser.parse_args()
    if arguments.baseline:
        against_revision(arguments.baseline)
    for name in arguments.sections:
        sections[name]()
