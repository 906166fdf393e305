"""The default ODP and the plain choice beside a trend test, in random settings.

    SKFDR_DATA=folder python examples/benchmarks/sweep.py --settings 1000 --jobs 2

calibration.py holds the settings that we thought of, and this finds the others. A
setting draws the data, the design and all the options together. The results are grouped
by each factor and by each pair of options. The worst settings run again with new seeds,
and the call that makes each one's data is printed. Last come decoys in real tables.
"""

import argparse
import warnings
from itertools import combinations

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sweep_decoys import decoy_table
from sweep_settings import OPTIONS, draw_setting
from sweep_studies import simulate

from skfdr import BHSelector, ODPSelector
from skfdr.metrics import false_discovery_proportion

ALPHAS = (0.05, 0.1)
# The default should find this share of the trend test's features, if those are so many.
LEAST_SHARE, ENOUGH = 0.9, 10
# A pair of options is judged if it has so many settings.
LEAST_SETTINGS = 20
N_WORST, N_RERUNS = 8, 20
JUDGED = ("odp", "plain")


def selectors(seed):
    return {
        "odp": ODPSelector(random_state=seed),
        "plain": BHSelector("trend", noise="unequal", baseline="auto"),
        "trend": BHSelector("trend"),
    }


def run_once(setting, seed):
    """A row for each alpha. An exception is a result, and not the end of the sweep."""
    with warnings.catch_warnings(action="ignore"):
        study = simulate(setting, seed)
    rows = [{"alpha": alpha, "error": ""} for alpha in ALPHAS]
    for name, selector in selectors(seed[-1]).items():
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                study.fit(selector)
        except Exception as error:
            return [row | {"error": f"{name}: {error!r}"} for row in rows]
        for row in rows:
            selected = selector.set_params(alpha=row["alpha"]).get_support()
            row[f"{name}_fdp"] = false_discovery_proportion(study.truth, selected)
            row[f"{name}_found"] = np.sum(selected & study.truth)
            row[f"{name}_warning"] = " | ".join(str(w.message)[:40] for w in caught)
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


def draw_settings(seed, n_settings):
    return {
        n: draw_setting(np.random.default_rng([seed, n])) for n in range(n_settings)
    }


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
    """The means over the runs, and the power ratio where the trend test holds."""
    groups = rows.groupby("setting")
    table = groups[list(rows.filter(regex="_fdp|_found"))].mean()
    mark = rows["alpha"].max() + 2 * groups["trend_fdp"].sem().fillna(0)
    fair = (table["trend_fdp"] <= mark) & (table["trend_found"] >= ENOUGH)
    for name in JUDGED:
        warned = rows[f"{name}_warning"] != ""
        table[f"{name}_warned"] = warned.groupby(rows["setting"]).mean()
        silent = rows[f"{name}_fdp"].where(~warned)
        table[f"{name}_silent"] = silent.groupby(rows["setting"]).mean()
    return table.assign(ratio=(table["odp_found"] / table["trend_found"]).where(fair))


def by_group(rows, groups):
    """A group fails if the runs that gave no warning do.

    Each setting is one draw, so the standard error is that between settings.
    """
    table, lines = by_setting(rows), {}
    for label, members in groups.items():
        own = table.loc[members]
        lines[label] = line = {"settings": len(own)}
        for name in JUDGED:
            fdr, error = own[f"{name}_silent"].agg(["mean", "sem"])
            line[name] = own[f"{name}_fdp"].mean()
            line[f"{name} silent"], line[f"{name} error"] = fdr, error
            line[f"{name} warned"] = own[f"{name}_warned"].mean()
            line[f"{name} fails"] = fdr > rows["alpha"].max() + 2 * error
        line |= {"trend": own["trend_fdp"].mean(), "ratio": own["ratio"].mean()}
    return pd.DataFrame.from_dict(lines, orient="index")


def levels_and_pairs(rows, names):
    """The settings in each level of a factor, and those in each pair of options."""
    table, levels, used = rows.groupby("setting")[names].first(), {}, {}
    for name in names:
        for level, members in table.groupby(name).groups.items():
            levels[f"{name}={level}"] = members
            if level and name in OPTIONS:
                used[name, f"{name}={level}"] = members
        if name in OPTIONS and table[name].nunique() > 2:
            used[name, f"any {name}"] = table.index[table[name].astype(bool)]
    pairs = {
        f"{a[1]}, {b[1]}": both
        for a, b in combinations(used, 2)
        if a[0] != b[0] and len(both := used[a].intersection(used[b])) >= LEAST_SETTINGS
    }
    return levels, pairs


def report(rows, names):
    levels, pairs = (by_group(rows, g) for g in levels_and_pairs(rows, names))
    print(levels.round(3).to_string())
    failing = pairs[pairs.filter(like="fails").any(axis=1)]
    print(f"Of {len(pairs)} pairs of options, these fail:")
    print(failing.round(3).to_string() if len(failing) else "None")
    table, huge = by_setting(rows), rows[rows["strength"] == "huge"]
    huge = huge[["odp_found", "trend_found"]].sum()
    ratios = table["ratio"].dropna()
    print(
        f"Mean FDR {table['odp_fdp'].mean():.3f}, {table['plain_fdp'].mean():.3f} for "
        f"the plain choice and {table['trend_fdp'].mean():.3f} for the trend test. In "
        f"{len(ratios)} settings that test holds and finds "
        f"{ENOUGH}; the default finds {LEAST_SHARE} as many in "
        f"{np.mean(ratios >= LEAST_SHARE):.1%}, and {ratios.mean():.3f} on average. Of "
        f"huge effects it finds {huge['odp_found'] / max(huge['trend_found'], 1):.3f}"
        " as many.\n"
    )


def rerun_worst(rows, settings, given):
    table = by_setting(rows)
    worst = {
        *table["odp_fdp"].nlargest(N_WORST).index,
        *table["plain_fdp"].nlargest(N_WORST).index,
        *table["ratio"].nsmallest(N_WORST).index,
    }
    runs = range(given.runs, given.runs + N_RERUNS)
    again = measure({n: settings[n] for n in worst}, given.seed, runs, given.jobs)
    again = again[again["alpha"] == rows["alpha"].max()]
    print(f"The worst settings, in {N_RERUNS} new runs each:")
    for number, row in by_setting(again).iterrows():
        print(
            *(
                f"{name} {row[f'{name}_fdp']:.2f} with {row[f'{name}_found']:.1f} true;"
                for name in selectors(0)
            ),
            f"warned {row['odp_warned']:.0%} and {row['plain_warned']:.0%}"
            f"\n    simulate({settings[number]}, [{given.seed}, {number}, 0])",
        )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for name, default in {"settings": 1000, "runs": 3, "seed": 0, "jobs": 1}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--output", help="a CSV file for the results of every run")
    given = parser.parse_args()
    settings = draw_settings(given.seed, given.settings)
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
    for name in JUDGED:
        messages = rows[f"{name}_warning"].str.split(" | ", regex=False).explode()
        counts = (
            messages.str.replace(r"[\d.]+", "#", regex=True).str[:25].value_counts()
        )
        print((counts / len(rows)).round(3).to_string(), "\n")
    rerun_worst(rows, settings, given)
    print(f"\n{decoy_table(given.seed, N_RERUNS).round(2).to_string()}")


if __name__ == "__main__":
    main()
