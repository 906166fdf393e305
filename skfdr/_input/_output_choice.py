"""The container that ``set_output`` or ``set_config`` has asked for, and storage."""

from typing import Any, Self

from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin

from skfdr._input._packing import pack, unpack


class OutputChoice(TransformerMixin, BaseEstimator):
    """A transformer that knows the choice, which scikit-learn keeps to itself."""

    _output: str | None = None

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose the container that ``transform`` and ``fit_transform`` return.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"}, default=None
            A matrix, or a table of that library. None changes nothing.

        Returns
        -------
        self
            The transformer.
        """
        self._output = transform or self._output
        return super().set_output(transform=transform)

    def _chosen_output(self) -> str:
        return self._output or get_config()["transform_output"]

    def __sklearn_clone__(self) -> Self:
        copy = super().__sklearn_clone__()
        return copy.set_output(transform=self._output) if self._output else copy

    def __getstate__(self) -> dict[str, Any]:
        return pack(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        """In the pickles of earlier releases, only scikit-learn recorded the choice."""
        if stored := state.get("_sklearn_output_config", {}).get("transform"):
            state = {"_output": stored, **state}
        super().__setstate__(unpack(state))
