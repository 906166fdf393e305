"""The true FDR on single cells when one condition is read more deeply than the other.

    python examples/benchmarks/cell_depth.py

The study is that of docs/single-cells.md: six donors, each in both conditions, with
100 cells a sample. The ODP is asked for an FDR of 0.05, in 100 runs a row.
"""

import warnings

import numpy as np

from skfdr import CountNormalizer, ODPSelector
from skfdr.metrics import false_discovery_proportion

SAMPLES, GENES = np.arange(12), np.arange(1000)
N_CELLS, N_RESPONDING = 100, 50


def simulate(ratio, rng):
    """Counts by sample, cell and gene. The odd samples are stimulated."""
    donors = rng.normal(-1, 1, GENES.size) + rng.normal(0, 0.3, (6, GENES.size))
    logs = donors.repeat(2, axis=0) + rng.normal(0, 0.2, (SAMPLES.size, GENES.size))
    logs[1::2, :N_RESPONDING] += rng.choice([-0.7, 0.7], N_RESPONDING)
    logs[::2] -= np.log(ratio)
    depths = rng.lognormal(0, 0.3, (SAMPLES.size, N_CELLS, 1))
    return rng.poisson(np.exp(logs[:, None]) * depths)


def false_share(normalizer, counts, sample):
    X = normalizer.fit_transform(counts)
    selector = ODPSelector(random_state=0)
    selector.fit(X, sample % 2, units=sample, blocks=sample // 2)
    responds = normalizer.get_feature_names_out(GENES).astype(int) < N_RESPONDING
    return false_discovery_proportion(responds, selector.get_support())


def run_once(ratio, seed):
    counts = simulate(ratio, np.random.default_rng(seed))
    for_cells = CountNormalizer(normalization="total", min_count=1)
    return (
        false_share(for_cells, np.vstack(counts), SAMPLES.repeat(N_CELLS)),
        false_share(CountNormalizer(min_samples=2), counts.sum(axis=1), SAMPLES),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Ratio of the depths | Cells, with `units` | Sums of the counts |")
    print("|---|---|---|")
    for ratio in [1, 1.2, 1.5, 2]:
        cells, sums = np.mean([run_once(ratio, seed) for seed in range(100)], axis=0)
        print(f"| {ratio} | {cells:.2f} | {sums:.2f} |")
