"""Permutations of a study with subjects, which show how far from normal its noise is.

Each feature has its own correlation, so its rows cannot be exchanged. But the subjects'
means can, and so can the subjects' whole sets of deviations from those. Each stratum is
permuted at its own length, and gives normal scores, as it does in the test.
"""

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import Design
from skfdr._design._strata import subject_means
from skfdr._model._projection import squared_length, unit_columns
from skfdr._seed import batch_generator
from skfdr._study._study import Study
from skfdr.resampling._batch import Batch, premultiply, scatter
from skfdr.resampling._resampler import Resampler


class SubjectResampler(Resampler):
    """Its directions are those of a test with ``df`` residual degrees of freedom."""

    def __init__(self, design: Design, df: int, n_resamples: int, seed: int) -> None:
        # Like rotations, these are neither listed nor drawn within blocks.
        super().__init__(design, "rotation", n_resamples, seed)
        self.df, self.means = df, subject_means(design)

    def source(self, values: NDArray) -> NDArray:
        residuals = super().source(values)
        within = self.means.remove(residuals)
        return unit_columns(within) + unit_columns(residuals - within)

    def batch(self, *indices: int) -> Batch:
        codes, n_subjects = self.means.codes, len(self.means)
        keys = np.vstack(
            [
                batch_generator(self.seed, i).random(
                    (self._size(i), n_subjects + codes.size)
                )
                for i in indices
            ]
        )
        # A subject's rows go to those of one that has as many.
        counts = np.bincount(codes)[codes]
        drawn = np.lexsort((keys[:, n_subjects:], counts + keys[:, codes]))
        rows = drawn[:, np.lexsort((codes, counts)).argsort()]
        return _SubjectBatch(self, keys[:, :n_subjects].argsort(), rows)


class _SubjectBatch(Batch):
    def __init__(
        self, resampler: SubjectResampler, subjects: NDArray, rows: NDArray
    ) -> None:
        contrasts, means = resampler.design.contrast_basis, resampler.means
        self._shape, self._df = (contrasts.shape[1], len(rows)), resampler.df
        axes, between = _axes(means.rows @ contrasts)
        weights = scatter(subjects, axes, repeats=False)[..., means.codes]
        self._strata = [(weights * means.loadings, between, len(means) - 1)]
        axes, within = _axes(means.remove(contrasts))
        weights = scatter(rows, axes, repeats=False)
        weights = means.remove(weights.reshape(-1, len(contrasts)).T).T.reshape(
            weights.shape
        )
        self._strata.append((weights, within, len(contrasts) - len(means)))

    def __len__(self) -> int:
        return self._shape[1]

    def directions(self, source: NDArray) -> NDArray:
        """Bartlett's approximation turns a direction into normal scores."""
        scores = np.zeros((*self._shape, source.shape[1]), source.dtype)
        for weights, loadings, size in self._strata:
            if len(weights):
                own = premultiply(weights, source)
                shares = squared_length(own).clip(1e-12, 1 - 1e-6)
                factor = max(size - len(own) / 2 - 1, 0.5)
                own *= np.sqrt(np.log1p(-shares) / shares * -factor)
                scores += np.tensordot(loadings.astype(own.dtype), own, 1)
        squares = squared_length(scores).clip(1e-12)
        shares = -np.expm1(squares / (1 - self._df - len(scores) / 2))
        return scores * np.sqrt(shares / squares)


def permutations(study: Study, n_resamples: int, seed: int) -> Resampler:
    if study.design.subjects is None:
        return Resampler(study.design, "permutation", n_resamples, seed)
    return SubjectResampler(study.design, study.noise.residual_df, n_resamples, seed)


def _axes(part: NDArray) -> tuple[NDArray, NDArray]:
    """Orthonormal rows for a stratum's part of the contrasts, and its loadings."""
    axes, lengths, rotation = np.linalg.svd(part, full_matrices=False)
    kept = lengths > 0.01
    return axes.T[kept], (rotation.T * lengths)[:, kept]
