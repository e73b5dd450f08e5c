"""The groups of covariates that --importance-group names."""

from ...errors import InputError, concerning, suggestion
from ...inputs.cohort import Cohort
from ...options.settings import Settings
from ...options.spelling import option


@concerning("no data")
def importance_groups(cohort: Cohort, settings: Settings) -> dict[int, str]:
    """Each group's name, by the positions of its members."""
    groups: dict[int, str] = {}
    for group, members in settings.importance_group.items():
        for member in members:
            position = cohort.covariate_named(member)
            if position is None or position in cohort.only_for_subgroups:
                raise InputError(
                    f"{option('importance_group')} names {member!r}, which is not among the "
                    f"covariates. Add it to them. {suggestion(member, cohort.covariates.names)}"
                )
            if groups.setdefault(position, group) != group:
                raise InputError(
                    f"{member!r} is in the groups {groups[position]!r} and {group!r}. Keep it in "
                    "one, and run the analysis again for the other."
                )
        if (namesake := cohort.covariate_named(group)) is not None and groups.get(
            namesake
        ) != group:
            raise InputError(f"The group {group!r} has the name of another covariate. Rename it.")
    return groups
