"""Model formulas: every token is checked, and column names are replaced before R parses any."""

import re
from functools import lru_cache, partial
from itertools import accumulate

from ..errors import InputError, suggestion
from ..features import Column
from .formula_size import check_size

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
        if kind == "number" and (factor := _compared_factor(pieces, factors)):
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
    if (level := dict(factor.aliases).get(number, number)) not in (factor.levels or ()):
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
    return '"' + "".join(f"\\U{{{ord(letter):x}}}" for letter in in_ascii(text[1:-1])) + '"'


def _compared_factor(pieces: list[str], factors: dict[str, Column]) -> Column | None:
    """The factor with which the next value is compared, as in `x1 ==` or `x1 %in% c( "a" ,`."""
    found = re.search(r'(x[0-9]+) (?:==|!=|%in%)(?: c\((?: "\S*" ,)*)?$', " ".join(pieces))
    return factors.get(found[1]) if found else None
