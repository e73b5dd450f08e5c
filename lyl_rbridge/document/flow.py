"""The steps of the flow table. Each says who remains, as an eligibility rule does."""

GIVEN = "given"
KNOWN_WHETHER = "known whether "  # and then a rule
IN_THE_ARMS = "in the arms compared"
WITH_WEIGHT = "weight above 0"
BEYOND_LANDMARK = "followed beyond the landmark"
COMPLETE = "no missing values"
# The counts of `provenance.rows` that are steps too.
COUNTED_AS = {
    IN_THE_ARMS: "in_other_arms",
    WITH_WEIGHT: "with_zero_weight",
    COMPLETE: "dropped_for_missing",
}
