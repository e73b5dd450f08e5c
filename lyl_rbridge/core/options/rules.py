"""The grammar of an eligibility rule, such as `age >= 18 and sex == F`. It is never run as code."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NoReturn

from ...errors import InputError, concerning

NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
# Without a leading zero, and with no more whole digits than a float holds.
_PLAIN_NUMBER = re.compile(rf"(?!0[0-9]|[0-9]{{16}}){NUMBER.pattern}")
MOST_NESTING = 30
_TOKEN = re.compile(
    r"""\s*(?:`(?P<column>[^`]+)`|"(?P<text>[^"]*)"|'(?P<quoted>[^']*)'"""
    r"""|(?P<sign>[<>=!]=|&&|\|\||[<>=≤≥≠!&|,()\[\]])|(?P<word>[^\s<>=≤≥≠!&|,()\[\]`"']+))"""
)
_SYNONYMS = {"=": "==", "≤": "<=", "≥": ">=", "≠": "!=", "[": "(", "]": ")", "!": "not"}
_SYNONYMS |= {"&": "and", "&&": "and", "|": "or", "||": "or", "%in%": "in"}
_KEYWORDS = ("and", "or", "not", "in", "is")
_MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


@dataclass(frozen=True)
class Comparison:
    """`other` is a limit as it was written, or the name of a second column."""

    column: str
    sign: str
    other: str
    of_columns: bool = False


@dataclass(frozen=True)
class Among:
    """The column has one of these values. `==` lists a single one."""

    column: str
    items: tuple[str, ...]
    is_text: bool  # some item is quoted, or would not survive as a number


@dataclass(frozen=True)
class IsMissing:
    column: str


@dataclass(frozen=True)
class Joined:
    by: Literal["and", "or", "not"]
    parts: tuple[Rule, ...]


Test = Comparison | Among | IsMissing
Rule = Test | Joined


def tests_in(rule: Rule) -> Iterator[Test]:
    if isinstance(rule, Joined):
        for part in rule.parts:
            yield from tests_in(part)
    else:
        yield rule


def columns_in(rule: Rule) -> list[str]:
    tests = list(tests_in(rule))
    others = [one.other for one in tests if isinstance(one, Comparison) and one.of_columns]
    return list(dict.fromkeys([one.column for one in tests] + others))


def listed_columns(rule: Rule) -> dict[str, bool]:
    """Those that are compared with listed values, and whether any of those is text."""
    lists = [one for one in tests_in(rule) if isinstance(one, Among)]
    return {
        one.column: any(other.is_text for other in lists if other.column == one.column)
        for one in lists
    }


def compares_dates(rule: Rule) -> bool:
    """Two columns may hold dates too."""
    comparisons = [one for one in tests_in(rule) if isinstance(one, Comparison)]
    items = [item for one in tests_in(rule) if isinstance(one, Among) for item in one.items]
    items += [one.other for one in comparisons]
    return any(one.of_columns for one in comparisons) or any(map(DATE.fullmatch, items))


@lru_cache(maxsize=256)
@concerning("no data")
def parse_rule(text: str) -> Rule:
    return _Parser(text).whole()


@dataclass(frozen=True)
class _Token:
    kind: Literal["sign", "column", "value", "word"]  # a word is a column or a level, by its place
    text: str
    is_quoted: bool = False


def _listing(column: str, values: list[_Token]) -> Among:
    is_text = any(one.is_quoted or not _PLAIN_NUMBER.fullmatch(one.text) for one in values)
    return Among(column, tuple(one.text for one in values), is_text)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.depth = text, 0
        self.tokens = list(self._tokens())[::-1]

    def _tokens(self) -> Iterator[_Token]:
        position, end = 0, len(self.text.rstrip())
        while position < end:
            if (found := _TOKEN.match(self.text, position)) is None:
                self._refuse("a quote is not closed")
            position, kind = found.end(), str(found.lastgroup)
            text = found[kind]
            meant = _SYNONYMS.get(text, text.casefold())
            if kind == "sign" or (kind == "word" and meant in _KEYWORDS):
                yield _Token("sign", meant)
            elif kind == "column":
                yield _Token("column", text)
            elif kind == "word" and not (NUMBER.fullmatch(text) or DATE.fullmatch(text)):
                yield _Token("word", text)
            else:
                yield _Token("value", text, is_quoted=kind != "word")

    def whole(self) -> Rule:
        rule = self._either()
        if self.tokens:
            self._expected("`and`, `or` or the end")
        return rule

    def _either(self) -> Rule:
        return self._joined("or", lambda: self._joined("and", self._single))

    def _joined(self, by: Literal["and", "or"], part: Callable[[], Rule]) -> Rule:
        parts = [part()]
        while self._takes(by):
            parts.append(part())
        return Joined(by, tuple(parts)) if len(parts) > 1 else parts[0]

    def _single(self) -> Rule:
        self.depth += 1
        if self.depth > MOST_NESTING:
            self._refuse("it is nested too deeply")
        rule: Rule
        if self._takes("not"):
            rule = Joined("not", (self._single(),))
        elif self._takes("("):
            rule = self._either()
            self._require(")")
        else:
            rule = self._test()
        self.depth -= 1
        return rule

    def _test(self) -> Rule:
        left = self._operand()
        if self._next_compares():
            comparisons = []
            while self._next_compares():
                sign, right = self.tokens.pop().text, self._operand()
                comparisons.append(self._comparison(left, sign, right))
                left = right
            return Joined("and", tuple(comparisons)) if len(comparisons) > 1 else comparisons[0]
        about_missing, negated = self._takes("is"), self._takes("not")
        if left.kind == "value" or not (about_missing or self._takes("in")):
            self._expected("a comparison such as == or >=")
        test = self._missing(left.text) if about_missing else self._among(left.text)
        return Joined("not", (test,)) if negated else test

    def _comparison(self, left: _Token, sign: str, right: _Token) -> Rule:
        if left.kind == "value":
            left, sign, right = right, _MIRRORED[sign], left
        if left.kind == "value":
            self._refuse("it compares two values, and no column")
        is_column = right.kind == "column" or (right.kind == "word" and sign not in ("==", "!="))
        if is_column or sign not in ("==", "!="):
            return Comparison(left.text, sign, right.text, is_column)
        among = _listing(left.text, [right])
        return among if sign == "==" else Joined("not", (among,))

    def _missing(self, column: str) -> Rule:
        if not self.tokens or self.tokens[-1].text.casefold() != "missing":
            self._expected("`missing`")
        self.tokens.pop()
        return IsMissing(column)

    def _among(self, column: str) -> Rule:
        self._require("(")
        values = [self._operand()]
        while self._takes(","):
            values.append(self._operand())
        self._require(")")
        return _listing(column, values)

    def _operand(self) -> _Token:
        if not self.tokens or self.tokens[-1].kind == "sign":
            self._expected("a column or a value")
        return self.tokens.pop()

    def _next_compares(self) -> bool:
        return any(self.tokens[-1:] == [_Token("sign", sign)] for sign in _MIRRORED)

    def _takes(self, sign: str) -> bool:
        if found := self.tokens[-1:] == [_Token("sign", sign)]:
            self.tokens.pop()
        return found

    def _require(self, sign: str) -> None:
        if not self._takes(sign):
            self._expected(f"`{sign}`")

    def _expected(self, what: str) -> NoReturn:
        place = f"in place of {self.tokens[-1].text!r}" if self.tokens else "at its end"
        self._refuse(f"it needs {what} {place}")

    def _refuse(self, fault: str) -> NoReturn:
        raise InputError(
            f"The rule {self.text[:200]!r} cannot be read: {fault}. Write it like age >= 18, "
            'stage in (I, II) or drug != "folic acid". A name with spaces goes in backticks. '
            "Rules do no arithmetic."
        )
