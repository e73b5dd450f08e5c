"""The report's tables and figures, in the order of a paper."""

from __future__ import annotations

import base64
from typing import TYPE_CHECKING

from ..core.document import Document, Row
from .captions import caption
from .causes import every_cause, main_causes, with_total
from .comparison import Analyses, comparison_sections
from .formatting import Section
from .sections import cohort, modifiers
from .sections.adherence import adherence
from .sections.baseline import baseline
from .sections.benefit import benefit
from .sections.effects import Comparison, by_horizon, loss_sensitivity
from .sections.modifiers import effect_curves
from .sections.rates import rates
from .sections.target_trial import target_trial
from .wording import capital, horizons_in_full, treated_arms, within

if TYPE_CHECKING:
    from .figures import Drawn

CHECKS = "Checks"
Parts = list[Section | Row]


def chapters(
    document: Document, figures: list[Drawn], analyses: Analyses | None
) -> dict[str, Parts]:
    main = with_total(document, main_causes(document))

    def images(*plots: str, **key: object) -> list[Row]:
        return [
            {"about": caption(document, plot, one.key)}
            | {"png": base64.b64encode(one.files["png"]).decode()}
            | {"is_main": plot == "importance" or one.key.get("cause") in (*main, None)}
            for plot in plots
            for one in figures
            if one.plot == plot and all(one.key.get(name) == key[name] for name in key)
        ]

    arms, causes, times = treated_arms(document), every_cause(document), horizons_in_full(document)
    found: dict[str, Parts] = {}
    found["The cohort"] = [
        *images("flow"),
        *baseline(document),
        *baseline(document, weighted=True),
        *(section for horizon in times for section in cohort.events(document, horizon)),
    ]
    found["Adherence"] = [*adherence(document, brief=False), *images("adherence")]
    modified: Parts = []
    for horizon in times:
        each = [Comparison(document, arm, horizon, causes, brief=False) for arm in arms]
        found[capital(f"effects {within(document, horizon)}")] = [
            *(section for one in each for section in one.time_lost()),
            *images("effect", "time_lost", horizon=horizon),
            *(section for one in each for section in one.risks()),
            *images("risk_effect", horizon=horizon),
            *(section for one in each for section in one.separable()),
            *images("separable", horizon=horizon),
        ]
        for arm in arms:
            for cause in modifiers.ranked_causes(document):
                modified.append(modifiers.importance(document, cause, arm, horizon, brief=False))
                modified += images("importance", cause=cause, arm=arm, horizon=horizon)
            modified += modifiers.subgroups(document, arm, horizon, causes, brief=False)
            modified += images("subgroups", arm=arm, horizon=horizon)
            modified += effect_curves(document, arm, horizon, main)
            modified += images("effect_curves", arm=arm, horizon=horizon)
    last = [Comparison(document, arm, times[0], main, brief=False) for arm in arms]
    found["Over time"] = [
        *(section for arm in arms for section in by_horizon(document, arm, causes)),
        *images("effect", horizon=None),
        *images("curves"),
        *(section for arm in arms for section in rates(document, arm, causes)),
    ]
    found["For whom the effect differs"] = modified
    found["Who benefits"] = [
        *(
            section
            for horizon in times
            for arm in arms
            for section in benefit(document, arm, horizon, main, brief=False)
        ),
        *images("benefit_groups"),
    ]
    if analyses is not None:
        found["Other analyses"] = [
            *comparison_sections(analyses, brief=False),
            *images("comparison"),
        ]
    found["Unmeasured confounding"] = [
        *(section for one in last for section in one.sensitivity() + one.benchmarks()),
        *images("sensitivity"),
    ]
    found["Loss to follow-up"] = [
        *(one for arm in arms for one in loss_sensitivity(document, arm, times[0], main, False)),
        *images("loss_sensitivity"),
    ]
    found["The design"] = [*target_trial(document)]
    checks = [] if document["provenance"]["settings"]["unadjusted"] else ["overlap", "balance"]
    found[CHECKS] = [*cohort.flow(document), *cohort.diagnostics(document), *images(*checks)]
    return {heading: parts for heading, parts in found.items() if parts}
