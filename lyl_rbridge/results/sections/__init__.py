"""A result's tables, formatted for reading."""

from ...core.document import Document
from ..causes import every_cause, main_causes, with_total
from ..formatting import Section
from ..wording import horizons, treated_arms
from . import cohort, modifiers
from .adherence import adherence
from .baseline import baseline
from .benefit import benefit
from .effects import Comparison, by_horizon, loss_sensitivity
from .modifiers import effect_curves


def main_sections(document: Document, brief: bool) -> list[Section]:
    """In full at the last horizon, and the differences at the others."""
    last, main = horizons(document)[-1], with_total(document, main_causes(document))
    causes, sections = main if brief else every_cause(document), []
    for arm in treated_arms(document):
        one = Comparison(document, arm, last, causes, brief)
        sections += [*one.time_lost(), *by_horizon(document, arm, causes), *one.risks()]
        sections += [*one.separable(), *([] if brief else one.sensitivity()), *one.benchmarks()]
        sections += loss_sensitivity(document, arm, last, causes[:1] if brief else causes, brief)
        sections += [
            modifiers.importance(document, cause, arm, last, brief)
            for cause in modifiers.ranked_causes(document)
        ]
        sections += modifiers.subgroups(document, arm, last, causes, brief=True)
        sections += effect_curves(document, arm, last, causes)
        sections += benefit(document, arm, last, causes, brief)
    return sections + adherence(document, brief)


def further_sections(document: Document) -> list[Section]:
    return [
        *cohort.flow(document),
        *baseline(document),
        *baseline(document, weighted=True),
        *cohort.events(document, horizons(document)[-1]),
        *cohort.diagnostics(document),
        *cohort.learners(document, with_regressions=False),
    ]
