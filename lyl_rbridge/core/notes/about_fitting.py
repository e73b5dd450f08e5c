"""The wording of what learners, folds, workers and checkpoints give cause to say."""

from collections.abc import Callable

SENTENCES: dict[str, str | Callable[..., str]] = {
    "r_warning": "R warned: {text}",
    "diverged": "R warned: {text}",
    "covariate_free": "fewer than {fewest} events are too few for {subject}, so it was fitted "
    "without covariates. Merge rare causes, or use a forest.",
    "candidate_failed": "{subject} failed and was left out of the super learner: {error}",
    "candidate_diverged": "{subject} was left out of the super learner: {remark}",
    "all_diverged": "every candidate diverged. Try shrunk ones. The first: {remark}",
    "booster_replaced": "{subject} is not installed, so `auto` uses forests in place of boosted "
    "trees. They are slower, and give other numbers. Run `lyl setup` to install it.",
    "forests_replaced": "{subject} is not installed, so `auto` uses ranger's forests. Run "
    "`lyl setup` to install it.",
    "folds_unused": "The folds were not used: every learner here predicts out of bag. Leave them "
    "out.",
    "forests_in_sample": "With 1 fold, trees are judged on the rows that they were grown on. For "
    "the forests of the paper's simulation, such 95% intervals covered 68% to 75% of the time. Use "
    "10 folds, or rf-oob.",
    "missing_font": "No installed font has some characters of the labels, so figures show boxes "
    "for them. The tables are right. Install a font that has them, such as Noto.",
    "part_failed": "The result lacks its {subject}, which could not be computed ({error}). The "
    "effects do not depend on that, but warnings may be missing.",
    "daemonic": "A daemonic process, such as a Pool's worker, can start no others. One job ran.",
    "outdated_checkpoints": "The checkpoints folder holds fits by lyl_rbridge {release}, and "
    "{since} changed what a fit holds. So they were fitted afresh. The old "
    "files are kept, and hold values for each person: delete them before you share the folder.",
    "other_checkpoints": "The output folder holds the checkpoints of another run, with values for "
    "each person. Finish that run, or delete `checkpoints`, before you share the folder.",
    "outdated_replicates": "{subject} holds replicates of {settings:list} from a release whose "
    "numbers have changed. They are kept but left out of the tables. Any that you ask for are "
    "refitted.",
}
