"""Bootstrap draws with the right share of lopsided resamples in every batch.

With few samples, a resample that repeats a row within one class inflates the scores of
all features at once. The null's tail then depends on how many such resamples a seed
happens to give. Systematic sampling fixes that number, and leaves each resample a
uniform draw with replacement. It looks only at the design, never at X.
"""

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import Design
from skfdr._seed import BATCH_SIZE, batch_generator
from skfdr.resampling._batch import scatter

_CANDIDATES_EACH = 20
# With more samples, resamples differ too little to repay the extra draws.
_MAX_SAMPLES = 40


def bootstrap_rows(design: Design, pool: NDArray, seed: int, batch: int) -> NDArray:
    """A full batch of draws from ``pool``, of shape (BATCH_SIZE, n_samples)."""
    rng, n_samples = batch_generator(seed, batch), design.n_samples
    if n_samples > _MAX_SAMPLES:
        return pool.take(rng.integers(pool.size, size=(BATCH_SIZE, n_samples)))
    shape = BATCH_SIZE * _CANDIDATES_EACH, n_samples
    candidates = pool.take(rng.integers(pool.size, size=shape, dtype=np.uint8))
    # The variance that each resample gives the contrasts of white noise.
    weights = scatter(candidates, design.contrast_basis.T)
    variances = np.einsum("cbj,cbj->b", weights, weights)
    # Rounding keeps the order of ties the same on every machine.
    order = np.argsort(variances.round(9), kind="stable")
    # Successive batches take each place within the strata in turn.
    place = (seed + 7 * batch) % _CANDIDATES_EACH
    return candidates[rng.permutation(order[place::_CANDIDATES_EACH])]
