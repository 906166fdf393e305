"""The default ODP beside BHSelector("trend"), in settings that are drawn at random.

    SKFDR_DATA=folder python examples/benchmarks/sweep.py --settings 1000 --jobs 2

calibration.py holds the settings that we thought of, and this finds the others. It
groups the results by each factor, runs the worst settings again with new seeds, and
prints the call that makes the data of each. Then it counts decoys in real tables.
With --side-information, each setting also draws what both selectors are told,
and with --subjects each sample becomes a subject with several visits.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sweep_decoys import decoy_table
from sweep_settings import (
    draw_setting,
    repeat_visits,
    side_information,
    simulate,
    with_information,
    with_visits,
)

from skfdr import BHSelector, ODPSelector
from skfdr.metrics import false_discovery_proportion

ALPHAS = (0.05, 0.1)
# The default should find this share of the plain test's features, if those are so many.
LEAST_SHARE, ENOUGH = 0.9, 10
N_WORST, N_RERUNS = 8, 20


def selectors(seed):
    return {"odp": ODPSelector(random_state=seed), "trend": BHSelector("trend")}


def run_once(setting, seed):
    """A row for each alpha. An exception is a result, and not the end of the sweep."""
    with warnings.catch_warnings(action="ignore"):
        X, y, truth = simulate(setting, seed)
        side = side_information(setting, X, y, truth, seed)
        X, y, subjects = repeat_visits(setting, X, y, seed)
    rows = [{"alpha": alpha, "error": ""} for alpha in ALPHAS]
    for name, selector in selectors(seed[-1]).items():
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                selector.set_params(side_information=side).fit(X, y, subjects=subjects)
        except Exception as error:
            return [row | {"error": f"{name}: {error!r}"} for row in rows]
        for row in rows:
            selected = selector.set_params(alpha=row["alpha"]).get_support()
            row[f"{name}_fdp"] = false_discovery_proportion(truth, selected)
            row[f"{name}_found"] = np.sum(selected & truth)
            row[f"{name}_warning"] = str(caught[0].message)[:40] if caught else ""
    return rows


def measure(settings, seed, runs, n_jobs=1):
    """A row for each setting, run and alpha; ``settings`` maps numbers to settings."""
    tasks = [(number, run) for number in settings for run in runs]
    outcomes = Parallel(n_jobs)(
        delayed(run_once)(settings[number], [seed, number, run])
        for number, run in tasks
    )
    return pd.DataFrame(
        {"setting": number, **factors(settings[number]), **row}
        for (number, _), rows in zip(tasks, outcomes, strict=True)
        for row in rows
    )


def draw_settings(seed, n_settings, informed=False, repeated=False):
    def draw(rng):
        setting = draw_setting(rng)
        setting = with_visits(setting, rng) if repeated else setting
        return with_information(setting, rng) if informed else setting

    return {n: draw(np.random.default_rng([seed, n])) for n in range(n_settings)}


def factors(setting):
    levels, sizes = setting._asdict(), setting.sizes
    del levels["sizes"]
    return levels | {
        "n_features": _bracket(setting.n_features, (20, 60, 200, 1000)),
        "smallest_class": _bracket(min(sizes), (3, 5, 10, 30, 100)),
        "classes": len(sizes) if len(sizes) > 1 else "a quantity",
        "balanced": len(set(sizes)) == 1,
    }


def _bracket(value, starts):
    return f"from {max(start for start in starts if start <= value):4}"


def by_setting(rows):
    """The means over the runs, and the power ratio where the plain test holds."""
    groups = rows.groupby("setting")
    table = groups[["odp_fdp", "trend_fdp", "odp_found", "trend_found"]].mean()
    mark = rows["alpha"].max() + 2 * groups["trend_fdp"].sem().fillna(0)
    fair = (table["trend_fdp"] <= mark) & (table["trend_found"] >= ENOUGH)
    return table.assign(ratio=(table["odp_found"] / table["trend_found"]).where(fair))


def by_level(rows, names):
    """Each setting is one draw, so the standard error is that between settings."""
    table = by_setting(rows).join(rows.groupby("setting")[names].first())
    table["warned"] = (rows["odp_warning"] != "").groupby(rows["setting"]).mean()
    table["behind"] = (table["ratio"] < LEAST_SHARE).where(table["ratio"].notna())
    parts = {
        name: table.groupby(table[name].astype(str)).agg(
            settings=("odp_fdp", "size"),
            fdr=("odp_fdp", "mean"),
            error=("odp_fdp", "sem"),
            trend_fdr=("trend_fdp", "mean"),
            ratio=("ratio", "mean"),
            behind=("behind", "mean"),
            warned=("warned", "mean"),
        )
        for name in names
    }
    levels = pd.concat(parts, names=["factor", "level"]).astype(float)
    holds = levels["fdr"] <= rows["alpha"].max() + 2 * levels["error"]
    return levels.assign(holds=np.where(holds, "", "FAILS"))


def report(rows, names):
    table, huge = by_setting(rows), rows[rows["strength"] == "huge"]
    huge = huge[["odp_found", "trend_found"]].sum()
    ratios = table["ratio"].dropna()
    print(by_level(rows, names).round(3).to_string())
    print(
        f"Mean FDR {table['odp_fdp'].mean():.3f}, and {table['trend_fdp'].mean():.3f} "
        f"for the plain test. In {len(ratios)} settings that test holds and finds "
        f"{ENOUGH}; the default finds {LEAST_SHARE} as many in "
        f"{np.mean(ratios >= LEAST_SHARE):.1%}, and {ratios.mean():.3f} on average. Of "
        f"huge effects it finds {huge['odp_found'] / max(huge['trend_found'], 1):.3f}"
        " as many.\n"
    )


def rerun_worst(rows, settings, given):
    table = by_setting(rows)
    worst = {
        *table["odp_fdp"].nlargest(N_WORST).index,
        *table["ratio"].nsmallest(N_WORST).index,
    }
    runs = range(given.runs, given.runs + N_RERUNS)
    again = measure({n: settings[n] for n in worst}, given.seed, runs, given.jobs)
    again = again[again["alpha"] == rows["alpha"].max()]
    print(f"The worst settings, in {N_RERUNS} new runs each:")
    for number, row in by_setting(again).iterrows():
        own = again[again["setting"] == number]
        warned = np.mean(own["odp_warning"] != "")
        print(
            f"FDR {row['odp_fdp']:.2f} ({own['odp_fdp'].sem():.2f}) with "
            f"{row['odp_found']:.1f} true; the plain test {row['trend_fdp']:.2f} with "
            f"{row['trend_found']:.1f}; warns in {warned:.0%}"
            f"\n    simulate({settings[number]}, [{given.seed}, {number}, 0])"
        )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for name, default in {"settings": 1000, "runs": 3, "seed": 0, "jobs": 1}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--output", help="a CSV file for the results of every run")
    parser.add_argument("--side-information", action="store_true")
    parser.add_argument("--subjects", action="store_true")
    given = parser.parse_args()
    settings = draw_settings(
        given.seed, given.settings, given.side_information, given.subjects
    )
    results = measure(settings, given.seed, range(given.runs), given.jobs)
    if given.output:
        results.to_csv(given.output, index=False)

    failed = results[results["error"] != ""].drop_duplicates(["setting", "error"])
    print(f"{len(failed)} exceptions")
    for row in failed.itertuples():
        print(f"{row.error}\n    {settings[row.setting]}")
    results = results[results["error"] == ""]
    for alpha, rows in results.groupby("alpha"):
        print(f"\nAt {alpha}")
        report(rows, list(factors(settings[0])))
    print(rows["odp_warning"].value_counts(normalize=True).round(3).to_string(), "\n")
    rerun_worst(rows, settings, given)
    print(f"\n{decoy_table(given.seed, N_RERUNS).round(2).to_string()}")


if __name__ == "__main__":
    main()
