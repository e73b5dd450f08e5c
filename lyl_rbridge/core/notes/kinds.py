"""Every kind of warning, the gravest first, and what to do about it.

`scripts/write_warnings.py` makes docs/warnings.md from these.
"""

from .doubts import DOUBTS, OTHER_POPULATION, Kind

PAGE = "docs/warnings.md"
_MAY_BE_WRONG = {
    "impossible_estimate": Kind(
        "A one-step estimate lies outside what is possible",
        "The default estimate is moved to the bound, and `one_step` keeps the raw value. For a "
        "more precise one, choose a later horizon or merge rare causes.",
    ),
    "impossible_risk": Kind(
        "A one-step risk lies outside what is possible",
        "The default estimate is moved to the bound, and `one_step` keeps the raw value.",
    ),
    "part_failed": Kind(
        "A part of the result could not be computed, and is left out",
        "The effects do not depend on it, but its warnings are missing too. Report the fault.",
    ),
    "imputation_lost_relation": Kind(
        "Imputed values relate to the arm or the outcome otherwise than observed ones do",
        "Confounding may remain. Compare with --missing drop, or make your own imputations and "
        "give --imputation-column.",
    ),
    "early_events_absent": Kind(
        "An arm has hardly any events at first, as with immortal time",
        "If the arm was settled after time zero, give --treatment-start and --landmark.",
    ),
    "few_stay": Kind("Too few stay on treatment to answer", "Choose an earlier horizon."),
    "certain_stops": Kind(
        "Some kinds of people nearly always stop",
        "If the protocol tells such people to stop, leave --stop blank for them.",
    ),
    "stops_without_history": Kind(
        "Stopping is adjusted for nothing that happens after time zero",
        "Give the covariates that make people stop, with --varying and --history.",
    ),
    "earlier_records": Kind(
        "Some people had the outcome or the treatment by time zero already",
        "Derive a column with `any`, and give a rule that it is 0.",
    ),
    "arm_in_few_clusters": Kind(
        "An arm lies in few clusters", "Leave out --intervals plain. The default allows for that."
    ),
    "extreme_propensities": Kind(
        "Some subjects could hardly get one arm",
        f"{OTHER_POPULATION} See whether --min-probability moves the result.",
    ),
    "imbalance": Kind(
        "The arms still differ after weighting",
        "Give the propensity a richer model with --formula or --nuisance, or restrict the cohort.",
    ),
    "unlike_a_trial": Kind(
        "The arms differ by more than randomisation explains",
        "If the chance of an arm varied between people, leave out --randomised.",
    ),
    "heavy_censoring": Kind(
        "Some kinds of subject are hardly ever followed to the horizon",
        "Choose an earlier horizon.",
    ),
    "dominating_subject": Kind(
        "One subject carries most of an effect's variance",
        "Check that row. If it is right, restrict the cohort or shorten the horizon.",
    ),
    "dominating_weight": Kind("One sampling weight dwarfs the rest", "Check that weight."),
    "dominating_value": Kind(
        "One value dominates a covariate",
        "Check it. List a code for missing in --na-values. Cap a true value, or take logarithms.",
    ),
    "all_diverged": Kind(
        "Every candidate of a super learner diverged",
        "Add the learner `shrunk`, or merge rare levels.",
    ),
    "diverged": Kind(
        "A model's coefficient ran off to infinity",
        "Merge rare levels or causes, or use the default learners, which cannot diverge.",
    ),
    "forests_in_sample": Kind(
        "Trees were judged on the rows that they were grown on",
        "Use 10 folds, or --learners rf-oob. These intervals are too narrow.",
    ),
    "rows_dropped": Kind(
        "Rows were dropped for missing values",
        "Report them. If being missing is related to the outcome, the complete rows mislead.",
    ),
    "eligibility_unknown": Kind(
        "Rows were dropped because a rule could not be judged",
        "Report them. To keep them, end the rule with `or COLUMN is missing`.",
    ),
}
_NEEDS_CARE = {
    "small_effective_size": Kind(
        "Weighting leaves an arm a small effective size", OTHER_POPULATION
    ),
    "protected_one_by_one": Kind(
        "--min-count protects each analysis on its own, and cannot cover the differences between "
        "a study's analyses",
        "Two that differ in few people or events can give those away. Have them checked together.",
    ),
    "other_checkpoints": Kind(
        "The output folder holds another run's checkpoints, with values for each person",
        "Finish that run, or delete the folder `checkpoints`, before you share the output.",
    ),
    "mistyped_record_codes": Kind(
        "Some records' codes look like a derived column's, mistyped", "If they are, list them too."
    ),
    "prevalent_users": Kind(
        "Some of the treated started before time zero",
        "Those who fared badly on it never entered. For new users alone, exclude them by --where.",
    ),
    "empty_event": Kind(
        "No one's follow-up ends by a cause of --event", "Check its column, and the unit."
    ),
    "few_clusters": Kind(
        "The clusters are few",
        "Leave out --intervals plain. The default allows for that. If units are numbered within "
        "strata, give a column that joins the two.",
    ),
    "mostly_imputed": Kind(
        "Over half of a covariate is imputed", "Report the result without that covariate too."
    ),
    "few_imputations": Kind(
        "The imputations are too few for the information that is missing",
        "Raise --imputations. With --checkpoints, those already fitted are reused.",
    ),
    "imputation_model_changed": Kind(
        "The imputation model does without something that it was given",
        "Report it with the method. If what is left out matters, merge rare levels or make your "
        "own imputations.",
    ),
    "imputed_without_clusters": Kind(
        "The imputation model ignores the clusters",
        "If values are alike within them, make multilevel imputations for --imputation-column.",
    ),
    "benchmark_understated": Kind(
        "Leaving a benchmark out moves an effect by more than its estimated shares allow",
        "Take its bound as a floor, and the robustness values as optimistic. More folds or the "
        "default learners give steadier weights.",
    ),
    "separable_weights": Kind(
        "The separable effects rest on large weights", "Choose an earlier horizon."
    ),
    "importance_without_overlap": Kind(
        "Importance extrapolates to subjects who could hardly get one arm",
        "Restrict the cohort, or give --no-importance.",
    ),
    "no_joint_test": Kind(
        "The clusters are too few for a joint test",
        "Merge levels or subgroups, or test fewer covariates.",
    ),
    "subgroups_failed": Kind(
        "The fit has failed in a subgroup", "Merge subgroups, or try other learners."
    ),
    "few_events": Kind(
        "A cause has few events in an arm",
        "For more precision, merge rare causes with --merge-causes, or choose a later horizon.",
    ),
    "covariate_free": Kind(
        "A model had too few events, and was fitted without covariates",
        "Merge rare causes, or use the default learners.",
    ),
    "mistyped_cause": Kind("A cause looks like another one mistyped", "If it is, mend the data."),
    "identifier_as_covariate": Kind(
        "A covariate looks like an identifier", "If it is one, leave it out of --covariates."
    ),
    "level_sounds_missing": Kind(
        "A covariate has a level that sounds like a missing value",
        'If it is one, list it in --na-values and impute it. If not, give --na-values "".',
    ),
    "unmatched_na_values": Kind("A spelling in --na-values matched nothing", "Check it."),
    "partial_time_zones": Kind(
        "Only some times have a time zone", "Give all of them one, or none."
    ),
    "blank_as_censored": Kind(
        "A blank status was taken as censored", "If it means unknown, leave out censored=None."
    ),
    "importance_not_identified": Kind(
        "A covariate's importance is not identified",
        "It is still adjusted for. To rank it, merge its rare levels or drop what it duplicates.",
    ),
    "subgroups_too_small": Kind(
        "A subgroup is too small or too briefly followed for an effect",
        "Merge subgroups, or shorten the horizon.",
    ),
    "stay_weights_bounded": Kind(
        "Some weights for staying on treatment were bounded",
        "Choose an earlier horizon, or see whether a lower --min-probability agrees.",
    ),
    "tied_history": Kind(
        "A history has several values for one person and time", "Keep the one that is right."
    ),
    "unmeasured_at_zero": Kind(
        "Some people have no value of a changing covariate by time zero",
        "If it was known but not recorded, confounding remains. Compare with those who have one.",
    ),
    "curve_cut_short": Kind(
        "An effect's curve covers only the values that both arms have",
        "Nothing can be said of the effect at the other values.",
    ),
    "predictions_not_validated": Kind(
        "Predicted effects were not shown to rank people better than chance",
        "Use the average effect for everyone.",
    ),
    "outside_the_cohort": Kind(
        "A new person's value lies outside the cohort's range",
        "Check it for a typing error or another unit. The cohort says nothing of such people.",
    ),
    "not_eligible": Kind(
        "A new person would have been excluded by a rule of `--where`",
        "Do not use their prediction. The cohort says nothing of such people.",
    ),
    "eligibility_not_checked": Kind(
        "A rule of `--where` could not be checked for a new person",
        "Add the rule's columns to the new table, or check by other means that they meet it.",
    ),
    "not_predicted": Kind("A new person lacks a covariate, and got no prediction", "Fill it in."),
    "r_warning": Kind("R gave a warning", "Read it, and see whether another learner agrees."),
    "candidate_failed": Kind(
        "A candidate failed and was left out of its super learner",
        "The others took its place. Mend it or leave it out.",
    ),
    "candidate_diverged": Kind(
        "A candidate diverged and was left out of its super learner",
        "The others took its place. To keep it, merge rare levels or give it fewer terms.",
    ),
}
_FOR_YOUR_INFORMATION = {
    "letter_case": Kind(
        "Levels that differ only in letter case were merged", "If they differ, rename them."
    ),
    "read_as_limit": Kind(
        "Values such as >90 were read as their limit",
        "If they are many, consider making the column a factor of a few bands.",
    ),
    "guessed_encoding": Kind(
        "The file's encoding was guessed", "If labels look wrong, give --encoding."
    ),
    "notes_skipped": Kind("Notes below the table were skipped", "Check that they are not data."),
    "unmatched_codes": Kind(
        "No one has some of the codes in --merge-causes", "Check their spelling."
    ),
    "no_stops": Kind("No one stops their treatment before the horizon", "Check --stop."),
    "no_one_lost": Kind("No one was lost to follow-up before the horizon", "Check --lost."),
    "unused_label": Kind("A label names nothing in the analysis", "Check its spelling."),
    "ambiguous_label": Kind(
        "A label names both a cause and an arm", "Put the column before it, as in drug:1."
    ),
    "unlinked_records": Kind(
        "Some records match no person",
        "That is usual if they cover more people than the cohort. If not, compare the identifiers.",
    ),
    "unmatched_record_codes": Kind(
        "No record has some of a derived column's codes", "Check their spelling."
    ),
    "tied_records": Kind(
        "Some people have several values at their last time",
        "Sort or average the records beforehand, if it matters which counts.",
    ),
    "later_starts": Kind(
        "Some controls start treatment after the landmark",
        "Report the effect as that of starting by the landmark, against later or never.",
    ),
    "no_blanks": Kind("A column in --blank-means has no blank", "Check its name."),
    "nothing_imputed": Kind(
        "No covariate had a missing value to impute", "If a code means missing, give --na-values."
    ),
    "booster_replaced": Kind(
        "Forests stood in for lightgbm", "Run `lyl setup` to get the usual boosted trees."
    ),
    "forests_replaced": Kind(
        "ranger stood in for randomForestSRC", "Run `lyl setup` to get the usual forests."
    ),
    "folds_unused": Kind("Out-of-bag learners use no folds", "Leave out the option."),
    "daemonic": Kind(
        "A daemonic process can start no workers", "Give jobs=1, or call from an ordinary process."
    ),
    "outdated_checkpoints": Kind(
        "An earlier release's checkpoints were not used",
        "They hold values for each person. Delete them, or move them, before you share the folder.",
    ),
    "outdated_replicates": Kind(
        "An earlier release's replicates were left out", "Ask for them again to refit them."
    ),
    "missing_font": Kind(
        "No font has some characters of the labels",
        "Install one that has, such as Noto (Debian: fonts-noto-cjk), delete matplotlib's cache "
        "folder, and write the result again.",
    ),
}
GRAVITIES = {
    "Doubts, which stop the run": DOUBTS,
    "The result may be wrong": _MAY_BE_WRONG,
    "Part of it needs care": _NEEDS_CARE,
    "For your information": _FOR_YOUR_INFORMATION,
}
KINDS = {name: kind for kinds in GRAVITIES.values() for name, kind in kinds.items()}
