"""Missing values on real proteomics noise: false alarms, power, and real studies.

    SKFDR_DATA=folder python examples/benchmarks/proteins.py shams vanishing real time

Every level is 0.05. "limma" is its trend test after the usual imputation of low values,
and runs if there is an R. A changed protein counts as findable if class 0 shows it.
"""

import argparse
import shutil
import subprocess
import tempfile
import time
import warnings
from functools import partial
from itertools import combinations
from pathlib import Path
from zlib import crc32

import numpy as np
from calibration_noise import PROTEINS, background, read_study, read_truth
from protein_studies import LOSSES, batches, protein_study
from sklearn.pipeline import make_pipeline

from skfdr import BHSelector, IntensityNormalizer, ODPSelector
from skfdr.metrics import false_discovery_proportion

SETTINGS = ("ignore", "informative")
BINDERS = ["USP5", "RNF31", "TNIP1", "IKBKG", "OTUB1"]
odp = partial(ODPSelector, random_state=0)


def draw(seed, n_runs, *study):
    rng = np.random.default_rng([seed, crc32(repr(study).encode())])
    return [protein_study(*study, rng) for _ in range(n_runs)]


def limma(studies, batch):
    with tempfile.TemporaryDirectory() as folder:
        values = [np.r_[y, batch, X.ravel()] for X, y, _ in studies]
        np.concatenate(values).tofile(Path(folder, "values"))
        sizes = map(str, (batch.size, len(studies)))
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", script, folder, *sizes], check=True)
        return np.fromfile(Path(folder, "qvalues")).reshape(len(studies), -1) <= 0.05


def shams(given):
    print("| Sham splits that select anything |", " | ".join(SETTINGS), "|")
    for source in PROTEINS:
        for n in (3, 4, 8):
            studies = draw(given.seed, given.shams, source, n, "off", "", 0)
            shares = (
                np.mean([s.fit(X, y).get_support().any() for X, y, _ in studies])
                for s in (odp(missing=missing) for missing in SETTINGS)
            )
            print(
                f"| {source}, {n} v {n} |", *(f"{s:.3f} |" for s in shares), flush=True
            )


def vanishing(given):
    print("| FDR (its error), share found | informative | limma |")
    plans = [("ionstar", n, c, "") for c in ("off", "under") for n in (3, 4, 8)]
    plans += [("ionstar", n, "under", loss) for loss in LOSSES[1:] for n in (4, 8)]
    plans += [("ionstar", 4, "off", loss) for loss in LOSSES[1:]]
    plans += [("cptac", 6, change, "") for change in ("off", "under")]
    for plan in plans:
        studies = draw(given.seed, given.runs, *plan, 0.1)
        batch = batches(plan[1]) * (plan[3] == "shallow batch")
        fit = partial(
            odp(missing="informative").fit, covariates=batch if any(batch) else None
        )
        lists = [[fit(X, y).get_support() for X, y, _ in studies]]
        lists += [limma(studies, batch)] if shutil.which("Rscript") else []
        print("|", *plan, "|", *(_rates(studies, own) for own in lists), flush=True)


def _rates(studies, lists):
    errors, found = [], []
    for (X, y, truth), selected in zip(studies, lists, strict=True):
        errors.append(false_discovery_proportion(truth, selected))
        found.append(selected[truth & ~np.isnan(X[y == 0]).all(axis=0)].mean())
    error = np.std(errors, ddof=1) / len(errors) ** 0.5
    return f"{np.mean(errors):.3f} ({error:.3f}), {np.mean(found):.3f} |"


def real(_):
    print("| True / false, over all pairs of doses |", " | ".join(SETTINGS), "|")
    for source in PROTEINS:
        X, y, samples = read_study(f"prot_{source}")
        truth, labs = read_truth(f"prot_{source}", X), samples.get("meta_lab")
        X = IntensityNormalizer(control_features=truth == 0).fit_transform(2**X)
        print(f"| {source} |", end="")
        for missing in SETTINGS:
            found = []
            for rows in map(y.isin, combinations(y.unique(), 2)):
                given = None if labs is None else labs[rows]
                selector = odp(missing=missing).fit(X[rows], y[rows], covariates=given)
                found += truth[selector.get_support()].tolist()
            print(f" {found.count(1):,} / {found.count(0)} |", end="")
        print()
    X, y, _ = read_study("prot_pulldown")
    for contrast in ("Ubi6", "Ctrl"), ("Ubi6", "Ubi4"):
        for missing in SETTINGS:
            selector = odp(contrast=contrast, missing=missing)
            table = (
                make_pipeline(IntensityNormalizer(), selector).fit(X, y)[1].results()
            )
            chosen = table[table["selected"]]
            print(
                f"{contrast}, {missing}: {len(chosen)} selected, "
                f"{chosen['effect'].isna().sum()} of them without an effect; q-values",
                table.loc[BINDERS, "qvalue"].round(3).to_dict(),
            )


def timing(_):
    print("| CPU milliseconds |", " | ".join(SETTINGS), "| ratio |")
    real_noise, rng = background("ionstar"), np.random.default_rng(0)
    large = rng.normal(size=(100, 8000)) + rng.normal(0, 2, 8000)
    large[large < rng.normal(-2, 1, large.shape)] = np.nan
    for X in real_noise[:6], real_noise, large:
        for selector in odp(), BHSelector("trend"), BHSelector():
            times = np.empty((7, 2))
            for run, which in np.ndindex(times.shape):
                start = time.process_time()
                selector.set_params(missing=SETTINGS[which])
                selector.fit(X, np.arange(len(X)) % 2)
                times[run, which] = 1000 * (time.process_time() - start)
            a, b = times.min(axis=0)
            name = selector.set_params(missing="ignore")
            print(f"| {name}, {X.shape} | {a:.0f} | {b:.0f} | {b / a:.2f} |")


def main():
    parts = {"shams": shams, "vanishing": vanishing, "real": real, "time": timing}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="+", choices=parts)
    for name, default in {"shams": 200, "runs": 25, "seed": 0}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in given.parts:
        parts[part](given)


if __name__ == "__main__":
    main()
