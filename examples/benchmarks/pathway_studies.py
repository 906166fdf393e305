"""The real studies by gene symbol, and the sets, that pathways.py measures on."""

import io
import os
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from calibration_noise import read_study

from skfdr import CountNormalizer, FeatureAligner
from skfdr.datasets import load_golub, read_gmt

STUDIES = "leukemia", "armstrong", "golub", "pickrell", "kang"
COLLECTIONS = {"Hallmark": "hallmark", "GO": "go_process"}


@cache
def collection(name):
    return read_gmt(Path(os.environ["SKFDR_DATA"], f"{COLLECTIONS[name]}.gmt.gz"))


def symbols(ids, kind):
    """The symbol of each id that Bioconductor's org.Hs.eg.db knows."""
    code = (
        "s <- AnnotationDbi::mapIds(org.Hs.eg.db::org.Hs.eg.db, readLines('stdin'),"
        f"'SYMBOL', '{kind}'); write.csv(data.frame(id = names(s), s), row.names = F)"
    )
    given = "\n".join(sorted(set(ids))) + "\n"
    done = subprocess.run(
        ["Rscript", "-e", code], input=given, capture_output=True, text=True, check=True
    )
    return pd.read_csv(io.StringIO(done.stdout), index_col=0)["s"].dropna()


def by_symbol(X, names):
    aligner = FeatureAligner(rename=names).set_output(transform="pandas")
    return aligner.fit_transform(X.loc[:, X.columns.isin(names.dropna().index)])


@cache
def study(name):
    """X on a log scale, and y as 0 for the larger class and 1 for the other."""
    if name == "leukemia":
        X, y, _ = read_study("leukemia_all")
        path = Path(os.environ["SKFDR_DATA"], "leukemia_all.symbols.csv.gz")
        X = by_symbol(X, pd.read_csv(path, index_col=0)["symbol"])
    elif name == "armstrong":
        X, y, _ = read_study("symbols_armstrong")
    elif name == "golub":  # Its probes are named after GenBank's accessions.
        X, y = load_golub(return_X_y=True, as_frame=True)
        accessions = X.columns.to_series().str.split("_").str[0]
        X = by_symbol(X, accessions.map(symbols(accessions, "ACCNUM")))
    elif name == "pickrell":
        X, y, _ = read_study("rnaseq_pickrell")
        X = CountNormalizer().set_output(transform="pandas").fit_transform(X)
        X = by_symbol(X, symbols(X.columns, "ENSEMBL"))
    else:  # Sums of four T cells of one donor stand for replicates.
        X, y, cells = read_study("sc_kang")
        chosen = (cells["meta_cell_type"] + cells["meta_donor"]) == "CD4 T cellsD101"
        X = X[chosen].groupby([y[chosen], y[chosen].groupby(y).cumcount() % 25]).sum()
        y = X.index.to_frame()["label"]
        normalizer = CountNormalizer("total", min_count=1)
        X = normalizer.set_output(transform="pandas").fit_transform(X)
    y = np.asarray(y != y.value_counts().sort_index().idxmax(), dtype=int)
    return X.reset_index(drop=True), y
