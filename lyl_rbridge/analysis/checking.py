"""An analysis between its checks and its fitting."""

import os
from dataclasses import dataclass
from pathlib import Path

from ..cohort import Cohort
from ..cohort.build import Selection
from ..core.document.names import is_code, label_key, same_key
from ..core.notes import Note, note
from ..core.options.settings import Settings
from ..estimators.estimator import Estimation
from .doubts import open_doubts
from .provenance import Origin


@dataclass(frozen=True)
class Analysis:
    """One that has been read and checked, so that only a doubt or a learner can still stop it."""

    settings: Settings
    selection: Selection
    estimation: Estimation
    notes: list[Note]
    origin: Origin

    @property
    def doubts(self) -> list[Note]:
        return open_doubts(self.notes, self.settings)

    @property
    def files(self) -> list[Path]:
        """Those from which its data were read."""
        sources = [self.origin.path, self.settings.history]
        sources += [one.records.path for one in self.origin.derived]
        paths = [Path(one) for one in sources if isinstance(one, (str, os.PathLike))]
        return [path for path in paths if path.exists()]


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
