"""The data of one fit and what is learnt of them, ready for a selector's own test."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from skfdr._cached_property import cached_property
from skfdr._design._nested import Design
from skfdr._execution._features import Features
from skfdr._model._projection import MIN_UNEXPLAINED, Projection, squared_length
from skfdr._noise._completion import complete, discount
from skfdr._noise._variance_prior import VariancePrior
from skfdr._study._data import Data, project_features
from skfdr._study._less_effects import LessEffects
from skfdr._study._noise import Noise


@dataclass(frozen=True)
class Study:
    """The features that can be tested, with the evidence that each of them holds.

    Attributes
    ----------
    noise : Noise
    projection : Projection
        That of the noise, less the offset, and discounted for what was learnt.
    seed : int
    offset : ndarray of shape (n_contrasts, n_features) or None
        The effects that are taken out of X: a baseline, or those below a threshold.
    min_effect : float
        That threshold.
    baseline_share : float
        How much of the majority's shift an automatic baseline has taken out.
    is_in_doubt : bool
        Whether the data cannot tell if that share is right.
    prior : VariancePrior or None
        What the score draws the variances towards, if it is a linear model's.
    """

    noise: Noise
    projection: Projection
    seed: int
    offset: NDArray | None = None
    min_effect: float = 0.0
    baseline_share: float = 0.0
    is_in_doubt: bool = False
    prior: VariancePrior | None = None

    @property
    def data(self) -> Data:
        return self.noise.data

    @property
    def design(self) -> Design:
        return self.noise.design

    @cached_property
    def features(self) -> Features:
        """As they are tested, less the offset."""
        if self.offset is None:
            return self.data.features
        design = self.data.design.plain or self.data.design
        pattern = design.contrast_basis @ np.linalg.inv(design.effect_map)
        given = vars(self.data.features)
        return LessEffects(**given, pattern=pattern, effects=self.offset)

    @property
    def is_signed(self) -> bool:
        """Whether a test may favour one direction, as null effects go either way.

        Those at a threshold can all lie on one side.
        """
        return self.design.n_contrasts == 1 and not self.min_effect

    @cached_property
    def completed(self) -> Projection:
        """The projection, for methods that need the same df in every feature."""
        if self.projection.is_complete and self.design.subjects is None:
            return self.projection
        priors = self.noise.prior, self.noise.complete_prior
        return complete(self.projection, self.noise.residual_df, *priors)

    def less(self, effects: NDArray) -> "Study":
        """With more in the offset. The projection is the caller's to mend."""
        offset = effects if self.offset is None else self.offset + effects
        return replace(self, offset=offset)

    def less_baseline(self, effects: NDArray) -> "Study":
        """The study of X less these effects, which leave the residuals as they are."""
        study, old = self.less(effects), self.projection
        shifts = np.linalg.solve(self.design.effect_map, effects)
        directions = old.directions - shifts / old.norms
        if (incomplete := old.n_missing > 0).any():
            own = project_features(study.features.keep(incomplete), self.design)
            directions[:, incomplete] = (
                own.directions * own.norms / old.norms[incomplete]
            )
        totals = old.unexplained + squared_length(directions)
        projection = replace(
            old,
            norms=old.norms * np.sqrt(totals),
            directions=directions / np.sqrt(totals),
            unexplained=np.maximum(old.unexplained / totals, MIN_UNEXPLAINED),
            effects=old.effects - effects,
        )
        return replace(study, projection=projection)

    def discounted(self) -> "Study":
        """With the evidence that is left, as the contrasts' variance is uncertain."""
        if not (noise := self.noise).uncertainty:
            return self
        projection = discount(self.projection, noise.prior, noise.uncertainty)
        return replace(self, projection=projection)

    def keep(self, chosen: NDArray) -> "Study":
        return replace(
            self,
            noise=self.noise.keep(chosen),
            projection=self.projection[chosen],
            offset=None if self.offset is None else self.offset[:, chosen],
        )
