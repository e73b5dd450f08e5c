"""The user's words for columns, causes, arms and levels. Tables keep the data's own."""

from ..core.document import Document
from ..core.document.names import NO, YES, is_code, label_key, same_key


def _label(document: Document, *keys: str) -> str | None:
    """That of the first key which has one."""
    labels = document["provenance"]["settings"]["label"]
    for key in keys:
        if found := [key] if key in labels else [one for one in labels if same_key(one, key)]:
            return labels[found[0]]
    return None


def column_name(document: Document, column: object) -> str:
    return _label(document, str(column)) or str(column)


def rule_name(document: Document, rule: str) -> str:
    return rule if (label := _label(document, rule)) is None else f'"{label}"'


def has_both_kinds(document: Document) -> bool:
    """Whether time is gained through some causes, and lost to others."""
    record, hidden = document["provenance"], document["hidden"]
    harmful = set(record["causes"]) - set(record["settings"]["desired"])
    return bool(
        record["settings"]["desired"] and (harmful or (hidden and hidden["unnamed_causes"]))
    )


def is_gained(document: Document, cause: str | None) -> bool:
    desired = document["provenance"]["settings"]["desired"]
    return cause in desired if cause is not None else bool(desired) and not has_both_kinds(document)


def cause_name(document: Document, cause: str | None) -> str:
    if cause is None:
        return "all harmful causes" if has_both_kinds(document) else "all causes"
    record = document["provenance"]
    status = record["settings"]["status"]
    keys = [label_key(status, cause), cause]
    if cause.casefold() in YES and sum(map(is_code, record["causes"])) == 1:
        keys.append(str(status))  # a flag's one cause goes by the name of its column
    if label := _label(document, *keys):
        return label
    if not is_code(cause) or status is None:
        return cause
    return f"cause {cause}" if cause.lstrip("-").isdigit() else f"{status} = {cause}"


def arm_name(document: Document, arm: str) -> str:
    """A bare code such as 1 or yes needs its column's name."""
    settings = document["provenance"]["settings"]
    column, is_dated = str(settings["treatment"]), settings["treatment_start"] is not None
    if (name := level_name(document, column, arm)) != arm or not is_code(arm):
        return name
    label = _label(document, column) or ("treatment" if is_dated else None)
    pair = {str(settings[one]).casefold() for one in ("treated", "control")}
    if label and pair & YES and pair & NO:
        return label if arm.casefold() in YES else f"no {label}"
    return f"{label or column} = {arm}"


def level_name(document: Document, column: str, level: str) -> str:
    """The label of a bare code is for a cause, or failing that an arm, if either has that code."""
    record = document["provenance"]
    settings, owners = record["settings"], list(record["causes"])
    if column != str(settings["treatment"]):
        treated = settings["treated"]
        owners += [settings["control"], *(treated if isinstance(treated, list) else [treated])]
    is_taken = is_code(level) and any(same_key(level, one) for one in owners)
    return _label(document, label_key(column, level), *([] if is_taken else [level])) or level
