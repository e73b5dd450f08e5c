"""Putting a note into words.

A kind's wording is a format string, or a function where it has cases. In a format string,
`{names:list}` quotes the first few of several, and `{names:words}` leaves them bare.
"""

import string
from collections.abc import Callable, Mapping
from typing import Any

from ...errors import listing
from . import (
    about_adherence,
    about_cohort,
    about_data,
    about_estimates,
    about_fitting,
    about_imputation,
    about_predictions,
)

SENTENCES: dict[str, str | Callable[..., str]] = {
    **about_data.SENTENCES,
    **about_cohort.SENTENCES,
    **about_adherence.SENTENCES,
    **about_fitting.SENTENCES,
    **about_estimates.SENTENCES,
    **about_imputation.SENTENCES,
    **about_predictions.SENTENCES,
}


class _Formatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec in ("list", "words"):
            return listing(value, quoted=format_spec == "list")
        return super().format_field(value, format_spec)


def word(kind: str, subject: str | None, facts: Mapping[str, object]) -> str:
    sentence = SENTENCES[kind]
    if callable(sentence):
        return sentence(subject, **facts)
    return _Formatter().format(sentence, subject=subject, **facts)
