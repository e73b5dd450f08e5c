"""An analysis between its checks and its fitting."""

import os
from dataclasses import dataclass
from pathlib import Path

from ..estimators.estimation import Estimation
from ..inputs.build import Selection
from ..notes import Note
from ..options.settings import Settings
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
