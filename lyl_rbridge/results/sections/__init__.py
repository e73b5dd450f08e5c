"""A result's tables, formatted for reading."""

from ..formatting import Section
from ..view import View
from . import cohort, modifiers
from .baseline import baseline
from .benefit import benefit
from .cohort import adherence
from .effects import Comparison, by_horizon, loss_sensitivity
from .modifiers import effect_curves


def main_sections(view: View, brief: bool) -> list[Section]:
    """In full at the last horizon, and the differences at the others."""
    last, main = view.horizons[-1], view.with_total(view.main_causes)
    causes, sections = main if brief else view.every_cause, []
    for arm in view.treated_arms:
        one = Comparison(view, arm, last, causes, brief)
        sections += [*one.time_lost(), *by_horizon(view, arm, causes), *one.risks()]
        sections += [*one.separable(), *([] if brief else one.sensitivity()), *one.benchmarks()]
        sections += loss_sensitivity(view, arm, last, causes[:1] if brief else causes, brief)
        sections += [
            modifiers.importance(view, cause, arm, last, brief)
            for cause in modifiers.ranked_causes(view)
        ]
        sections += modifiers.subgroups(view, arm, last, causes, brief=True)
        sections += effect_curves(view, arm, last, causes)
        sections += benefit(view, arm, last, causes, brief)
    return sections + adherence(view, brief)


def further_sections(view: View) -> list[Section]:
    return [
        *cohort.flow(view),
        *baseline(view),
        *baseline(view, weighted=True),
        *cohort.events(view, view.horizons[-1]),
        *cohort.diagnostics(view),
        *cohort.learners(view, with_regressions=False),
    ]
