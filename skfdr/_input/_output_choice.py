"""The container that ``set_output`` or ``set_config`` has asked for, and storage."""

from typing import Any, Self

import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin

from skfdr._input._feature_names import are_default_names
from skfdr._input._matrix import feature_labels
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

    def _gives_table(self, X: Any) -> bool:
        """For a transformer that keeps names in a DataFrame, unless told otherwise."""
        if (output := self._chosen_output()) != "default" or self._output:
            return output == "pandas"
        labels = feature_labels(X)
        is_named = labels is not None and not are_default_names(labels)
        return isinstance(X, pd.DataFrame) or is_named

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
