"""The report's tables and figures, in the order of a paper."""

from __future__ import annotations

import base64
from typing import TYPE_CHECKING

from ..core.document import Row
from .captions import caption
from .comparison import Analyses, comparison_sections
from .formatting import Section, capital
from .sections import cohort, modifiers
from .sections.adherence import adherence
from .sections.baseline import baseline
from .sections.benefit import benefit
from .sections.effects import Comparison, by_horizon, loss_sensitivity
from .sections.modifiers import effect_curves
from .sections.rates import rates
from .sections.target_trial import target_trial
from .view import View

if TYPE_CHECKING:
    from .figures import Drawn

CHECKS = "Checks"
Parts = list[Section | Row]


def chapters(view: View, figures: list[Drawn], analyses: Analyses | None) -> dict[str, Parts]:
    main = view.with_total(view.main_causes)

    def images(*plots: str, **key: object) -> list[Row]:
        return [
            {"about": caption(view, plot, one.key)}
            | {"png": base64.b64encode(one.files["png"]).decode()}
            | {"is_main": plot == "importance" or one.key.get("cause") in (*main, None)}
            for plot in plots
            for one in figures
            if one.plot == plot and all(one.key.get(name) == key[name] for name in key)
        ]

    arms, causes, times = view.treated_arms, view.every_cause, view.horizons_in_full
    found: dict[str, Parts] = {}
    found["The cohort"] = [
        *images("flow"),
        *baseline(view),
        *baseline(view, weighted=True),
        *(section for horizon in times for section in cohort.events(view, horizon)),
    ]
    found["Adherence"] = [*adherence(view, brief=False), *images("adherence")]
    modified: Parts = []
    for horizon in times:
        each = [Comparison(view, arm, horizon, causes, brief=False) for arm in arms]
        found[capital(f"effects {view.within(horizon)}")] = [
            *(section for one in each for section in one.time_lost()),
            *images("effect", "time_lost", horizon=horizon),
            *(section for one in each for section in one.risks()),
            *images("risk_effect", horizon=horizon),
            *(section for one in each for section in one.separable()),
            *images("separable", horizon=horizon),
        ]
        for arm in arms:
            for cause in modifiers.ranked_causes(view):
                modified.append(modifiers.importance(view, cause, arm, horizon, brief=False))
                modified += images("importance", cause=cause, arm=arm, horizon=horizon)
            modified += modifiers.subgroups(view, arm, horizon, causes, brief=False)
            modified += images("subgroups", arm=arm, horizon=horizon)
            modified += effect_curves(view, arm, horizon, main)
            modified += images("effect_curves", arm=arm, horizon=horizon)
    last = [Comparison(view, arm, times[0], main, brief=False) for arm in arms]
    found["Over time"] = [
        *(section for arm in arms for section in by_horizon(view, arm, causes)),
        *images("effect", horizon=None),
        *images("curves"),
        *(section for arm in arms for section in rates(view, arm, causes)),
    ]
    found["For whom the effect differs"] = modified
    found["Who benefits"] = [
        *(
            section
            for horizon in times
            for arm in arms
            for section in benefit(view, arm, horizon, main, brief=False)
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
        *(one for arm in arms for one in loss_sensitivity(view, arm, times[0], main, False)),
        *images("loss_sensitivity"),
    ]
    found["The design"] = [*target_trial(view)]
    checks = [] if view.settings["unadjusted"] else ["overlap", "balance"]
    found[CHECKS] = [*cohort.flow(view), *cohort.diagnostics(view), *images(*checks)]
    return {heading: parts for heading, parts in found.items() if parts}
