"""Whether the predicted effects can be trusted, in words."""

from ..core.document import Document, Row, is_trusted, rows_of
from .causes import event_counts, has_unnamed_causes
from .formatting import p_is
from .labels import arm_name, cause_name, has_both_kinds
from .wording import all_of, horizons, lost_to, select, treated_arms, within


def verdicts(document: Document, at_every_horizon: bool = False) -> list[str]:
    """A sentence for each treated arm, by default at the last horizon."""
    if not rows_of(document, "benefit_tests"):
        return []
    times = horizons(document) if at_every_horizon else horizons(document)[-1:]
    first, *others = (
        verdict(document, arm, one) for one in times for arm in treated_arms(document)
    )
    return [f"{what_is_good(document)} {first}", *others]


def what_is_good(document: Document) -> str:
    """It leads any advice, which would be upside down if a good event were taken for a bad one."""
    if not (desired := document["provenance"]["settings"]["desired"]):
        return "Every event is taken as harmful (name any good one with --desired)."
    names = all_of([cause_name(document, one) for one in desired])
    net = ", and the net effect is time lost less time gained" if has_both_kinds(document) else ""
    return f"The time after {names} is taken as gained{net}."


def benefit_name(document: Document, cause: str | None) -> str:
    is_net = cause is None and has_both_kinds(document)
    return "all causes, net" if is_net else cause_name(document, cause)


def benefit_measure(document: Document, cause: str | None) -> str:
    """What becomes of the time whose differences are predicted."""
    is_net = cause is None and has_both_kinds(document)
    return "lost, less those gained" if is_net else lost_to(document, cause)


def verdict(document: Document, arm: str, horizon: float) -> str:
    rows = benefit_tests(document, arm, horizon)
    text = _verdict(document, rows, arm, horizon)
    if unused := document["provenance"]["adjusted_for_subgroups"]:
        text += f" The model does not use {all_of(unused)}: name that in --covariates if it should."
    hidden = [benefit_name(document, row["cause"]) for row in rows if row.get("hidden")]
    if hidden:
        tests, are = ("tests", "are") if len(hidden) > 1 else ("test", "is")
        text += f" The {tests} for {all_of(hidden)} {are} hidden, and may say otherwise."
    return text


def _verdict(document: Document, rows: list[Row], arm: str, horizon: float) -> str:
    tests = [row for row in rows if row["p_adjusted"] is not None]
    effect = f"the effect of {arm_name(document, arm)} {within(document, horizon)}"
    if not tests:
        return f"Events are too few to say whether {effect} varies: do not rank people by it."
    if not (trusted := [row for row in tests if is_trusted(row)]):
        return (
            f"No variation in {effect} was found (adjusted "
            f"{p_is(min(row['p_adjusted'] for row in tests))}), so do not rank people by the "
            "predictions: use the average effect for everyone."
        )
    causes = [
        f"{benefit_name(document, row['cause'])} (adjusted {p_is(row['p_adjusted'])})"
        for row in trusted
    ]
    others = [benefit_name(document, row["cause"]) for row in tests if not is_trusted(row)]
    return (
        f"The predictions of {effect} rank people better than chance, and so can be trusted to say "
        f"who benefits more, for {all_of(causes)}"
        + (f", but not for {all_of(others)}." if others else ".")
    )


def benefit_tests(document: Document, arm: str, horizon: float) -> list[Row]:
    rows = select(rows_of(document, "benefit_tests"), arm=arm, horizon=horizon)
    causes = dict.fromkeys([*event_counts(document), deciding_cause(document)])
    return [row for cause in causes for row in select(rows, cause=cause)]


def deciding_cause(document: Document) -> str | None:
    """All causes together, which is the one cause if there is no other."""
    cause, *others = document["provenance"]["causes"]
    return None if others or has_unnamed_causes(document) else cause
