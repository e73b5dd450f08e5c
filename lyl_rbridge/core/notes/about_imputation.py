"""The wording of what imputation gives cause to say."""

from collections.abc import Callable

SENTENCES: dict[str, str | Callable[..., str]] = {
    "nothing_imputed": "No covariate has a missing value, so nothing was imputed.",
    "mostly_imputed": "{share:.0%} of {subject!r} is imputed, so its part in the result rests more "
    "on the imputation model than on data. See whether leaving it out changes the result.",
    "imputed_without_clusters": "The imputation model takes no account of the clusters. If the "
    "missing values are alike within them, make multilevel imputations and give "
    "--imputation-column.",
    "imputation_lost_relation": "The imputed values of {subject!r} misstate its relation to "
    "{relations:words}.",
    "imputation_model_changed": "While it imputed {subject!r}, mice logged this: {text}",
}
