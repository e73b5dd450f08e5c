"""The wording of doubts about a per-protocol effect."""

from collections.abc import Callable

SENTENCES: dict[str, str | Callable[..., str]] = {
    "few_stay": "In the arm {subject!r}, {share:.0%} have not left it by time {time:g}, "
    "and those followed count for only {effective:.0f} people. That is too few to say what would "
    "have happened had all stayed. Choose an earlier horizon.",
    "certain_stops": "In the arm {subject!r}, {share:.0%} of those who stopped had under a "
    "{chance:.0%} chance of staying. Hardly anyone like them stayed, so their outcomes on "
    "treatment are the models' guess. If the protocol tells such people to stop, do not count "
    "that as a stop.",
    "stay_weights_bounded": "The weights for staying on treatment and in follow-up reached their "
    "bound of {largest:g} for {count:,} people. Choose an earlier horizon, or try a lower "
    "--min-probability.",
    "stops_without_history": "Stopping is adjusted for nothing that happens after time zero. If "
    "people stop because they are getting worse, the result is biased. Adjust for --varying.",
    "stops_at_zero": "{share:.0%} of the stops are at time zero. If 0 means never, blank those "
    "cells.",
    "all_times_early": "All {what} come by time {latest:g}, and long before follow-up ends, with a "
    "horizon of {horizon:g}. Check that they are times, in the unit of the follow-up.",
    "events_just_after_stops": "{late:,} events come within {interval:g} after a stop, and would "
    "be censored, against {events:,} on treatment. If people stop because the event is near, or a "
    "stop is only the last dose, the risk on treatment will be far too low. Add a grace period to "
    "the stops.",
    "all_times_late": "Nearly all {what} come after the person's follow-up has ended. Check that "
    "they are in the unit of the follow-up, and count from time zero.",
    "tied_history": "{count:,} people have several values of {subject!r} at one time. The one "
    "furthest down the file was taken.",
    "no_stops": "No one in --stop stops while followed and before the horizon, so the effect of "
    "staying is that of starting.",
    "unmeasured_at_zero": "{count:,} of the {people:,} people have no value of {subject!r} by time "
    "zero. Until they have one, being unmeasured is adjusted for in its place. That suffices only "
    "if those who chose their treatment did not know it either.",
}
