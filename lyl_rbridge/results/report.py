"""A result as HTML: the self-contained report, and the view in a notebook."""

from __future__ import annotations

import base64
from functools import cache
from typing import TYPE_CHECKING

import jinja2

from ..document import Document, Row
from ..notes.grouping import split_link
from ..notes.kinds import KINDS, PAGE
from .answer import answer, robustness
from .causes import every_cause, main_causes, with_total
from .description import description
from .methods import assumptions, methods_paragraph
from .sections import cohort, main_sections, modifiers
from .sections.effects import Comparison, by_horizon
from .sections.section import Section
from .text import cases_in_short
from .wording import all_arms, capital, horizons_in_full, treated_arms, within

if TYPE_CHECKING:
    from .figures import Drawn

_CAPTIONS = {
    "time_lost": "Time lost to each cause in each arm",
    "effect": "Differences in time lost",
    "risk_effect": "Differences in risk",
    "separable": "The direct and indirect parts of the differences",
    "curves": "Cumulative incidence in each arm",
    "importance": "Each covariate's importance",
    "subgroups": "The difference within subgroups",
    "sensitivity": "The difference under hidden confounding",
    "overlap": "Propensities in each arm",
    "balance": "Balance before and after weighting",
}


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader(__package__, ".")
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)


def _shared(document: Document) -> Row:
    return {
        "answer": answer(document),
        "robustness": robustness(document),
        "description": description(document),
        "hidden": document["hidden"],
    }


def notebook_html(document: Document) -> str:
    sections, template = main_sections(document, True), _templates().get_template("notebook.html")
    return template.render(_shared(document), warnings=document["warnings"], sections=sections)


def report_html(document: Document, figures: list[Drawn]) -> str:
    warnings, template = list(map(split_link, document["warnings"])), "report.html"
    chapters = {title: parts for title, parts in _chapters(document, figures).items() if parts}
    return (
        _templates()
        .get_template(template)
        .render(
            _shared(document),
            warnings=warnings,
            cases=cases_in_short(document),
            entries={kind: KINDS[kind] for _, kind in warnings if kind in KINDS},
            page=PAGE,
            chapters=chapters,
            learners=cohort.learners(document),
            assumptions=assumptions(document),
            methods=methods_paragraph(document),
            arms=all_arms(document),
            provenance=document["provenance"],
        )
    )


def _chapters(document: Document, figures: list[Drawn]) -> dict[str, list[Section | Row]]:
    """Tables and images under their headings."""
    main = with_total(document, main_causes(document))

    def images(*plots: str, **key: object) -> list[Row]:
        return [
            {"about": _CAPTIONS[plot], "png": base64.b64encode(one.files["png"]).decode()}
            | {"is_main": plot == "importance" or one.key.get("cause") in (*main, None)}
            for plot in plots
            for one in figures
            if one.plot == plot and all(one.key.get(name) == key[name] for name in key)
        ]

    arms, causes, times = treated_arms(document), every_cause(document), horizons_in_full(document)
    chapters: dict[str, list[Section | Row]] = {}
    modified: list[Section | Row] = []
    for horizon in times:
        each = [Comparison(document, arm, horizon, causes, brief=False) for arm in arms]
        chapters[capital(f"effects {within(document, horizon)}")] = [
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
            modified += modifiers.subgroups(document, arm, horizon, causes)
            modified += images("subgroups", arm=arm, horizon=horizon)
    last = [Comparison(document, arm, times[0], main, brief=False) for arm in arms]
    chapters["Over time"] = [
        *(section for arm in arms for section in by_horizon(document, arm, causes)),
        *images("effect", horizon=None),
        *images("curves"),
    ]
    chapters["For whom the effect differs"] = modified
    chapters["The cohort"] = [
        *cohort.flow(document),
        *cohort.baseline(document),
        *(section for horizon in times for section in cohort.events(document, horizon)),
    ]
    chapters["Unmeasured confounding"] = [
        *(section for one in last for section in one.sensitivity() + one.benchmarks()),
        *images("sensitivity"),
    ]
    checks = [] if document["provenance"]["settings"]["unadjusted"] else ["overlap", "balance"]
    chapters["Overlap and balance"] = [*cohort.diagnostics(document), *images(*checks)]
    return chapters
