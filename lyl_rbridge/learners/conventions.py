"""What scikit-learn's tools ask of an estimator. It is imported only when they call."""

import copy
import inspect
from typing import Any, TypeVar

from .base import Kind

Self = TypeVar("Self", bound="Conventions")
_ROUTED = ("fit", "predict", "score")
# As scikit-learn writes them: None refuses a keyword until the user asks for it, and True takes it.
_REQUESTS = {"sample_weight": None, "cause": None, "times": None, "accept": True}


class Conventions:
    _metadata_request: Any

    def _known_kind(self) -> Kind | None:
        raise NotImplementedError

    @property
    def _estimator_type(self) -> str:
        """A hazard's risk score is a number, so `partial_dependence` can take it for a mean."""
        return "classifier" if self._known_kind() == "probability" else "regressor"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "columns_")

    def _more_tags(self) -> dict[str, bool]:
        """For scikit-learn before 1.6."""
        return {"binary_only": self._estimator_type == "classifier", "requires_y": True}

    def __sklearn_tags__(self) -> Any:
        from sklearn import utils

        is_classifier = self._estimator_type == "classifier"
        return utils.Tags(
            estimator_type=self._estimator_type,
            target_tags=utils.TargetTags(required=True),
            classifier_tags=utils.ClassifierTags(multi_class=False) if is_classifier else None,
            regressor_tags=None if is_classifier else utils.RegressorTags(),
        )

    def get_metadata_routing(self) -> Any:
        from sklearn.utils.metadata_routing import MetadataRequest

        if "_metadata_request" in vars(self):
            return copy.deepcopy(self._metadata_request)
        request = MetadataRequest(owner=type(self).__name__)
        for method in _ROUTED:
            for name in self._keywords_of(method):
                getattr(request, method).add_request(param=name, alias=_REQUESTS[name])
        return request

    def set_fit_request(self: Self, **requests: bool | str | None) -> Self:
        return self._requesting("fit", requests)

    def set_predict_request(self: Self, **requests: bool | str | None) -> Self:
        return self._requesting("predict", requests)

    def set_score_request(self: Self, **requests: bool | str | None) -> Self:
        return self._requesting("score", requests)

    def _keywords_of(self, method: str) -> list[str]:
        parameters = inspect.signature(getattr(self, method)).parameters
        return [name for name in _REQUESTS if name in parameters]

    def _requesting(self: Self, method: str, requests: dict[str, bool | str | None]) -> Self:
        if unknown := requests.keys() - self._keywords_of(method):
            raise TypeError(f"{type(self).__name__}.{method} takes no {min(unknown)}.")
        routing = self.get_metadata_routing()
        for name, alias in requests.items():
            getattr(routing, method).add_request(param=name, alias=alias)
        self._metadata_request = routing  # by this name `clone` copies it
        return self
