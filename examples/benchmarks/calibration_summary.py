"""The picture and the figures of docs/calibration.md, from calibration.py's table.

    python examples/benchmarks/calibration_summary.py docs/_static/calibration.csv

The picture is written beside the table.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from pages import markdown

ALPHA = 0.1
HEADLINE = {
    "leukemia-30-up-10v10": "Microarray, 10 v 10, 30% of the genes go up",
    "yeast-30-up-5v5": "Yeast RNA-seq, 5 v 5, 30% go up",
    "pickrell-30-up-5v5": "Human RNA-seq, 5 v 5, 30% go up",
    "leukemia-noisier-4v16-signal": "Microarray, 4 noisier samples v 16",
    "leukemia-correlated-signal": "Microarray, 8 v 8",
    "leukemia-weak-10v10": "Microarray, 10 v 10, weak effects",
    "pickrell-3v3-signal": "Human RNA-seq, 3 v 3",
    "yeast-5v5-signal": "Yeast RNA-seq, 5 v 5",
}
COLUMNS = {
    "odp": "`ODPSelector`",
    "odp-correlated": 'With `noise="correlated"`',
    "limma": "R's limma or voom, with q-values",
    "select-fdr": "`SelectFdr`",
}
NAMES = {
    "odp": "ODP",
    "odp-correlated": 'ODP, noise="correlated"',
    "moderated-q": "Moderated F with q-values",
}


def held(results):
    return results["fdr"] <= results["alpha"] + 2 * results["fdr_error"]


def print_error_rates(results):
    for estimator, rows in results.groupby("estimator", sort=False):
        null = rows["cell"].str.endswith("-null")
        over = rows[~held(rows)]
        print(
            f"{estimator}: holds in {held(rows).sum()} of {len(rows)} cells; mean FDR "
            f"{rows['fdr'][~null].mean():.3f} with signal, "
            f"{rows['fdr'][null].mean():.3f} without; over in",
            [f"{row.cell} {row.fdr:.3f}" for row in over.itertuples()],
        )


def headline(results):
    entries = results.assign(
        estimator=results["estimator"].replace("voom", "limma"),
        entry=results["true_discoveries"].map("{:.0f}".format)
        + results["fdr"].map(" ({:.2f})".format),
    ).pivot(index="cell", columns="estimator", values="entry")
    table = entries.loc[list(HEADLINE), list(COLUMNS)]
    return markdown(table.rename(index=HEADLINE, columns=COLUMNS), "Real noise")


def print_ratios(found, ours, theirs):
    ratios = (found[ours] / found[theirs])[found[theirs] >= 15].dropna().sort_values()
    print(
        f"\n{ours} over {theirs}: median {ratios.median():.2f} in {len(ratios)} cells"
    )
    print("; ".join(f"{cell} {ratio:.2f}" for cell, ratio in ratios.items()))


def draw(results, found, path):
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    signal, rng = (
        results[~results["cell"].str.endswith("-null")],
        np.random.default_rng(0),
    )
    for place, estimator in enumerate(NAMES):
        fdr = signal.loc[signal["estimator"] == estimator, "fdr"]
        jitter = place + rng.uniform(-0.25, 0.25, len(fdr))
        left.scatter(fdr, jitter, s=12, alpha=0.7, color=f"C{place}")
        if estimator != "moderated-q":
            ratios = (found[estimator] / found["moderated-q"]).dropna()
            jitter = place + rng.uniform(-0.25, 0.25, len(ratios))
            right.scatter(ratios, jitter, s=12, alpha=0.7, color=f"C{place}")
    left.axvline(ALPHA, color="black", linewidth=1)
    left.set(xlabel="True FDR, when 0.10 is asked for", xlim=(0, None))
    left.set_yticks(range(len(NAMES)), NAMES.values())
    right.axvline(1, color="black", linewidth=1)
    right.set(xlabel="True genes over the moderated F's, where it holds", yticks=[])
    for axes in (left, right):
        axes.set_ylim(len(NAMES) - 0.5, -0.5)
    figure.savefig(path, dpi=110)


def main(path):
    for alpha, rows in pd.read_csv(path).groupby("alpha"):
        print(f"\nAt {alpha}")
        print_error_rates(rows)
    results = pd.read_csv(path).query("alpha == @ALPHA")
    print(f"\n{headline(results)}")
    found = results.pivot(index="cell", columns="estimator", values="true_discoveries")
    peer = results[results["estimator"] == "moderated-q"]
    fair = found.loc[peer["cell"][held(peer) & (peer["true_discoveries"] >= 20)]]
    print_ratios(fair, "odp", "moderated-q")
    print_ratios(fair, "odp-correlated", "moderated-q")
    for ours, theirs in [
        *(("odp", peer) for peer in ("voom", "limma", "true-odp", "odp-equal")),
        *(("odp-correlated", peer) for peer in ("voom", "sva")),
    ]:
        if theirs in found:
            print_ratios(found, ours, theirs)
    draw(results, fair, path.with_suffix(".png"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
