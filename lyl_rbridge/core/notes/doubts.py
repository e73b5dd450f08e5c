"""Every kind of doubt: evidence that the table does not mean what we took it to mean, or cannot
answer the question. A check belongs here only if it stops at most 1 clean data set in 200, which
`benchmarks/false_stops.py` measures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    """The `gist` holds nothing from the data, so it can stand for many notes or hidden ones."""

    gist: str
    advice: str


OTHER_POPULATION = (
    "Restrict the cohort to those who could get each arm, or give --population overlap, treated "
    "or control."
)
_WITHOUT_AN_ARM = (
    f"{OTHER_POPULATION} This stops the run only if such gaps are beyond chance, and hold over 5% "
    "of the population."
)
_ONE_ROW_EACH = (
    "Keep one row for each person, such as one endpoint, and check that with --id. Give "
    "--cluster only if the rows are different subjects, such as twins."
)
DOUBTS = {
    "no_censoring": Kind(
        "No one was taken as censored",
        "Name the status that means censored with --censored. If no one is censored, give "
        "--censored none. A status with only one code gets a warning instead.",
    ),
    "status_may_be_reversed": Kind(
        "The status's name suggests that 0 may be the event, but 0 was taken as censored",
        "Say which levels mean censored with --censored.",
    ),
    "cause_sounds_censored": Kind(
        "A status that sounds like censoring was taken as a cause",
        "If it is, name it with --censored, beside the other censored levels. "
        "A word that may also be an event, such as withdrew, "
        "gets only a warning once you have named those.",
    ),
    "cause_sounds_missing": Kind(
        "A status such as Unknown or 99 was taken as a cause",
        "If the outcome is not known, list it in --na-values or --lost.",
    ),
    "deaths_censored": Kind(
        "A status that sounds like death was taken as censored",
        "Give the dead a status of their own, so that death is a competing cause.",
    ),
    "label_or_code": Kind(
        "A name is both a label and another level's code", "Name the level that you mean by label."
    ),
    "event_like_a_flag": Kind(
        "A column of event times holds only ones", "If it is a flag, give it as --status."
    ),
    "event_for_everyone": Kind(
        "Nearly everyone has an event of --event, many just as their follow-up ends",
        "Leave the column blank for those who never had it.",
    ),
    "events_at_time_zero": Kind(
        "Some events are at time zero",
        "If they are outcomes, accept this to count them. If they came before treatment, exclude "
        "those people with --where.",
    ),
    "events_after_the_end": Kind(
        "Events after the end of follow-up were not counted",
        "Check the end of follow-up and the unit. This stops the run only if no event is left.",
    ),
    "time_like_age": Kind(
        "The follow-up looks like an age",
        "Delayed entry is not supported. Give the time since entry, and adjust for the age then.",
    ),
    "years_as_days": Kind(
        "Dates that were taken to count days look like calendar years",
        "Give --time a column of exit minus entry, with --time-unit years.",
    ),
    "future_date": Kind(
        "A date is still to come", "Replace placeholders by the day on which follow-up ended."
    ),
    "horizon_far_past": Kind(
        "The horizon is far past all follow-up", "Check that it is in the unit of the times."
    ),
    "arm_ends_on_few": Kind(
        "The horizon is past an arm's follow-up, which ends on few", "Choose an earlier horizon."
    ),
    "stops_at_zero": Kind("Many stops are at time zero", "If 0 means never, blank those cells."),
    "all_times_early": Kind(
        "The stops, or a history's records, all come very early",
        "Check that they are times rather than a flag, and in the unit of the follow-up.",
    ),
    "events_just_after_stops": Kind(
        "Many events come just after a stop, and would be censored",
        "If a stop is the last dose, add the days that it covers and a grace period.",
    ),
    "all_times_late": Kind(
        "The stops, or a history's records, nearly all come after follow-up has ended",
        "Check that they are in the unit of the follow-up, and count from time zero.",
    ),
    "rule_on_the_future": Kind(
        "Eligibility rests on what happened after time zero",
        "Choose people by what was known at time zero. To leave out early events, give --landmark.",
    ),
    "follows_follow_up": Kind(
        "A column follows the length of follow-up closely",
        "Leave it out unless it was known before treatment.",
    ),
    "repeated_identifier": Kind("A column that is named as an identifier repeats", _ONE_ROW_EACH),
    "stacked_rows": Kind("Rows come in sets with the same arm and covariates", _ONE_ROW_EACH),
    "repeated_rows": Kind(
        "Rows repeat beyond chance", "Look for a faulty join, and check the extract with --id."
    ),
    "episodes": Kind(
        "The clusters look like one person's episodes",
        "Give each person one row, from time 0 to the end of their follow-up.",
    ),
    "counts_as_weights": Kind(
        "The weights look like the counts of a table",
        "Repeat each row as often as its count says, and leave out --weights.",
    ),
    "rounded_identifiers": Kind(
        "Long identifiers may have lost their last digits", "Export the column as text."
    ),
    "comments_as_data": Kind(
        "Rows that start with # were read as data", "If they are comments, remove them."
    ),
    "empty_derived_column": Kind(
        "No record has any of a derived column's codes", "Check them against the file's."
    ),
    "unmatched_rule_codes": Kind(
        "No one has a code that a rule lists",
        "Check its spelling. This stops the run only if none of the list is found.",
    ),
    "empty_merged_cause": Kind(
        "No one has a cause that --merge-causes makes",
        "Check its levels. This stops the run only if none of them is in the data.",
    ),
    "record_subcodes_left_out": Kind(
        "A derived column lists a code, but not the longer codes under it",
        "To take them too, end the code with a star.",
    ),
    "rule_subcodes_left_out": Kind(
        "A rule names a code, but not the longer codes under it",
        "To take them too, end the code with a star.",
    ),
    "subcodes_left_out": Kind(
        "A merged cause lists a code, but not the longer codes under it",
        "To take them too, end the code with a star.",
    ),
    "range_read_as_icd9": Kind(
        "A range of three digits holds other codes under ICD-9 than it does as numbers",
        "Give the records' `system`, or list the codes or their prefixes.",
    ),
    "code_system_unclear": Kind(
        "Coding systems differ on what a code list takes, by letter case, dots or leading zeros",
        "Give the records' `system`, or list each code as the file spells it.",
    ),
    "codes_without_zeros": Kind(
        "ICD-9 codes without their dot are stored as numbers, which lose leading zeros",
        "Export the codes as text.",
    ),
    "foreign_codes": Kind(
        "Many records have codes that their `system` does not know",
        "Name any `prefix`. If the table mixes revisions of ICD, leave out `system` and list the "
        "codes of both.",
    ),
    "undated_records": Kind(
        "Records without a time were not used",
        "Mend them, or report them. This stops the run only if they are over a tenth of a "
        "column's records, and the records have no `na_values`.",
    ),
    "empty_records": Kind(
        "A table of records has no rows", "Check the file. This stops the run only for a covariate."
    ),
    "records_on_one_side": Kind(
        "All of a table's records lie where a derived column cannot use them",
        "Check that its `time` holds dates if the study has `start`, and otherwise times from "
        "time zero.",
    ),
    "mixed_units": Kind(
        "A derived column pools values in several units",
        "Convert them, or choose one unit with the column's `where`.",
    ),
    "placeholder_value": Kind(
        "Many rows have a number, such as 999, that stands apart from all the others",
        "If it means missing, list it in --na-values.",
    ),
    "thousands_as_decimals": Kind(
        "A point that was read as a decimal mark seems to mark thousands",
        "Give a comma as --decimal, or export the numbers without the point.",
    ),
    "labelled_number": Kind(
        "A labelled code was taken as a number", "If it means missing, list it in --na-values."
    ),
    "missing_kept_as_level": Kind(
        "A usual spelling of missing was taken as a level",
        "--na-values replaces the usual spellings, so list this one too if it means missing.",
    ),
    "only_value": Kind(
        "A covariate has one value and blanks, so it adjusts for nothing",
        "If it is a flag, say what a blank stands for with --blank-means. A column that does not "
        "look like a flag gets a warning instead.",
    ),
    "dropped_by_outcome": Kind(
        "Whether a value is missing depends strongly on the outcome",
        "Fill the values in, or impute covariates. Dropping those rows biases every estimate.",
    ),
    "arms_from_different_years": Kind(
        "The arms entered in different periods, and calendar time is not adjusted for",
        "Keep the period in which all arms were in use with --where, and adjust for the year.",
    ),
    "level_without_arm": Kind(
        "An arm has no one at some level of a covariate", f"Merge rare levels. {_WITHOUT_AN_ARM}"
    ),
    "stretch_without_arm": Kind("An arm has no one in some range of a covariate", _WITHOUT_AN_ARM),
    "combination_without_arm": Kind(
        "An arm has no one in a group that two covariates define together", _WITHOUT_AN_ARM
    ),
}
