"""A result as HTML: the self-contained report, and the view in a notebook."""

import base64
from functools import cache

import jinja2

from ..document import Document, Row
from .methods import assumptions, methods_paragraph
from .sections import diagnostic_sections, learner_sections, main_sections
from .wording import all_arms, answer, description


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader(__package__, ".")
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)


def _shared(document: Document) -> Row:
    return {
        "answer": answer(document),
        "description": description(document),
        "warnings": document["warnings"],
        "sections": main_sections(document),
    }


def notebook_html(document: Document) -> str:
    return _templates().get_template("notebook.html").render(_shared(document))


def report_html(document: Document, figures: dict[str, bytes]) -> str:
    template = _templates().get_template("report.html")
    return template.render(
        _shared(document),
        figures={name: base64.b64encode(png).decode() for name, png in figures.items()},
        diagnostics=diagnostic_sections(document),
        learners=learner_sections(document),
        assumptions=assumptions(document),
        methods=methods_paragraph(document),
        arms=all_arms(document),
        provenance=document["provenance"],
    )
