"""The wording of doubts that arise while the data are read."""

from collections.abc import Callable
from typing import Any

from ...errors import listing
from ..options import option

ONE_ROW_EACH = "Give each person one row, from time 0 to the end of their follow-up."
_EACH_ROW_COUNTS = (
    "Each row was taken as a subject. If the table stacks endpoints, visits or episodes, keep one "
    "row for each person: --id checks that. Give --cluster only if the rows are different "
    "subjects, such as twins, or a person's two eyes."
)


def missing_values(counts: dict[str, int], spellings: dict[str, list[str]]) -> str:
    return ", ".join(
        f"{count:,} in {name!r}" + (f" (spelt {listing(spelt)})" if spelt else "")
        for name, count in counts.items()
        for spelt in [spellings.get(name)]
    )


def spelling_hint(may_be_levels: bool) -> str:
    hint = f" If a spelling is a real level, list the true ones with {option('na_values')}."
    return hint if may_be_levels else ""


def blank_remedy(name: object, value: str) -> str:
    opposites = {"1": "0", "0": "1", "y": "N", "n": "Y", "no": "yes", "true": "False"}
    opposite = opposites.get(value.casefold(), "no")
    saying_so = option("blank_means", {name: opposite})
    return f"If a blank is the other answer, say so, as with {saying_so}."


def _only_value(subject: str, value: str, dropped: bool) -> str:
    done = "the blanks were dropped" if dropped else "every blank was given that value"
    return (
        f"{subject!r} holds only {value!r} and blanks, and {done}, so it adjusts for nothing. "
        + blank_remedy(subject, value)
    )


def _rows_dropped(
    subject: None,
    dropped: int,
    rows: int,
    counts: dict[str, int],
    spellings: dict[str, list[str]],
    may_be_levels: bool,
    imputable: bool = True,
) -> str:
    remedy = " Covariates can be imputed with --missing impute." if imputable else ""
    return (
        f"{dropped:,} of {rows:,} rows were dropped for missing values: "
        f"{missing_values(counts, spellings)}. The result is for the complete rows, which may "
        f"differ from the rest.{remedy}{spelling_hint(may_be_levels)}"
    )


def _letter_case(subject: str, merged: dict[str, str]) -> str:
    pairs = listing((f"{text!r} as {usual!r}" for text, usual in merged.items()), quoted=False)
    return (
        f"In {subject!r}, levels that differ only in letter case were taken as one: {pairs}. "
        "If they are different levels, rename them."
    )


def _no_censoring(subject: str, levels: list[str]) -> str:
    as_in_r = " In R's coding by 1 and 2, that is 1." if levels == ["1", "2"] else ""
    return (
        f"{subject!r} holds {listing(levels)} and no 0, so no one was taken as censored. If a code "
        f"means censored, give it as --censored.{as_in_r} If no one is censored, give --censored "
        "none."
    )


def _cause_sounds_censored(subject: str, levels: list[str], censored: list[str]) -> str:
    flags = " ".join(option("censored", one) for one in [*censored, *levels][:8])
    return (
        f"In {subject!r}, {listing(levels)} was taken as a cause of failure. If it only ends "
        f"follow-up, name every level that means censored: {flags}."
    )


def _disputed(subject: str, item: str, taken: list[str], left_out: list[str]) -> str:
    parts = [
        f"{verb} {listing(some)}"
        for verb, some in (("takes", taken), ("leaves out", left_out))
        if some
    ]
    return f"For {subject!r}, {item} {' and '.join(parts)}"


def _range_read_as_icd9(subject: str, **facts: Any) -> str:
    return (
        f"{_disputed(subject, **facts)}, as a range of ICD-9 codes does, and a range of numbers "
        'would not. For records, say which it is with system = "icd9" or "exact". Otherwise list '
        "the codes, or their prefixes."
    )


def _code_system_unclear(subject: str, **facts: Any) -> str:
    return (
        f"{_disputed(subject, **facts)}, but coding systems differ on that, by letter case, dots "
        "or leading zeros. For records, give their `system`: icd10, icd9, atc or exact. Otherwise "
        "list each code as the file spells it."
    )


_PAST_FOLLOW_UP = "The horizon {horizon:g} is past the longest follow-up in the arm {subject!r}, "

SENTENCES: dict[str, str | Callable[..., str]] = {
    "guessed_encoding": "{subject} is not UTF-8, and was read as Windows-1252. If {example!r} "
    "looks wrong, give --encoding.",
    "notes_skipped": "From line {line}, the last rows are notes, and were skipped: {texts:list}.",
    "comments_as_data": "{count:,} rows start with #, as in the lines {lines:list}, and were read "
    "as data. If they are comments, remove them.",
    "unmatched_na_values": "--na-values lists {spellings:list}, which matched nothing. Check its "
    "spelling.",
    "missing_kept_as_level": "In {subject!r}, {levels:list} was taken as a level, since "
    "--na-values replaces the usual spellings. If it means missing, list it too.",
    "level_sounds_missing": "In {subject!r}, {levels:list} was taken as a level. If it stands for "
    "a missing value, that leaves some confounding: list it in --na-values, and give --missing "
    "impute.",
    "rows_dropped": _rows_dropped,
    "only_value": _only_value,
    "no_blanks": "--blank-means names {subject!r}, which has no blank.",
    "letter_case": _letter_case,
    "label_or_code": "{subject!r} is both a label and the code of {level!r}. It was taken as the "
    "label. If you meant the code, give {level!r}.",
    "labelled_number": "In {subject!r}, {code} is labelled {label!r}. It was taken as that number. "
    "If it means missing, give --na-values {subject}={code}.",
    "identifier_as_covariate": "{subject!r} looks like an identifier: each row has a whole number "
    "of its own. If it is one, leave it out of the covariates.",
    "follows_follow_up": "{subject!r} follows the length of follow-up closely (rank correlation "
    "{correlation:.2f}). If it was not known before treatment, leave it out of {role}.",
    "future_date": "{subject!r} is {date} in {rows}, which is still to come. If that is a "
    "placeholder, give the date on which follow-up ended.",
    "years_as_days": "In {columns:list}, numbers such as {example} were taken to count days, but "
    "they look like calendar years. If so, give --time a column of exit minus entry, count other "
    "times from entry too, and give --time-unit years.",
    "partial_time_zones": "In {columns:list}, some times have a time zone and others none. Where "
    "only one of a row's has, both were taken to be in that zone.",
    "rounded_identifiers": "{subject!r} holds numbers such as {example}, too long to have kept "
    "their last digits, so different ones may have become equal. Export or read the column as "
    "text.",
    "episodes": "The clusters of {subject!r} look like one person's episodes, visits or endpoints: "
    "{sign}. Each row is taken as a subject followed from time 0. "
    + ONE_ROW_EACH
    + " --id checks that.",
    "repeated_rows": "Rows repeat: {repeats:,} of the {events:,} with an event equal another in "
    "every column used, far more than chance explains. Repeated people make the intervals too "
    "narrow. Check the extract, and name its identifier with --id.",
    "repeated_identifier": "{subject!r} looks like a person's identifier, but {repeats:,} of "
    "{rows:,} rows repeat another's. " + _EACH_ROW_COUNTS,
    "stacked_rows": "Rows repeat: they come in sets of {times} with the same arm and covariates, "
    "far more often than chance explains. " + _EACH_ROW_COUNTS,
    "blank_as_censored": "In {subject!r}, {count:,} blank values were taken as censored, as None "
    "asks.",
    "cause_sounds_censored": _cause_sounds_censored,
    "status_may_be_reversed": "The name of {subject!r} suggests that it may mark the censored or "
    "the living, where a status usually marks events. Its 0 or no was taken as censored. Say which "
    "of {levels:list} means censored with --censored, once for each such level.",
    "deaths_censored": "In {subject!r}, {levels:list} was taken as censored, but seems to hold "
    "deaths. The dead would count as if they could still have an event, which overstates every "
    "risk. Give them a status of their own, so that death is a competing cause.",
    "placeholder_value": "In {subject!r}, {count:,} of {rows:,} rows have {codes:words}, apart "
    "from all the other values, as a code for a missing value would be. If it is one, give "
    "--na-values {subject}={codes[0]}, and likewise for any other.",
    "thousands_as_decimals": "In {subject!r}, only the smallest numbers have decimals: "
    "{example:.3f} stands beside {largest:g}. If the point marks thousands, give --decimal , or "
    "export the numbers without it.",
    "counts_as_weights": "{subject!r} looks like the counts of a table, since no two rows are "
    "alike. As sampling weights, counts would make every interval far too wide. Repeat each row as "
    "often as its count says, and leave out --weights.",
    "dropped_by_outcome": "Values of {columns:list} are missing for {contrast}. Choosing people by "
    "whether they have them would bias every estimate. Fill the values in. If they are covariates, "
    "you can give --missing impute instead.",
    "cause_sounds_missing": "In {subject!r}, {levels:list} was taken as a cause of failure. If it "
    "means that the outcome is not known, list it in --na-values, or if those people were lost to "
    "follow-up, in --lost.",
    "no_censoring": _no_censoring,
    "subcodes_left_out": "The cause {subject!r} does not include {levels:list}, since a code such "
    "as {code} matches only itself. To take all that start with it, write {code}*.",
    "range_read_as_icd9": _range_read_as_icd9,
    "code_system_unclear": _code_system_unclear,
    "read_as_limit": "In {subject!r}, {count:,} values such as {texts:list} were read as their "
    "limit.",
    "unmatched_codes": "--merge-causes lists {codes:list}, which no one has in {subject!r}.",
    "empty_merged_cause": "--merge-causes makes {causes:list}, which no one has, so it is left "
    "out. Check its codes.",
    "mistyped_cause": "In {subject!r}, {cause!r} was taken as a cause of its own. If it is "
    "{alike!r} mistyped, mend it.",
    "arm_ends_on_few": _PAST_FOLLOW_UP
    + "{longest:g}. All of that arm is taken to have failed by then, but {share:.0%} of it does so "
    "on the evidence of its last {last} alone. Choose a horizon no later than that.",
    "horizon_far_past": _PAST_FOLLOW_UP
    + "{longest:g}, by when all of it had failed. Check that the horizon is in {unit}.",
}
