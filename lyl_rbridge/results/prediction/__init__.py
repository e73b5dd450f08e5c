"""Predicted effects for new people, from the saved document alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.document import MODEL_FORMAT, BenefitModel, Document, is_trusted, rows_of
from ...core.notes import note
from ...core.options import option
from ...core.types import Floats, Name
from ...errors import InputError
from ...method.extensions.effect_model import Coded, Coding, EffectModel
from ...tables.table import Data
from .reading import NewRows, read_new_rows

_LEVELS = ["horizon", "cause", "arm"]


@dataclass(frozen=True)
class Predictions:
    effects: pd.DataFrame
    rows: NewRows


def predict(
    document: Document, data: Data, identifier: Name | None = None, **spelling: object
) -> Predictions:
    """`spelling` says how the file differs from the cohort's."""
    model, record = _model_of(document), document["provenance"]
    codings = [Coding.from_dict(one) for one in model["covariates"]]
    rows = read_new_rows(data, codings, record, model, identifier, spelling)
    complete = ~np.isnan(rows.values).any(axis=1)
    coded, columns = (
        Coded.of(codings, rows.values[complete]),
        dict[tuple[float, str, str], Floats](),
    )
    for stored in model["effects"]:
        horizon = stored["horizon"]
        effects = np.full((len(record["causes"]), len(complete)), np.nan)
        effects[:, complete] = EffectModel.from_dict(stored).predict(coded).clip(-horizon, horizon)
        columns |= {
            (horizon, cause, stored["arm"]): one
            for cause, one in zip(record["causes"], effects, strict=True)
        }
    horizons, arms = (list(dict.fromkeys(key[at] for key in columns)) for at in (0, 2))
    keys = pd.MultiIndex.from_product([horizons, record["causes"], arms], names=_LEVELS)
    frame = pd.DataFrame(np.column_stack([columns[key] for key in keys]), rows.index, keys)
    _note_doubtful(document, several_arms=len(arms) > 1)
    frame = frame if len(arms) > 1 else frame.droplevel("arm", axis=1)
    for name, flags in rows.eligibility.items():
        frame.attrs[name] = {
            rule: rows.index[own.to_numpy()].tolist() for rule, own in flags.items() if own.any()
        }
    return Predictions(frame, rows)


def _note_doubtful(document: Document, several_arms: bool) -> None:
    """The effects for which no cause's predictions passed their test."""
    passed: dict[str, bool] = {}
    for row in rows_of(document, "benefit_tests"):
        effect = f"the horizon {row['horizon']:.10g}" + (
            f" of {row['arm']!r}" if several_arms else ""
        )
        passed[effect] = passed.get(effect, False) or is_trusted(row)
    if doubtful := [effect for effect in passed if not passed[effect]]:
        note("predictions_not_validated", effects=doubtful)


def _model_of(document: Document) -> BenefitModel:
    if (model := document["benefit_model"]) is None:
        if document["provenance"]["settings"]["benefit"] and document["hidden"]:
            raise InputError(
                f"With {option('min_count')} a result keeps no model, since its terms may rest on "
                "few people. Estimate without it, where the data are kept."
            )
        raise InputError(f"This result has no model. Estimate it with {option('benefit', True)}.")
    if model["format"] > MODEL_FORMAT:
        raise InputError("This result's model is from a newer lyl_rbridge. Upgrade it.")
    return model
