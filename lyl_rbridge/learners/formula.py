"""Model formulas: tokens and size are checked, and names are replaced, before R parses any."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import accumulate

from ..core.limits import LIMITS, require_within
from ..errors import InputError, suggestion
from ..features import Column
from ..tables.labels import match_level

TRANSFORMS = ("I", "log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "pmin", "pmax", "c")
TERMS = (*TRANSFORMS, "factor", "poly", "ns", "bs")
COX_TERMS = (*TERMS, "strata", "pspline")
GAM_TERMS = (*TERMS, "s", "te", "ti")

_BASIS = re.compile(r"\b(factor|poly|ns|bs|pspline|s|te|ti)\(")
_TOKEN = re.compile(
    r"""\s*(?:
        `(?P<quoted>(?:[^`\\]|\\.)+)`
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?:(?:splines|survival|stats|mgcv)::)?(?P<call>[\w.]+)\s*\(
      | (?P<argument>[A-Za-z][A-Za-z.]*)\s*=(?!=)
      | (?P<name>[\w.]+)
      | (?P<text>"[^"]*"|'[^']*')
      | (?P<operator>%in%|[<>=!]=|[-+*/:^(),<>&|!])
    )""",
    re.VERBOSE,
)
_SIZES = ("df", "k", "degree", "nterm", "m")
_SIZE_IS_SECOND = ("poly(", "ns(", "bs(", "pspline(")
_TENSORS = ("te(", "ti(", "poly(")
_SMOOTHS = ("s(", *_TENSORS, *_SIZE_IS_SECOND)
_NUMBER = re.compile(r"\.?[0-9].*")
_OWNER = "A term of the formula"


@lru_cache(maxsize=256)
def translate(formula: str, columns: tuple[Column, ...], allowed: tuple[str, ...]) -> str:
    """The right-hand side with columns called x1, x2, ..."""
    source = formula.strip().removeprefix("~").strip()
    names = {column.name: f"x{position}" for position, column in enumerate(columns, start=1)}
    levels = {level for column in columns for level in column.levels or ()}
    pieces: list[str] = []
    factors = {names[column.name]: column for column in columns if column.levels}
    position, depth, after_value = 0, 0, False
    refuse = partial(_refusal, formula)

    while position < len(source):
        token = _TOKEN.match(source, position)
        if token is None or token.lastgroup is None:
            raise refuse(
                f"cannot be read at {source[position:].strip()[:20]!r}. Give the right-hand side "
                "only, with unusual column names in backticks."
            )
        kind, text, position = token.lastgroup, token[token.lastgroup], token.end()
        # `(f)(x)` would call a value, and `x < -1` must not close up into an assignment.
        starts_value = kind != "operator" or text == "("
        if after_value if starts_value else not after_value and text not in ("-", "!"):
            raise refuse(f"lacks a term or an operator before {text!r}.")
        if kind == "call" and text not in allowed:
            raise refuse(f"calls {text}(). This learner allows {', '.join(allowed)}.")
        is_constant = kind == "number" or (
            kind == "name" and text in {"TRUE", "FALSE"} - names.keys()
        )
        if is_constant and (factor := _compared_factor(pieces, factors)):
            kind, text = "text", f'"{_level_of(formula, factor, text)}"'
        if kind in ("name", "quoted"):
            text = _column_in_r(formula, text, names, is_quoted=kind == "quoted")
        elif kind == "text":
            text = _text_in_r(formula, text, None if pieces[-1:] == ["bs ="] else levels)
        depth += (kind == "call" or text == "(") - (text == ")")
        if depth < 0 or (depth == 0 and (kind == "argument" or text == ",")):
            raise refuse(f"has a stray {text!r}. Join terms with +, * or :.")
        after_value = kind in ("name", "quoted", "number", "text") or text == ")"
        pieces.append(text + {"call": "(", "argument": " ="}.get(kind, ""))
    if depth or not after_value:
        raise refuse("ends too early. Close its brackets, or write 1 for no covariates.")
    widths = {names[one.name]: max(len(one.levels or ()) - 1, 1) for one in columns}
    check_size(pieces, widths)
    return " ".join(pieces)


def without_bases_of(constants: set[str], translated: str) -> str:
    """A spline or factor of a constant, which R refuses, becomes the constant itself.

    One formula serves several models, as of stops at time zero and later, so this is no mistake.
    """
    for call in reversed(list(_BASIS.finditer(translated))):
        rest = translated[call.start() :]
        depths = accumulate((letter == "(") - (letter == ")") for letter in rest)
        end = next(at for at, depth in enumerate(depths) if depth == 0 and rest[at] == ")") + 1
        if (used := re.findall(r"\bx[0-9]+\b", rest[:end])) and set(used) <= constants:
            translated = translated[: call.start()] + used[0] + rest[end:]
    return translated


def in_ascii(level: str) -> str:
    """R writes formulas out and reads them back, which outside UTF-8 spoils any other letter."""
    return level.encode("ascii", "backslashreplace").decode()


def _refusal(formula: str, reason: str) -> InputError:
    return InputError(f"The formula {formula!r} {reason}")


def _level_of(formula: str, factor: Column, number: str) -> str:
    """R would compare the number with the labels, and find that no row has it."""
    if (level := match_level(number, factor.levels or (), factor.aliases)) is None:
        fault = f"compares {factor.name!r} with {number}, which is no level."
        raise _refusal(formula, f"{fault} {suggestion(number, factor.levels or ())}")
    return level


def _column_in_r(formula: str, text: str, names: dict[str, str], is_quoted: bool) -> str:
    name = re.sub(r"\\([`\\])", r"\1", text)
    if name not in names and (is_quoted or name not in (".", "TRUE", "FALSE")):
        fault = f"uses {name!r}, which is not among this model's columns. {suggestion(name, names)}"
        raise _refusal(formula, f"{fault} Put unusual names in backticks.")
    return names.get(name, name)


def _text_in_r(formula: str, text: str, levels: set[str] | None) -> str:
    if levels is not None and text[1:-1] not in levels:
        raise _refusal(formula, f"uses the level {text}. {suggestion(text[1:-1], sorted(levels))}")
    return quoted_for_r(text[1:-1])


def quoted_for_r(text: str) -> str:
    return '"' + "".join(f"\\U{{{ord(letter):x}}}" for letter in in_ascii(text)) + '"'


def _compared_factor(pieces: list[str], factors: dict[str, Column]) -> Column | None:
    """The factor with which the next value is compared, as in `x1 ==` or `x1 %in% c( "a" ,`."""
    found = re.search(r'(x[0-9]+) (?:==|!=|%in%)(?: c\((?: "\S*" ,)*)?$', " ".join(pieces))
    return factors.get(found[1]) if found else None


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
    inner = items[0] if len(items) == 1 else None
    if isinstance(inner, _Brackets) and inner.opening in ("(", "c("):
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
