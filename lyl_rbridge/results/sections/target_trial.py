"""The trial that the study emulates, by the components of the TARGET guideline."""

from ...core.document import Document
from ..description import derivation, imputed_values
from ..formatting import Section
from ..labels import arm_name, cause_name, column_name, rule_name
from ..wording import (
    all_arms,
    all_of,
    capital,
    horizons,
    is_per_protocol,
    lost_to_each,
    population,
    unit,
)


def target_trial(document: Document) -> list[Section]:
    """A trial emulates nothing."""
    record = document["provenance"]
    settings = record["settings"]
    if settings["randomised"]:
        return []
    arms = " or ".join(arm_name(document, arm) for arm in all_arms(document))
    causes = all_of([cause_name(document, one) for one in record["causes"]])
    length = f"{horizons(document)[-1]:,.10g} {unit(document)}"
    until, effect, changes = "", "intention-to-treat", "Later changes of treatment are ignored."
    confounding = "confounding"
    if is_per_protocol(document):
        until, effect, confounding = (
            " to its end",
            "per-protocol",
            "confounding of starting or staying",
        )
        changes = f"People leave their strategy by {_source(document, settings['stop'])}."
    rows = [
        [
            "Eligibility",
            "Everyone who could be given any of the strategies.",
            _eligibility(document),
        ],
        [
            "Strategies",
            f"{capital(arms)}, from the start of follow-up{until}.",
            _strategies(document),
        ],
        ["Assignment", "At random, without blinding.", _assignment(document)],
        [
            "Follow-up",
            f"From assignment to the first event, loss to follow-up or {length}.",
            _follow_up(document),
        ],
        ["Outcomes", f"{capital(causes)}, whichever comes first.", _outcomes(document)],
        [
            "Causal contrast",
            f"The {effect} effect on the time {lost_to_each(document)}.",
            f"Its observational analogue, among {population(document)}. {changes}",
        ],
        [
            "Assumptions",
            "Loss to follow-up says nothing of the outcome.",
            f"The same, and no unmeasured {confounding}, positivity and consistency.",
        ],
        [
            "Analysis",
            "The difference in the areas under the arms' cumulative incidence curves.",
            _analysis(document),
        ],
    ]
    footer = "A draft from the settings. Add what they cannot say, such as the source population."
    header = ["", "Target trial", "Emulation"]
    return [Section("The target trial and its emulation", header, rows, labels=3, footer=footer)]


def _eligibility(document: Document) -> str:
    settings = document["provenance"]["settings"]
    rules = [rule_name(document, one) for one in settings["where"]]
    text = f"Those in the data who meet {all_of(rules)}." if rules else "Everyone in the data."
    if settings["landmark"]:
        text += " They must be free of events, and still followed, at the landmark."
    return text


def _source(document: Document, column: object) -> str:
    return derivation(document, column) or f"the column {column}"


def _strategies(document: Document) -> str:
    settings = document["provenance"]["settings"]
    how = _source(document, settings["treatment"])
    if settings["treatment_start"] is None:
        return f"By {how}."
    when = "the landmark" if settings["landmark"] else "time zero"
    return f"Treated means started by {when}, going by {how}."


def _assignment(document: Document) -> str:
    names = [column_name(document, one) for one in document["provenance"]["settings"]["covariates"]]
    return f"Taken to be at random given {all_of(names)}." if names else "Taken to be at random."


def _follow_up(document: Document) -> str:
    settings = document["provenance"]["settings"]
    start = "time zero" if settings["start"] is None else column_name(document, settings["start"])
    if settings["landmark"]:
        start = f"a landmark {settings['landmark']:,.10g} {unit(document)} after {start}"
    return f"The same, from {start}."


def _outcomes(document: Document) -> str:
    settings = document["provenance"]["settings"]
    sources = [
        f"{capital(cause_name(document, cause))}: {_source(document, name)}."
        for cause, name in settings["event"].items()
    ]
    if settings["status"] is not None:
        sources.append(f"{'Otherwise by' if sources else 'By'} the column {settings['status']}.")
    return " ".join(sources)


def _analysis(document: Document) -> str:
    if document["provenance"]["settings"]["unadjusted"]:
        return "The same, by the Aalen-Johansen estimator."
    imputing = ", after multiple imputation" if imputed_values(document) else ""
    later = ", and for who stays on treatment" if is_per_protocol(document) else ""
    return f"The same, by a one-step estimator that adjusts for the covariates{later}{imputing}."
