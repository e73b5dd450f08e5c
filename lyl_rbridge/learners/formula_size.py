"""Refusing a formula that R would expand beyond any use, before R sees it."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ..core.limits import LIMITS, require_within
from ..errors import InputError

_SIZES = ("df", "k", "degree", "nterm", "m")
_SIZE_IS_SECOND = ("poly(", "ns(", "bs(", "pspline(")
_TENSORS = ("te(", "ti(", "poly(")
_SMOOTHS = ("s(", *_TENSORS, *_SIZE_IS_SECOND)
_NUMBER = re.compile(r"\.?[0-9].*")
_OWNER = "A term of the formula"


@dataclass(frozen=True)
class _Brackets:
    opening: str  # with the name of any function, as in `ns(`
    items: "Items"


Items = list[str | _Brackets]


def check_size(pieces: list[str], widths: Mapping[str, int]) -> None:
    """`pieces` are a well-formed formula's tokens, and `widths` each column's coefficients."""
    count = sum(_terms(_nested(iter(pieces)), widths))
    require_within(count, "coefficients", "The formula", "Give fewer interactions.")


def _nested(pieces: Iterator[str], depth: int = 0) -> Items:
    require_within(depth, "nested brackets", "The formula", "Simplify it.")
    items: Items = []
    while (piece := next(pieces, ")")) != ")":
        items.append(_Brackets(piece, _nested(pieces, depth + 1)) if piece[-1] == "(" else piece)
    return items


def _split(items: Items, *marks: str) -> list[Items]:
    parts: list[Items] = [[]]
    for item in items:
        if item in marks:
            parts.append([])
        else:
            parts[-1].append(item)
    return list(filter(None, parts))


def _terms(items: Items, widths: Mapping[str, int]) -> list[float]:
    """About how many coefficients each summand has. Floats become infinite, and never slow."""
    if len(parts := _split(items, "+", "-")) != 1 or parts[0] != items:
        left_out = [item for sign, item in itertools.pairwise(items) if sign == "-"]
        if left_out:
            widths = {name: one for name, one in widths.items() if name not in left_out}
        return [width for part in parts for width in _terms(part, widths)]
    if len(parts := _split(items, "*", "/")) > 1:
        return [math.prod(1 + sum(_terms(part, widths)) for part in parts) - 1]
    if len(parts := _split(items, ":", "%in%")) > 1:
        return [math.prod(sum(_terms(part, widths)) for part in parts)]
    if len(parts := _split(items, "^")) > 1:
        order = math.prod(map(_size, parts[1:]))
        require_within(order, "degrees of freedom", _OWNER, "Give a lower power.")
        return _interactions(_terms(parts[0], widths), int(order))
    return [width for item in items for width in _single(item, widths)]


def _interactions(terms: list[float], order: int) -> list[float]:
    by_order = [1.0] + [0.0] * order
    for width in terms:
        by_order[1:] = [
            own + lower * width for own, lower in zip(by_order[1:], by_order[:-1], strict=True)
        ]
        if sum(by_order) > 1 + LIMITS["coefficients"]:
            break
    return by_order[1:]


def _single(item: str | _Brackets, widths: Mapping[str, int]) -> list[float]:
    if isinstance(item, _Brackets):
        return _terms(item.items, widths) if item.opening == "(" else [_call(item)]
    return [float(one) for one in (widths.values() if item == "." else [widths.get(item, 1)])]


def _call(call: _Brackets) -> float:
    """Inside a function, the operators are arithmetic."""
    for at, item in enumerate(call.items):
        if isinstance(item, _Brackets):
            _call(item)
        elif item == ":":
            around = call.items[max(at - 2, 0) : at + 3]
            ends = _plain(around if "^" in around else call.items[at - 1 : at + 2 : 2])
            require_within(max(ends), "values in a list", "A range in the formula", "Shorten it.")
    if call.opening not in _SMOOTHS:
        return 1.0
    size, variables = 1.0, 0
    for at, argument in enumerate(_split(call.items, ",")):
        if isinstance(name := argument[0], str) and name.endswith(" ="):
            # R completes an argument's name.
            if any(one.startswith(name[:-2]) for one in _SIZES) and not _are_knots(name, call):
                size = max(size, _size(argument[1:]))
        elif at and call.opening in _SIZE_IS_SECOND and not _has_column(argument):
            is_size = at == 1 or call.opening == "poly(" or (at == 3 and call.opening != "ns(")
            size = max(size, _size(argument)) if is_size else size
        else:
            variables += 1
    return math.prod([size] * variables) if call.opening in _TENSORS else size


def _are_knots(name: str, call: _Brackets) -> bool:
    return name == "k =" and call.opening in ("ns(", "bs(")


def _has_column(items: Items) -> bool:
    return any(
        _has_column(one.items) if isinstance(one, _Brackets) else re.fullmatch(r"x[0-9]+", one)
        for one in items
    )


def _size(items: Items) -> float:
    if (
        len(items) == 1
        and isinstance(inner := items[0], _Brackets)
        and inner.opening in ("(", "c(")
    ):
        return max(map(_size, _split(inner.items, ",")))
    size = max(_plain(items[1:] if items[0] == "-" else items))
    require_within(size, "degrees of freedom", _OWNER, "Give a smaller df, k, degree or power.")
    return size


def _plain(items: Items) -> list[float]:
    """Arithmetic could hide any size."""
    numbers = [float(one) for one in items if isinstance(one, str) and _NUMBER.fullmatch(one)]
    if not numbers or len(numbers) < len(items):
        raise InputError(
            "In a formula, a df, k, degree or power, and each end of a range, must be a plain "
            "number, as in ns(age, df = 4)."
        )
    return numbers
