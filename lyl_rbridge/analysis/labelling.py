"""Checking that each label names something in the cohort, and only one thing."""

from ..document.labels import is_code, label_key, same_key
from ..inputs.cohort import Cohort
from ..notes import note
from ..options.settings import Settings


def note_doubtful_labels(cohort: Cohort, settings: Settings) -> None:
    if not settings.label:
        return
    covariates = cohort.covariates
    levels = {name: list(covariates.levels(at)) for at, name in enumerate(covariates.names)}
    levels |= {name: list(groups.levels) for name, groups in cohort.groups.items()}
    levels |= {cohort.treatment_name: list(cohort.arms), str(settings.status): list(cohort.causes)}
    known = [*map(str, settings.columns), *(one for some in levels.values() for one in some)]
    known += [*settings.where, *settings.importance_group]
    known += [label_key(column, one) for column, some in levels.items() for one in some]
    for key in settings.label:
        if not any(same_key(key, one) for one in known):
            note("unused_label", key)
        elif is_code(key) and key in cohort.causes and key in cohort.arms:
            note("ambiguous_label", key, of_arm=label_key(cohort.treatment_name, key))
