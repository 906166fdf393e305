"""The base class of the estimators that have a selector among their parameters."""

import re
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any, ClassVar, Self

from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import MetadataRequest, get_routing_for_object

from skfdr._input._output_choice import OutputChoice
from skfdr._warnings import collect_warnings, warn
from skfdr.selectors._base import SAMPLE_ARGUMENTS, BaseSelector
from skfdr.selectors._results import Results

# An alias in place of True, which could not be told from a user's own request.
_AS_SELECTOR = "as_its_selector_asks"
_WHERE_TO_SET = re.compile(r" In \w+, set the selector's parameters as in .*$")


class SelectorHolder(OutputChoice, Results):
    """It passes on the selector's parameters, its metadata and its messages."""

    __metadata_request__fit: ClassVar = dict.fromkeys(SAMPLE_ARGUMENTS, _AS_SELECTOR)

    selector: Any

    @abstractmethod
    def _default_selector(self) -> BaseSelector:
        """What ``selector=None`` stands for."""

    def set_params(self, **params: Any) -> Self:
        """Set parameters, including those of the default selector.

        Parameters
        ----------
        **params : dict
            The transformer's own, or the selector's, as in ``selector__alpha=0.1``.

        Returns
        -------
        self
            The transformer.
        """
        nested = any(name.startswith("selector__") for name in params)
        if nested and params.get("selector", self.selector) is None:
            params["selector"] = self._default_selector()
        return super().set_params(**params)

    def get_metadata_routing(self) -> MetadataRequest:
        """Ask for the metadata that the selector asks for, unless told otherwise.

        Returns
        -------
        MetadataRequest
            What scikit-learn is to pass to ``fit``.
        """
        request = deepcopy(super().get_metadata_routing())
        asked = get_routing_for_object(self._selector()).fit.requests
        for name in SAMPLE_ARGUMENTS:
            if request.fit.requests.get(name) == _AS_SELECTOR:
                request.fit.add_request(param=name, alias=asked.get(name))
        return request

    def _check_selector(self) -> None:
        if not (self.selector is None or self._can_wrap(self.selector)):
            raise ValueError(
                "selector must be None or a selector of skfdr, such as BHSelector(); "
                f"got {self.selector!r}."
            )

    def _can_wrap(self, selector: Any) -> bool:
        return isinstance(selector, BaseSelector)

    def _selector(self) -> Any:
        given = self._can_wrap(self.selector)
        return self.selector if given else self._default_selector()

    @contextmanager
    def _advising(self) -> Iterator[None]:
        """Say where to set any parameter that a message of the selector advises."""
        try:
            with collect_warnings() as warnings:
                yield
        except ValueError as error:
            error.args = (self._advice(error),)
            raise
        finally:
            for warning in warnings:
                warn(self._advice(warning), type(warning))

    def _advice(self, raised: Exception) -> str:
        message = _WHERE_TO_SET.sub("", str(raised))
        selector: Any = self
        path, overruled = "", set()
        while isinstance(selector, SelectorHolder):
            overruled |= set(selector.get_params(deep=False))
            selector, path = selector._selector(), f"{path}selector__"
        known = set(selector.get_params()) - overruled
        named = [name for name in re.findall(r"(\w+)=", message) if name in known]
        if not named:
            return message
        return (
            f"{message} In {type(self).__name__}, set the selector's parameters as in "
            f"set_params({path}{named[-1]}=...)."
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = get_tags(self._selector()).target_tags.required
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
