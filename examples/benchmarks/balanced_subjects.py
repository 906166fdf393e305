"""``subjects=`` beside the classical analysis of a balanced study with a noisier class.

    python examples/benchmarks/balanced_subjects.py --runs 20

Between subjects that analysis averages each one's visits, by ``units=``. For an
interaction it tests each subject's change. The two should agree.
"""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd
from calibration_noise import gene_scales
from sweep import ALPHAS, JUDGED, selectors

from skfdr.metrics import false_discovery_proportion

N_GENES, N_TRUE = 2000, 200


def simulate(question, sizes, noisier, rng):
    """The first class has twice the noise, between its subjects or within them."""
    arms = np.repeat([1, 0], sizes)
    subject, visit = np.divmod(np.arange(2 * arms.size), 2)
    levels = {place: 1 + arms * (place == noisier) for place in ("between", "within")}
    X = (rng.normal(size=(arms.size, N_GENES)) * levels["between"][:, None])[subject]
    X += rng.normal(size=X.shape) * levels["within"][subject, None]
    variances = 2 * levels["within"] ** 2
    if question == "between":
        variances = levels["between"] ** 2 + levels["within"] ** 2 / 2
    error = np.sqrt(variances[0] / sizes[0] + variances[-1] / sizes[1])
    pattern = arms[subject] * (1 if question == "between" else visit)
    X[:, :N_TRUE] += np.outer(pattern, 4 * error * rng.choice([-1, 1], N_TRUE))
    return X * gene_scales(N_GENES, rng), arms[subject], subject, visit


def fits(selector, question, X, y, subject, visit):
    if question == "between":
        yield "subjects", selector.fit(X, y, subjects=subject)
        yield "classical", selector.fit(X, y, units=subject)
        return
    yield "classical", selector.fit(X[1::2] - X[::2], y[::2])
    selector.set_params(design=("y * visit", "y + visit"))
    yield "subjects", selector.fit(X, y, covariates={"visit": visit}, subjects=subject)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    given, rows, truth = parser.parse_args(), [], np.arange(N_GENES) < N_TRUE
    warnings.simplefilter("ignore")
    questions, sizes = ("between", "interaction"), ((5, 20), (20, 5), (8, 8))
    for setting in product(questions, sizes, ("between", "within")):
        for run, name in product(range(given.runs), JUDGED):
            study = simulate(*setting, np.random.default_rng([given.seed, run]))
            for way, fitted in fits(selectors(run)[name], setting[0], *study):
                found = fitted.set_params(alpha=ALPHAS[0]).get_support()
                outcome = false_discovery_proportion(truth, found), found[truth].sum()
                rows.append((*setting, name, way, *outcome))
    keys = ["question", "sizes", "noisier", "selector", "way"]
    table = pd.DataFrame(rows, columns=[*keys, "fdr", "true"]).groupby(keys).mean()
    print(table.unstack().round(3).to_string())


if __name__ == "__main__":
    main()
