"""A fingerprint of a user's learner that changes whenever they edit code that it can reach.

Pickles know code by its name alone. So this follows the functions, classes and constants in memory,
and adds the files of the user's own modules, which are what a worker loads.
"""

import copyreg
import dis
import hashlib
import re
import uuid
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from inspect import isfunction
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from ..errors import InputError, listing
from . import modules

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)
_COUNTERS = (int, list, set, dict, deque)
_HIDES_CODE = {"eval", "exec", "globals", "__import__", "import_module"}
_COPIES: dict[tuple[str, int | None], str] = {("COPY", 1): "DUP_TOP", ("COPY", 2): "DUP_TOP_TWO"}
_TALLIES = (
    r"(?<!\S)(\w+) \S+ <INPLACE_ADD> \1\b",
    r"(?<!<self> )<DUP_TOP> (\.\w+) \S+ <INPLACE_ADD>",
    r"(\.?\w+) \S+ <DUP_TOP_TWO>",
    r"(\.?\w+) \.(?:append|extend|add)\b",
)


@dataclass(frozen=True)
class Fingerprint:
    """`code` is None if it is all installed. `files` are the user's modules that it rests on."""

    settings: str = ""
    code: str | None = None
    files: modules.Sources = field(default_factory=modules.Sources)

    def require_unedited(self, owner: str) -> None:
        if outdated := self.files.outdated():
            raise InputError(
                f"{owner} uses the module {listing(outdated)}, whose file has changed since it was "
                "imported. Restart Python, or reload it with importlib.reload and make "
                f"{owner} again."
            )


def unique() -> str:
    """In place of what cannot be known, so that nothing is reused."""
    return uuid.uuid4().hex


def fingerprint_of(learner: object) -> Fingerprint:
    try:
        first = _Walk(learner, set())
        return (_Walk(learner, first.tallies) if first.tallies else first).fingerprint
    except Exception:  # noqa: BLE001 (the user's objects can raise anything)
        return Fingerprint(code=unique())


class _Walk:
    """`tallies` name what the code itself counts up or appends to. Their values are no settings."""

    def __init__(self, learner: object, tallies: set[str]) -> None:
        self.tallies, self.digest, self.is_knowable = tallies, hashlib.sha256(), True
        self.seen: dict[int, tuple[int, object]] = {}  # held, so that no id is used twice
        self.definitions: list[FunctionType | type] = []
        self.modules: set[str] = set()
        self.visit(learner)
        settings, self.digest = self.digest.hexdigest(), hashlib.sha256()
        for one in self.definitions:  # it grows meanwhile
            self._function(one) if isinstance(one, FunctionType) else self._class(one)
        files, packages = modules.reached_from(self.modules)
        self.visit([files.digests, packages])
        code = self.digest.hexdigest() if self.is_knowable else unique()
        if self.definitions or files.digests:
            self.fingerprint = Fingerprint(settings, code, files)
        else:
            self.fingerprint = Fingerprint(settings + code)

    def add(self, *parts: object) -> None:
        self.digest.update(repr(parts).encode())

    def visit(self, value: Any) -> None:
        kind = type(value)
        if kind in _PLAIN:
            return self.add(value)
        if kind is not tuple:
            if id(value) in self.seen:
                return self.add("again", self.seen[id(value)][0])
            self.seen[id(value)] = len(self.seen), value
        self._visit_parts(value, kind)

    def _visit_parts(self, value: Any, kind: type) -> None:
        if kind in (tuple, list, set, frozenset):
            self.add(kind.__name__, len(value))
            for item in value if kind in (tuple, list) else sorted(value, key=repr):
                self.visit(item)
        elif kind in (dict, MappingProxyType):
            self.visit(list(value.items()))
        elif kind is np.ndarray and not value.dtype.hasobject:
            self.add(value.dtype, value.shape)
            # By field, since the padding between fields holds anything.
            for part in [value[name] for name in value.dtype.names or ()] or [value]:
                self.digest.update(part.tobytes())
        elif isinstance(value, ModuleType):
            self.add(value.__name__)
            self.modules.add(value.__name__)
        elif isinstance(value, (FunctionType, type)):
            self._definition(value)
        else:
            self.visit((kind, _contents(value)))

    def _is_tally(self, name: str, value: object, home: str) -> bool:
        """Only in a module whose file is in the fingerprint, where an edit of it would show."""
        is_counted = name in self.tallies and isinstance(value, _COUNTERS)
        return is_counted and home != "__main__" and modules.file_of(home) is not None

    def _definition(self, value: FunctionType | type) -> None:
        # A decorator's wrapper claims the module of what it wraps.
        home = value.__globals__.get("__name__") if isfunction(value) else value.__module__
        self.add(home, value.__qualname__)
        self.modules.add(str(home))
        if not modules.is_installed(str(home)):
            return self.definitions.append(value)
        self.add(modules.digest_of_installed(str(home)))
        if isinstance(value, FunctionType):
            self.visit(list(_closure(value).values()))

    def _class(self, kind: type) -> None:
        # Python adds such as __slotnames__ to a class as it is used.
        members = {
            name: one
            for name, one in vars(kind).items()
            if not self._is_tally(f".{name}", one, str(kind.__module__))
            and (callable(one) or isinstance(one, classmethod) or not name.startswith("__"))
        }
        self.visit((type(kind), kind.__bases__, sorted(members.items())))

    def _function(self, function: FunctionType) -> None:
        scope, codes = function.__globals__, list(modules.nested(function.__code__))
        steps = [step for code in codes for step in dis.get_instructions(code)]
        self.tallies.update(_tallies(steps))
        names = {name for code in codes for name in code.co_names}
        read = sorted({one.argval for one in steps if one.opname in ("LOAD_GLOBAL", "LOAD_NAME")})
        self.is_knowable &= _HIDES_CODE.isdisjoint(read) and "import_module" not in names
        variables = {name: scope[name] for name in read if name in scope} | _closure(function)
        home = str(scope.get("__name__"))
        used = [one for name, one in variables.items() if not self._is_tally(name, one, home)]
        for name in modules.imports_in(function.__code__, scope.get("__package__")):
            self.modules.add(name)
            if modules.file_of(name) and not modules.is_installed(name):
                with suppress(Exception):  # if the learner needs it, its fit will say what is wrong
                    used.append(import_module(name))
        for one in used:  # it grows meanwhile
            if isinstance(one, ModuleType) and not modules.is_installed(one.__name__):
                used += [
                    member
                    for name, member in sorted(vars(one).items())
                    if name in names and not any(member is other for other in used)
                    if not any(
                        self._is_tally(key, member, one.__name__) for key in (name, f".{name}")
                    )
                ]
        self.visit((codes, function.__defaults__, function.__kwdefaults__, vars(function), used))


def _contents(value: Any) -> Any:
    """What a pickle would hold of it, and for code all but its place in a file."""
    if isinstance(value, CodeType):
        names = value.co_names, value.co_varnames, value.co_freevars, value.co_argcount
        return value.co_code, value.co_consts, getattr(value, "co_exceptiontable", None), names
    if value is np.random.mtrand._rand:  # each of scipy's distributions holds it
        return "numpy's global generator"
    if isinstance(value, property):
        return value.fget, value.fset
    if isinstance(value, (staticmethod, classmethod)):
        return value.__func__
    attributes = getattr(value, "__dict__", {})
    if "__wrapped__" in attributes and modules.is_installed(type(value).__module__):
        return attributes["__wrapped__"]  # beside a cache, or compiled code
    if hasattr(type(value), "fingerprint_now"):  # one of our R learners, within a pipeline
        return repr(value), value.fingerprint_now()
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    except TypeError:  # such as a lock
        return attributes
    if isinstance(reduced, str):
        return reduced
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _closure(function: FunctionType) -> dict[str, Any]:
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            found[name] = cell.cell_contents
    return found


def _tallies(steps: list[dis.Instruction]) -> Iterator[str]:
    """From `calls += 1`, `Mine.calls += 1`, `calls[key] += 1` and `calls.append(...)`.

    An attribute has a dot in front. `self.rate += 1` leaves the class's `rate` a setting.
    """
    words = " ".join(_word(step) for step in steps if step.opname != "EXTENDED_ARG")
    for pattern in _TALLIES:
        yield from re.findall(pattern, words)


def _word(step: dis.Instruction) -> str:
    """Alike in each version of Python."""
    name = step.opname
    if name in ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR"):
        return f".{step.argval}"
    if name.startswith(("LOAD_FAST", "LOAD_DEREF")) and step.argrepr.endswith("self"):
        return "<self>"
    if name.endswith(("_GLOBAL", "_DEREF")):
        return str(step.argval)
    if name == "BINARY_OP" and step.argrepr == "+=":
        return "<INPLACE_ADD>"
    return f"<{_COPIES.get((name, step.arg), name)}>"
