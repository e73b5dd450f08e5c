"""The wording of doubts about eligibility, time zero and dated events."""

from collections.abc import Callable

SENTENCES: dict[str, str | Callable[..., str]] = {
    "rule_on_the_future": "The rule {subject!r} chooses people by {columns:list}, which is not "
    "known at time zero. That can bias every estimate. To leave out early events, give --landmark.",
    "eligibility_unknown": "{count:,} rows were dropped because the rule {subject!r} cannot be "
    "judged where {column!r} is missing. To keep them, end it with 'or {column} is missing'.",
    "unmatched_rule_codes": "A rule names {codes:list}, which no one has in {subject!r}. Check how "
    "the file spells them.",
    "rule_subcodes_left_out": "In a rule on {subject!r}, {code} matches only itself, and not "
    "{levels:list}. To take all that start with it, write {code}*.",
    "event_like_a_flag": "Every event in {subject!r} was taken to happen at time 1. If the column "
    "is a flag, give it as --status.",
    "event_for_everyone": "{share:.0%} of people were taken to have the event in {subject!r}, many "
    "just as their follow-up ends. If the column holds the last contact for those without it, "
    "blank those cells.",
    "events_at_time_zero": "In {rows}, the event in {subject!r} is at time zero. If those are "
    "outcomes, as a death on the day of surgery is, leaving them out would bias the effect: accept "
    "this doubt to count them. If they came before the treatment, exclude those people with "
    "--where {rule!r}.",
    "arms_from_different_years": "The arms entered in different periods (the middle 90%: "
    "{periods:words}), and calendar time is not adjusted for. Any trend in the outcome would pass "
    "for an effect. Keep the period in which all arms were in use, with --where, and add the year "
    "of entry to the covariates.",
    "events_after_the_end": "{count:,} of the {events:,} events in {subject!r} come after the end "
    "of follow-up, and do not count. If that is unexpected, check the column and its unit.",
    "empty_event": "No one's follow-up ends by {causes:list}, so it is left out.",
    "prevalent_users": "By {subject!r}, {count:,} of the {treated:,} treated started before time "
    "zero. Whoever fared badly on it may never have entered. For new users alone, exclude them "
    "with --where.",
    "later_starts": "By {subject!r}, {count:,} of the {controls:,} controls start after the "
    "landmark. The effect is that of starting by the landmark, against later or never.",
    "unlinked_records": "{count:,} of the {records:,} records of {subject!r} match no person, and "
    "were not used.",
    "unmatched_record_codes": "The column {subject!r} lists {codes:list}, which no record of "
    "{records!r} has.",
    "empty_derived_column": "The column {subject!r} is the same for everyone, since no record of "
    "{records!r} has any of {codes:list}. The records have codes such as {held:list}. Check the "
    "codes, and the records' `system` and `prefix`.",
    "empty_records": "The records {records!r} have no rows, so the column {subject!r} is the same "
    "for everyone. Check the file.",
    "records_on_one_side": "Every record of {records!r} is {side}, so the column {subject!r} says "
    "nothing. Check that `time` names the right column, and that it holds dates if the study has "
    "`start`, and otherwise times from time zero.",
    "codes_without_zeros": "The codes of {records!r} are stored as numbers, and so have lost any "
    "leading zeros. The column {subject!r} takes {levels:list}, but 4104 may be 041.04 as well as "
    "410.4. Export the codes as text.",
    "mixed_units": "The column {subject!r} pools values in {units:list}, going by {column!r}. "
    "Convert them to one unit, or choose one by giving the column a rule, as in "
    'where = ["{column} == {units[0]!r}"].',
    "record_subcodes_left_out": "The column {subject!r} does not take {levels:list}, since a code "
    "such as {code} matches only itself. To take all that start with it, write {code}*.",
    "mistyped_record_codes": "The column {subject!r} does not take {levels:list}, which look like "
    "its codes mistyped. If they are, list them too.",
    "undated_records": "{count:,} records of {records!r} have no time, and were not used for "
    "{subject!r}. If they belong to it, give them their times.",
    "foreign_codes": "{share:.0%} of the records of {records!r} have codes such as {levels:list}, "
    "which no list can match under {system}, so {subject!r} may miss some. If they have a "
    "register's prefix, name it as `prefix`. If the table mixes revisions of ICD, leave out "
    "`system` and list the codes of both.",
    "tied_records": "For {subject!r}, {count:,} people have several values at their last time. The "
    "one furthest down the file was taken.",
    "earlier_records": "{count:,} of those analysed had a record of {subject!r} on or before time "
    "zero. It was passed over, so a later one counts as their first. To leave them out, derive a "
    "column with `any`, and give a rule that it is 0.",
    "unlike_a_trial": "The arms differ in {covariates:list} by more than randomisation explains. "
    "If the chance of an arm varied, as it may between strata, leave out --randomised.",
    "no_one_lost": "No one with a status of --lost left before the horizon, so no factor changes "
    "the effect.",
    "unused_label": "--label names {subject!r}, which is no column, cause or level of this "
    "analysis. Check its spelling.",
    "ambiguous_label": "--label names {subject!r}, which is both a cause and an arm. It was taken "
    "for the cause. The arm is {of_arm}.",
    "protected_one_by_one": "Each analysis of the study was protected on its own.",
    "early_events_absent": "The arm {subject!r} has {seen:,} of the first {events:,} events, up to "
    "time {time:g}, where {expected:.0f} would be its share. A strong early effect can do that, "
    "and so does immortal time: "
    "if people had to survive a while to get into this arm, the result is biased in its favour. "
    "Give the start of treatment with --treatment-start, and a --landmark.",
    "time_like_age": "The follow-up runs from {shortest:g} to {longest:g}, and so looks like an "
    "age at exit. Delayed entry (left truncation) is not supported: the years before entry would "
    "count as survived, and risks be too low. Give the time since entry, and adjust for age.",
}
