"""How much the list of selected genes moves when the data barely do.

    python examples/benchmarks/steadiness.py

Each sweep changes one thing in small steps. A list's change is the number of genes that
enter or leave it, over its length. The table gives the largest change in one step, and
the largest that another seed makes anywhere along the sweep.
"""

import warnings
from itertools import pairwise

import numpy as np
from sklearn.base import clone

from skfdr import BHSelector, ODPSelector

N_GENES = 2000
SELECTORS = {
    "ODP": ODPSelector(),
    'ODP, "correlated"': ODPSelector(noise="correlated"),
    'Moderated F, "unequal"': BHSelector("moderated", noise="unequal"),
}


def study(sizes, n_true, effect, seed=0):
    """The noise, the effects and y."""
    rng, y = np.random.default_rng(seed), np.repeat([0, 1], sizes)
    noise = rng.normal(size=(y.size, N_GENES))
    effects = effect * rng.choice([-1, 1], N_GENES) * (np.arange(N_GENES) < n_true)
    return noise, np.outer(y, effects), y


def empty_columns(count, n_true=200):
    """Columns that are 1 in one sample and 0 in the others."""
    noise, effects, y = study((3, 3), n_true, 3)
    return np.c_[noise + effects, np.eye(6)[:, np.arange(count) % 6]], y


def trend(strength):
    noise, effects, y = study((4, 4), 300, 2.5)
    means = np.random.default_rng(1).uniform(-1, 1, N_GENES)
    return 10 * means + (noise + effects) * np.exp(-strength * means), y


def noise_ratio(ratio):
    noise, effects, y = study((4, 16), 300, 2.2)
    return noise * np.where(y, 1, ratio)[:, None] + effects, y


def sample_count(count):
    noise, effects, y = study((520, 520), 300, 0.4)
    rows = np.arange(1040).reshape(2, -1).T.ravel()[:count]
    return (noise + effects)[rows], y[rows]


SWEEPS = {
    "Empty columns, 0 to 60": (empty_columns, range(61)),
    "The same, 480 to 520, 1,000 true genes": (
        lambda count: empty_columns(count, 1000),
        range(480, 521),
    ),
    "Trend, 0 to 0.3": (trend, np.linspace(0, 0.3, 61)),
    "Noise ratio, 0.9 to 1.2": (noise_ratio, np.linspace(0.9, 1.2, 61)),
    "Samples, 990 to 1,010": (sample_count, range(990, 1011)),
}


def selected(selector, X, y, seed):
    return (
        clone(selector).set_params(random_state=seed).fit(X, y).get_support()[:N_GENES]
    )


def change(before, after):
    return np.sum(before != after) / max(before.sum(), after.sum(), 1)


def sweep(selector, simulate, steps):
    """The largest change by a step, and by a seed."""
    lists = [[selected(selector, *simulate(step), s) for s in (0, 1)] for step in steps]
    by_step = max(change(a[0], b[0]) for a, b in pairwise(lists))
    return by_step, max(change(*pair) for pair in lists)


def main():
    warnings.simplefilter("ignore")
    print("| Step / seed |", " | ".join(SELECTORS), "|")
    print("|---" * (len(SELECTORS) + 1) + "|")
    for name, (simulate, steps) in SWEEPS.items():
        changes = (sweep(selector, simulate, steps) for selector in SELECTORS.values())
        print(f"| {name} |", " | ".join(f"{a:.1%} / {b:.1%}" for a, b in changes), "|")


if __name__ == "__main__":
    main()
