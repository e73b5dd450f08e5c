"""The covariates that --benchmark and --along name."""

import numpy as np

from ..cohort import Cohort
from ..core.options import option
from ..core.options.settings import Settings
from ..core.types import Name
from ..errors import InputError, concerning, suggestion
from ..method.extensions.splines import FEWEST_POINTS, points_along


def benchmarks(cohort: Cohort, settings: Settings) -> list[int]:
    return [_position("benchmark", name, cohort) for name in settings.benchmark]


@concerning("no data")
def numbers_along(cohort: Cohort, settings: Settings) -> list[int]:
    positions = list(dict.fromkeys(_position("along", name, cohort) for name in settings.along))
    for position in positions:
        column, values = cohort.covariates.columns[position], cohort.covariates.values[:, position]
        if column.name in cohort.unmeasured:
            raise InputError(
                f"{option('along')} needs everyone's {column.name!r}, and some have none by time "
                "zero. Leave it out, or those people."
            )
        if column.levels or len(points_along(values[~np.isnan(values)])) < FEWEST_POINTS:
            raise InputError(
                f"{option('along')} needs a number with {FEWEST_POINTS} values or more in the "
                f"middle 95% of the cohort, and {column.name!r} is none. For subgroups, give "
                f"{option('by', column.name)}, after cutting it into groups if it has many values."
            )
    return positions


@concerning("no data")
def _position(given_as: str, name: Name, cohort: Cohort) -> int:
    if (position := cohort.covariate_named(name)) is None:
        raise InputError(
            f"{option(given_as)} names {name!r}, which is not among the covariates. Add it to "
            f"them, or name another. {suggestion(name, cohort.covariates.names)}"
        )
    return position
