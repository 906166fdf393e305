"""The peers in pathways.py: limma's fry and camera, and gseapy's prerank."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

_PRERANK = """
import sys, json, gseapy, pandas
ranks, sets = json.load(sys.stdin)
for t in ranks:
    table = gseapy.prerank(pandas.Series(t).sort_values(ascending=False), sets,
        min_size=10, max_size=10**6, threads=1, seed=0).res2d
    print((table["FDR q-val"].astype(float) <= 0.05).sum())
"""


def limma(tests, studies, members):
    """For each test, its calls (studies x sets; 1, -1 or 0) and its CPU seconds.

    A study is ``X, y``, and all have one shape and the same genes.
    """
    genes = studies[0][0].columns
    lines = (" ".join(map(str, genes.get_indexer(m) + 1)) for m in members.values())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sets").write_text("\n".join(lines) + "\n")
        Path(folder, "count").write_text(f"{len(studies)}\n")
        values = [np.r_[y, X.to_numpy(float).ravel()] for X, y in studies]
        np.concatenate(values).tofile(Path(folder, "values"))
        script, n = Path(__file__).with_name("pathways.R"), len(studies[0][0])
        subprocess.run(["Rscript", script, folder, str(n), *tests], check=True)
        outputs = {test: np.fromfile(Path(folder, test)) for test in tests}
    results = {}
    for test, output in outputs.items():
        fdr, signs = output[:-1].reshape(len(studies), 2, -1).swapaxes(0, 1)
        results[test] = np.where(fdr <= 0.05, signs, 0), output[-1]
    return results


def prerank(python, studies, members):
    """The number of sets that each study's t-values select, by that interpreter."""
    ranks = [
        pd.Series(stats.ttest_ind(X[y == 1], X[y == 0]).statistic, X.columns).dropna()
        for X, y in studies
    ]
    given = pd.Series([[t.to_dict() for t in ranks], members]).to_json(orient="values")
    done = subprocess.run(
        [python, "-c", _PRERANK], input=given, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return np.array(done.stdout.split(), dtype=int)
