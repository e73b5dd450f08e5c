"""The report's assumptions and its methods paragraph, fitted to what was run."""

from ..document import Document, rows_of
from ..errors import listing
from .wording import (
    SEPARABLE_ASSUMPTIONS,
    all_arms,
    arm_name,
    cause_name,
    horizons,
    recodings,
    splitting,
    unit,
    whom,
)

_PRESETS = {
    "auto": "convex stacks of regression models and random forests, weighted by out-of-sample loss",
    "cox": "Cox models, logistic regression and, for importance, additive models",
    "rf": "random forests (randomForestSRC)",
    "rf-oob": "random forests (randomForestSRC) with node sizes chosen by out-of-bag loss",
    "ranger": "random forests (ranger) with node sizes chosen by out-of-bag loss",
}


def assumptions(document: Document) -> dict[str, str]:
    settings = document["provenance"]["settings"]
    given = "" if settings["unadjusted"] else " and the covariates"
    units = f"clusters of {settings['cluster']}" if settings["cluster"] else "subjects"
    within = " in the population" if whom(document) else ""
    assumed = {
        "No unmeasured confounding": "The arms are comparable as they stand, as in a trial."
        if settings["unadjusted"]
        else "The covariates, measured before treatment, hold all common causes of treatment "
        "and outcome. The data cannot show this.",
        "Positivity": f"Every kind of subject{within} could get each arm, and could be followed to "
        "the horizon.",
        "Independent censoring": f"Given the arm{given}, censoring says nothing of the outcome.",
        "Consistency": "Each arm is one well-defined treatment, and no one's treatment affects "
        "another's outcome.",
        "Independence": f"The {units} are independent of each other.",
        "Competing causes": "The effect is total. An arm can lose less time to one cause because "
        "it loses more to another, so read the causes together.",
    }
    if settings["population"] == "overlap":
        assumed[
            "The propensity"
        ] = "It defines the overlap population, so it must be right, however good the hazards are."
    if settings["separable"]:
        assumed["Separable effects"] = f"{SEPARABLE_ASSUMPTIONS} The data cannot show either."
    return assumed


def methods_paragraph(document: Document) -> str:
    record = document["provenance"]
    settings, versions = record["settings"], record["versions"]
    *treated, control = (arm_name(document, arm) for arm in all_arms(document))
    causes = _all_of([cause_name(cause) for cause in record["causes"]])
    within = _all_of([f"{horizon:.10g}" for horizon in horizons(document)])
    sentences = [
        f"In {record['n']:,} subjects we estimated the effect of {_all_of(treated)} against "
        f"{control} on the mean time lost to {causes} within {within} {unit(document)}."
    ]
    if rows_of(document, "risks"):
        sentences.append("The cumulative incidence of each cause was estimated in the same way.")
    if settings["weights"] is not None:
        sentences.append(f"All fits and means used the sampling weights {settings['weights']}.")
    if population := whom(document):
        sentences.append(f"Effects were averaged over {population}.")
    sentences += recodings(document)
    if dropped := record["rows"]["dropped_for_missing"]:
        sentences.append(f"We excluded {dropped:,} subjects with missing values.")
    if settings["unadjusted"]:
        sentences.append("Estimates are areas under each arm's Aalen-Johansen curves, unadjusted.")
    else:
        sentences += _adjustment(document)
    robust = f", allowing for clusters of {settings['cluster']}" if settings["cluster"] else ""
    sentences.append(f"Standard errors come from the influence function{robust}.")
    if settings.get("intervals") == "guarded":
        sentences.append(
            "Intervals and tests allow for few events: limits for each arm were set on the arcsine "
            "scale with a continuity correction, and combined by the method of variance estimates "
            "recovery (MOVER)."
        )
    if settings["repeats"] > 1:
        sentences.append(
            f"We report the median over {settings['repeats']} repeats, and add the spread between "
            "them to the variance."
        )
    if len(horizons(document)) > 1:
        sentences.append("Bands are simultaneous over the horizons.")
    if settings["separable"]:
        sentences.append(
            "Each effect was split into separable parts: the direct part changes the cause's own "
            "hazard with the competing hazard held at the control's, and the indirect part then "
            "changes the competing hazard."
        )
    if rows_of(document, "importance"):
        sentences.append(
            "A covariate's importance is its coefficient in the best partially linear projection "
            "of the conditional effect, among all subjects, with p-values adjusted by the "
            "step-down max-T method."
        )
    if rows_of(document, "subgroups"):
        sentences.append(
            "Subgroup effects are means of the subjects' scores, compared by Wald tests."
        )
    sentences.append(f"We used lyl_rbridge {versions['lyl_rbridge']} with R {versions['R']}.")
    return " ".join(sentences)


def _adjustment(document: Document) -> list[str]:
    record = document["provenance"]
    settings, bounded = record["settings"], document["diagnostics"]["bounded_weights"]
    learners = _PRESETS[settings["learners"]]
    if settings["nuisance"] or settings["formula"] or settings["metalearner"]:
        learners = "; ".join(f"{one} for {target}" for target, one in record["nuisances"].items())
    is_balanced = record["nuisances"]["treatment"].endswith("balanced=True)")
    tilt = " The propensity was then tilted to balance the covariates." if is_balanced else ""
    robust = "" if settings["population"] == "overlap" else "doubly robust "
    return [
        f"We used the {robust}one-step estimator of Ziersen and Martinussen "
        f"(arXiv:2502.00120), adjusting for {_all_of(list(map(str, settings['covariates'])))}.",
        "The cause-specific hazards, the censoring hazard and the propensity were estimated with "
        f"{learners} ({splitting(document)}).{tilt}",
        f"Probabilities in weights were bounded below at {bounded['min_probability']:.2g}, which "
        f"affected {bounded['propensity'] + bounded['censoring']:,} weights.",
    ]


def _all_of(items: list[str]) -> str:
    return " and ".join(filter(None, [listing(items[:-1], 60, quoted=False), items[-1]]))
