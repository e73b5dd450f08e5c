"""The shapes of what a result stores. `results/store.py` lists the columns of its tables."""

from typing import TypedDict


class LearnerRow(TypedDict):
    nuisance: str
    learner: str
    loss: float | None
    weight: float
    node_size: str | None
    remark: str | None
