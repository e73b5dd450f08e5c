"""scikit-learn's own error and warning, for a caller who has it loaded. It is never imported."""

import sys
from functools import cache

from ..errors import InputError, LylWarning


def not_fitted_error() -> type[InputError]:
    exceptions = sys.modules.get("sklearn.exceptions")
    return _also_ours(exceptions.NotFittedError) if exceptions else InputError


@cache
def _also_ours(error: type[Exception]) -> type[InputError]:
    def reduce(self: InputError) -> tuple[type[InputError], tuple[object, ...]]:
        return InputError, self.args  # a class made here has no name to be pickled by

    return type(error.__name__, (InputError, error), {"__reduce__": reduce})


def conversion_warning() -> type[Warning]:
    return getattr(sys.modules.get("sklearn.exceptions"), "DataConversionWarning", LylWarning)
