"""Set scores and a selector beside fry, camera and prerank, on five real studies.

    SKFDR_DATA=folder python examples/benchmarks/pathways.py [PART ...]

It needs R with limma and org.Hs.eg.db. The parts are:

sham      Random splits of one class, in which nothing differs, under each design.
peers     The same splits for fry and camera, and with --gseapy for prerank.
power     Sets that were shifted, and the real classes.
scaling   The same for other ways to scale the genes.
kang      The leading sets of cells that were given interferon.
classify  A classifier on set scores beside one on genes.
speed     The time and memory for all the GO sets.
"""

import argparse
import time
import tracemalloc
import warnings
from collections import Counter
from itertools import product
from zlib import crc32

import numpy as np
import pandas as pd
from calibration_noise import read_study
from pages import markdown
from pathway_peers import limma, prerank
from pathway_studies import COLLECTIONS, STUDIES, collection, study
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfdr import (
    BHSelector,
    CountNormalizer,
    EvidenceScaler,
    ODPSelector,
    SetAggregator,
)

SELECTORS = {"BH": BHSelector("moderated"), "ODP": ODPSelector(random_state=0)}
DESIGNS = "4 v 4", "10 v 10", "covariates", "subjects", "survival"


def generator(options, *cell):
    return np.random.default_rng([options.seed, crc32(repr(cell).encode())])


def draw(rng, X, n):
    return X.iloc[rng.permutation(len(X))[:n]].reset_index(drop=True)


def sham(rng, name, design):
    """X, a y that has nothing to do with it, and the other arguments of the fit."""
    X, classes = study(name)
    n = 8 if design == "4 v 4" else 20
    y, one = np.arange(n) * 2 // n, draw(rng, X[classes == 0], n)
    if design == "covariates":  # The real classes, which go partly with y.
        other = np.isin(np.arange(n), [0, 1, 2, 10, 11, 12, 13, 14, 15])
        one.loc[other] = draw(rng, X[classes == 1], other.sum()).to_numpy()
        return one, y, {"covariates": pd.DataFrame({"class": other})}
    if design == "subjects":  # One sample is each subject's level, and two its noise.
        one = draw(rng, X[classes == 0], 24)
        subjects = np.arange(16) // 2
        X = (one[8:] + one.to_numpy()[subjects]) / 2
        return X, subjects // 4, {"subjects": subjects}
    if design == "survival":
        y = np.rec.fromarrays([rng.random(n) < 0.7, rng.exponential(size=n)])
    return one, y, {}


def sham_studies(options, name, sets, design):
    rng = generator(options, name, sets, design)
    return [sham(rng, name, design) for _ in range(options.runs)]


def calls(selector, scores, y, **arguments):
    """1, -1 or 0 for each set."""
    selected = selector.fit(scores, y, **arguments).get_support()
    return selected * np.sign(selector.effects_.ravel())


def report(rows, values, index, columns, corner):
    table = pd.DataFrame(rows).pivot_table(values, index, columns, sort=False)
    print(
        markdown(table.map("{:.3g}".format).replace("nan", ""), corner),
        end="\n\n",
        flush=True,
    )


def part_sham(options):
    rows, messages = [], Counter()
    for sets, design, name in product(COLLECTIONS, DESIGNS, STUDIES):
        for X, y, arguments in sham_studies(options, name, sets, design):
            scores = None
            for method, selector in SELECTORS.items():
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    if scores is None:
                        scores = SetAggregator(collection(sets)).fit_transform(X)
                    found = selector.fit(scores, y, **arguments).get_support()
                texts = (" ".join(str(w.message).split()[:2]) for w in caught)
                messages.update((sets, method, name, text) for text in texts)
                cell = {"design": design, "study": name, "test": f"{sets}, {method}"}
                rows.append({**cell, "selects": found.any(), "warns": bool(caught)})
    n = options.runs * len(STUDIES)
    print(f"{n} splits a cell; the bound is {0.05 + 2 * (0.05 * 0.95 / n) ** 0.5:.3f}")
    for value, index in product(("selects", "warns"), ("design", "study")):
        report(rows, value, index, "test", f"Share that {value}")
    print(*sorted(messages.items()), sep="\n")


def members_of(name, sets):
    """The sets that every method is given."""
    return SetAggregator(collection(sets)).fit(study(name)[0]).members_


def part_peers(options):
    rows = []
    for sets, design, name in product(COLLECTIONS, DESIGNS[:2], STUDIES):
        studies = [split[:2] for split in sham_studies(options, name, sets, design)]
        members = members_of(name, sets)
        results = limma(["fry", "camera"], studies, members)
        counts = {
            test: (found != 0).sum(axis=1) for test, (found, _) in results.items()
        }
        if options.gseapy and sets == "Hallmark":  # It is slow.
            few = studies[: -(-options.runs // 10)]
            counts["prerank"] = prerank(options.gseapy, few, members)
        rows += [
            {"cell": f"{sets}, {design}", "test": test, "selects": n > 0, "sets": n}
            for test in counts
            for n in counts[test]
        ]
    report(rows, "selects", "cell", "test", "Share that selects")
    report(rows, "sets", "cell", "test", "Sets a split")


def power_studies(options, name, n):
    """The sets, and for each study its kind, X, y and the sign that each set has.

    Half of the genes of 12 sets are shifted, on the log scale or in their own standard
    deviations. For the real classes, the signs are those in the unused samples.
    """
    rng, (X, classes) = generator(options, name, n), study(name)
    members, go = members_of(name, "Hallmark"), members_of(name, "GO")
    members |= {key: go[key] for key in rng.permutation(list(go))[:180].tolist()}
    y, deviations, studies = np.repeat([0, 1], n), X[classes == 0].std(), []
    units = {"log scale": deviations.median(), "deviations": deviations}
    for kind, _ in product(units, range(options.runs)):
        truth, shifts = np.zeros(len(members)), pd.Series(0.0, X.columns)
        truth[rng.permutation(truth.size)[:12]] = rng.choice([-1, 1], 12)
        for sign, genes in zip(truth, members.values(), strict=True):
            if sign:
                sizes = rng.exponential(size=len(genes)) * (
                    rng.random(len(genes)) < 0.5
                )
                shifts[genes] = sign * sizes * (8 / n) ** 0.5
        shifted = draw(rng, X[classes == 0], 2 * n) + np.outer(y, shifts * units[kind])
        studies.append((kind, shifted, y, truth))
    # Golub's smaller class has 11 samples, of which some must be left.
    size = min(n, np.bincount(classes).min() - 5)
    for _ in range(options.runs):
        used = [rng.permutation(np.flatnonzero(classes == k)) for k in (0, 1)]
        used = np.r_[used[0][: 2 * n - size], used[1][:size]]
        rest = np.setdiff1d(np.arange(len(X)), used)
        scores = SetAggregator(members, 1).fit_transform(X.iloc[rest])
        change = scores.groupby(classes[rest]).mean().diff().iloc[1]
        studies.append(
            ("real", X.iloc[used], classes[used], np.sign(change.to_numpy()))
        )
    return members, studies


def tally(n, name, method, studies, found):
    for (kind, _, _, truth), signs in zip(studies, found, strict=True):
        row = {"cell": f"{n} v {n}, {kind}", "study": f"{name}, {kind}", "test": method}
        if kind == "real":
            yield {
                **row,
                "found": np.sum(signs != 0),
                "wrong": np.sum(signs * truth < 0),
            }
        else:
            yield {**row, "found": np.sum(signs * truth > 0)}


def part_power(options):
    rows = []
    for n, name in product((4, 10), STUDIES):
        members, studies = power_studies(options, name, n)
        scored = [
            (SetAggregator(members, 1).fit_transform(X), y) for _, X, y, _ in studies
        ]
        for method, selector in SELECTORS.items():
            rows += tally(
                n, name, method, studies, [calls(selector, *s) for s in scored]
            )
        fry = limma(["fry"], [s[1:3] for s in studies], members)["fry"][0]
        rows += tally(n, name, "fry", studies, fry)
    for value, index in product(("found", "wrong"), ("cell", "study")):
        report(rows, value, index, "test", f"Sets {value}")


def part_scaling(options):
    rows = []
    for n, name in product((4, 10), STUDIES):
        members, studies = power_studies(options, name, n)
        genes = study(name)[0].columns
        weights = np.array([genes.isin(m) for m in members.values()], dtype=float).T
        sizes = weights.sum(axis=0)
        for split in studies:
            _, X, y, _ = split
            own = np.sqrt(X.var() + X.var().median() / 10)
            trend = SetAggregator(members, 1).fit(X).scale_
            for method, scale, power in [
                ("Genes of a like mean", trend, 0.5),
                ("The same, plain mean", trend, 0),
                ("No scale", 1, 0.5),
                ("Own deviation", own, 0.5),
            ]:
                z = ((X - X.mean()) / scale).fillna(0).to_numpy()
                scores = (z @ weights / sizes - z.mean(axis=1)[:, None]) * sizes**power
                found = calls(SELECTORS["BH"], scores, y)
                rows += tally(n, name, method, [split], [found])
    report(rows, "found", "cell", "test", "Sets found")


def part_kang(_):
    counts, y, cells = read_study("sc_kang")
    keys = [y, cells["meta_cell_type"] + cells["meta_donor"]]
    sums = counts.groupby(keys).sum()
    y, blocks = (sums.index.get_level_values(level).to_numpy() for level in (0, 1))
    for sets, (method, selector) in product(COLLECTIONS, SELECTORS.items()):
        steps = make_pipeline(CountNormalizer(), SetAggregator(collection(sets)))
        scores = steps.fit_transform(sums.reset_index(drop=True))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = selector.fit(scores, y, blocks=blocks).summary()
        print(sets, method, table["selected"].sum(), "of", len(table), *table.index[:4])
        print(*(warning.message for warning in caught))


def part_classify(options):
    rows = []
    for name in STUDIES:
        rng, (X, y) = generator(options, name), study(name)
        models = {"Genes, EvidenceScaler": [EvidenceScaler()]}
        for sets in COLLECTIONS:
            scorer = SetAggregator(members_of(name, sets))
            models[f"{sets}, StandardScaler"] = [scorer, StandardScaler()]
            models[f"{sets}, EvidenceScaler"] = [scorer, EvidenceScaler()]
        for _ in range(options.runs):
            order = (rng.permutation(np.flatnonzero(y == k))[:8] for k in (0, 1))
            train = np.isin(np.arange(y.size), list(order))
            for label, steps in models.items():
                model = make_pipeline(*steps, LogisticRegression())
                predicted = model.fit(X[train], y[train]).predict(X[~train])
                score = balanced_accuracy_score(y[~train], predicted)
                rows.append({"study": name, "model": label, "score": score})
    rows += [{**row, "study": "mean"} for row in rows]
    report(rows, "score", "model", "study", "Balanced accuracy")


def part_speed(options):
    (X, y), sets = study("leukemia"), collection("GO")
    noise = generator(options).normal(0, 0.3, (10 * len(X), X.shape[1]))
    more = {f"{name} {k}": sets[name] for name in sets for k in range(10)}
    cases = {
        "79 x 9,054, 6,036 sets": (X, y, sets, 10),
        "with min_size=1": (X, y, sets, 1),
        "10 times the samples": (pd.concat([X] * 10) + noise, np.tile(y, 10), sets, 10),
        "10 times the sets": (X, y, more, 10),
    }
    for (case, given), method in product(cases.items(), SELECTORS):
        model, seconds = make_pipeline(SetAggregator(*given[2:]), SELECTORS[method]), []
        for _ in range(3):
            start = time.process_time()
            model.fit(*given[:2])
            seconds.append(time.process_time() - start)
        tracemalloc.start()
        model.fit(*given[:2])
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        size = f"{len(model[0].members_):,} sets kept"
        print(f"{case}, {method}: {np.median(seconds):.2f} s, {peak:.0f} MB, {size}")
    seconds = limma(["fry"], [(X, y)] * 3, members_of("leukemia", "GO"))["fry"][1]
    print(f"fry, on sets that are already matched: {seconds:.2f} s")


def main():
    parts = {name[5:]: part for name, part in globals().items() if "part_" in name}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help="default: all of them")
    parser.add_argument("--runs", type=int, default=20, help="for each study and cell")
    parser.add_argument("--seed", type=int, default=2027)
    parser.add_argument("--gseapy", metavar="PYTHON", help="an interpreter that has it")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.parts or parts:
        parts[name](options)


if __name__ == "__main__":
    main()
