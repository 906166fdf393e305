"""A selector's parameters as the shared steps need them, and which go together."""

from typing import NamedTuple

from skfdr._design._comparison import Comparison
from skfdr._messages import first_few
from skfdr.scoring._score_func import USE_LINEAR, Score


class Method(NamedTuple):
    score: Score
    null: str
    noise: str
    baseline: str
    min_effect: float
    # The resamples that an error rate is a share of; None if scores are pooled.
    n_joint_resamples: int | None = None
    # Whether the null cannot do without resamples of the rows as they are.
    resamples_rows: bool = False
    # Whether a resampled null holds the strong features too.
    resamples_all: bool = True
    missing: str = "ignore"

    def checked(self) -> "Method":
        """With the noise that the rows are whitened for; Welch's test needs none."""
        score, is_weighted = self.score, self.noise != "equal"
        if self.noise == "unequal" and not score.pools_variance:
            return self._replace(noise="equal").checked()
        if self.min_effect and not score.is_linear:
            self._refuse("min_effect", "is not a linear model", "0")
        # A shift would break the ties among ranks, and make counts fractional.
        if self.baseline != "zero" and not score.compares_means:
            self._refuse("baseline", "does not compare means", '"zero"')
        if is_weighted and not score.is_linear:
            self._refuse("noise", "is not a linear model", '"equal"')
        return self

    def _refuse(self, name: str, cause: str, default: str) -> None:
        raise ValueError(
            f"{self.score} cannot honour {name}={getattr(self, name)!r}, as it "
            f"{cause}. {USE_LINEAR}, or {name}={default}."
        )

    def check_design(self, comparison: Comparison) -> None:
        design = comparison.design
        is_plain = design.formula_columns is None and design.subjects is None
        if self.missing != "ignore" and (comparison.classes is None or not is_plain):
            raise ValueError(
                'missing="informative" compares the gaps of classes, with any '
                "contrast, covariates, blocks or units. It cannot honour a quantity, "
                'survival, one sample, formulas or subjects. Use missing="ignore".'
            )
        if self.min_effect and comparison.cox is not None:
            raise ValueError(
                "min_effect is a difference in the units of X, which a hazard ratio is "
                "not, so it cannot go with survival times. Use min_effect=0."
            )
        if self.min_effect and comparison.design.n_contrasts > 1:
            raise ValueError(
                f"min_effect needs a single effect, but this design tests "
                f"{first_few(comparison.effect_names)}. Choose one comparison of "
                "classes with contrast=(a, b), or test one term."
            )
        if comparison.design.subjects is not None and (cause := self._not_mixed()):
            raise ValueError(
                f"{cause} cannot honour subjects=. Use ODPSelector(), or "
                'BHSelector("moderated"). Or pass the subjects as blocks= if what is '
                "tested varies within each, or else as units=."
            )

    def _not_mixed(self) -> str | None:
        """Each feature has its own correlation, so no one resample suits them all."""
        if not (self.score.is_linear and self.score.has_theory):
            return str(self.score)
        if self.noise == "correlated":
            return 'noise="correlated"'
        if self.resamples_rows:
            return f"A null that resamples the rows, as null={self.null!r} does here,"
        return None
