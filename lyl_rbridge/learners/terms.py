"""A design's columns in the user's terms: by name and unit, or as a formula."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.types import Floats
from ..features import Features
from .design import Design
from .formula import quoted_for_r
from .winsorised import WinsorisedDesign


@dataclass(frozen=True)
class Term:
    """A column of the design is (the term - `centre`) / `unit`."""

    name: str
    unit: float = 1.0
    centre: float = 0.0

    @property
    def centred(self) -> str:
        return f"({self.name} {'+' if self.centre < 0 else '-'} {abs(self.centre):.6g})"


def terms_of(design: Design, features: Features) -> list[Term]:
    """In the order of the design's columns."""
    scales = design.scales if isinstance(design, WinsorisedDesign) else {}
    main = []
    for (at, level), unit, centre in zip(
        _main_effects(design, features), design.scale, design.centre, strict=True
    ):
        name = features.names[at] + (level or "")
        is_scored = at in scales and not np.array_equal(scales[at].knots, scales[at].values)
        main.append(Term(f"normal score of {name}" if is_scored else name, unit, centre))
    terms = [*main]
    for left, right in ((main[j], main[k]) for j, k in design.products):
        terms.append(Term(f"{left.centred}:{right.centred}", left.unit * right.unit))
    for j, knots in design.knots.items():
        terms += [Term(f"curve {k} of {main[j].name}") for k in range(1, len(knots) - 1)]
    for j, threshold, is_bend in design.cuts:
        own = main[int(j)]
        cut = f"{own.centre + own.unit * threshold:.6g}"
        step, bend = Term(f"{own.name} > {cut}"), Term(f"{own.name} beyond {cut}", own.unit)
        terms.append(bend if is_bend else step)
    for switch, slope in ((main[j], main[k]) for j, k in getattr(design, "switches", ())):
        terms.append(Term(f"{slope.centred}:high {switch.name}", slope.unit))
    return terms


def to_users_units(terms: list[Term]) -> Floats:
    """The matrix that takes an intercept and the design's coefficients to those of the terms."""
    change = np.diag([1, *(1 / one.unit for one in terms)])
    change[0, 1:] = [-one.centre / one.unit for one in terms]
    return change


def formula_of(design: Design, features: Features) -> str:
    """A right-hand side for the same model, whose columns are called as by `translate`."""
    columns = columns_in_r(design, features)
    sources, alone = columns["sources"], columns["alone"]

    def values(j: int, standardised: Any) -> str:
        own = design.centre[j] + design.scale[j] * np.atleast_1d(standardised)
        return ", ".join(f"{one:.12g}" for one in own)

    terms = list(sources)
    for j, knots in design.knots.items():
        inner, ends = values(j, knots[1:-1]), values(j, knots[[0, -1]])
        terms[j] = f"ns({alone[j]}, knots = c({inner}), Boundary.knots = c({ends}))"
    widths, pairs = Counter(sources), Counter((sources[j], sources[k]) for j, k in design.products)
    for j, k in design.products:
        # A factor stands whole only with all its levels, and beside the other's own main effect.
        is_whole = pairs[sources[j], sources[k]] == widths[sources[j]] * widths[sources[k]]
        names = sources if is_whole and not {j, k} & design.knots.keys() else alone
        terms.append(f"I({alone[j]}^2)" if j == k else f"{names[j]}:{names[k]}")
    for column, threshold, is_bend in design.cuts:
        name, at = alone[int(column)], values(int(column), threshold)
        terms.append(f"pmax({name} - {at}, 0)" if is_bend else f"I({name} > {at})")
    return " + ".join(dict.fromkeys(terms))


def columns_in_r(design: Design, features: Features) -> dict[str, list[str]]:
    """For each main effect, its covariate, and the code that gives that one column alone."""
    sources, alone = [], []
    for at, level in _main_effects(design, features):
        sources.append(name := f"x{at + 1}")
        alone.append(name if level is None else f"as.numeric({name} == {quoted_for_r(level)})")
    return {"sources": sources, "alone": alone}


def _main_effects(design: Design, features: Features) -> list[tuple[int, str | None]]:
    """Each one's covariate, and for a factor its level."""
    every = [
        (at, level)
        for at, column in enumerate(features.columns)
        for level in ([None] if column.levels is None else column.levels[1:])
    ]
    return [one for one, varies in zip(every, design.varying, strict=True) if varies]
