"""The files of a user's own modules, and whether this process holds what they now say."""

import dis
import hashlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib import metadata
from importlib.machinery import SourceFileLoader
from importlib.util import find_spec, resolve_name
from inspect import isfunction
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

# Checkpoints outlast an upgrade of this package, and know its versions from version.py.
_UNVERSIONED = {*sys.stdlib_module_names, "lyl_rbridge"}
# By module: its spec, which a reload replaces, and the digest of the file that it was loaded from.
_loaded: dict[str, tuple[object, str | None]] = {}


@dataclass(frozen=True)
class Sources:
    """The digest of each module's file when the analysis began."""

    digests: dict[str, str | None] = field(default_factory=dict)

    def outdated(self) -> list[str]:
        """The modules of which this process holds another version."""
        loaded = [name for name in self.digests if name in sys.modules]
        return [name for name in loaded if _digest_held(name) != self.digests[name]]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A worker loads the modules as it unpickles a task, even one that never uses them."""
        vars(self).update(state)
        self.outdated()


def reached_from(names: Iterable[str]) -> tuple[Sources, dict[str, list[str]]]:
    """The user's modules that these import in turn, and the versions of the installed packages.

    A script is left out, since an edit to it seldom concerns the learner that it defines.
    """
    waiting, digests, packages = list(names), dict[str, str | None](), {}
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in digests or top in ("__main__", "__mp_main__"):
            continue
        if is_installed(name):
            packages[top] = [] if top in _UNVERSIONED else _versions(top)
        elif file := file_of(name):
            digests[name], parent = digest_of(file), name.rpartition(".")[0]
            waiting += [parent] if parent else []
            if code := _compiled(file):
                waiting += imports_in(code, name if file.stem == "__init__" else parent)
    return Sources(dict(sorted(digests.items()))), dict(sorted(packages.items()))


def is_installed(name: str) -> bool:
    top = name.partition(".")[0]
    if top in ("lyl_rbridge", "__main__"):
        return top == "lyl_rbridge"
    if (file := file_of(top) or file_of(name)) is None:
        return top in sys.stdlib_module_names
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    return in_packages or file.is_relative_to(Path(dis.__file__).parent)


def file_of(name: str) -> Path | None:
    """Without importing anything."""
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
        return Path(file) if file else None
    top, *inner = name.split(".")
    spec = None
    with suppress(ImportError, ValueError):
        spec = find_spec(top)
    if spec is None or not inner:
        return Path(spec.origin) if spec and spec.origin and spec.has_location else None
    places = [Path(folder, *inner) for folder in spec.submodule_search_locations or ()]
    files = [file for one in places for file in (one / "__init__.py", one.with_suffix(".py"))]
    return next(filter(Path.is_file, files), None)


def digest_of(file: Path | None) -> str | None:
    return hashlib.sha256(file.read_bytes()).hexdigest() if file and file.is_file() else None


@cache
def digest_of_installed(name: str) -> str | None:
    """People reinstall a package of their own without raising its version."""
    return None if name.partition(".")[0] in _UNVERSIONED else digest_of(file_of(name))


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from nested(inner)


@lru_cache(maxsize=1024)
def imports_in(code: CodeType, package: str | None) -> list[str]:
    """`from a import b` gives a.b too, in case that is a module."""
    found = []
    for one in nested(code):
        steps = [step for step in dis.get_instructions(one) if step.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME" and (package or not level.argval):
                name = resolve_name("." * level.argval + step.argval, package)
                found += [name, *(f"{name}.{member}" for member in members.argval or ())]
    return found


def _compiled(file: Path) -> CodeType | None:
    with suppress(OSError, SyntaxError, ValueError):
        return compile(file.read_bytes(), file, "exec", dont_inherit=True)
    return None


def _digest_held(name: str) -> str | None:
    module = sys.modules[name]
    if name not in _loaded or _loaded[name][0] is not module.__spec__:
        digest = digest_of(file_of(name)) if _matches_its_file(module) else None
        _loaded[name] = module.__spec__, digest
    return _loaded[name][1]


def _matches_its_file(module: ModuleType) -> bool:
    """For a module that is seen for the first time, and may have been loaded long ago."""
    if type(module.__loader__) is not SourceFileLoader:  # others may rewrite the code
        return True
    if (code := _compiled(Path(str(module.__file__)))) is None:
        return False
    # A reload leaves behind whatever the file no longer defines.
    members = [one for name, one in vars(module).items() if name in code.co_names]
    members += [one for kind in members if isinstance(kind, type) for one in vars(kind).values()]
    held = [one.__code__ for one in members if isfunction(one) and one.__globals__ is vars(module)]
    return {one for one in held if one.co_filename == module.__file__} <= set(nested(code))


@cache
def _versions(top: str) -> list[str]:
    return sorted(map(metadata.version, _distributions().get(top, ())))


@cache
def _distributions() -> Mapping[str, list[str]]:
    return metadata.packages_distributions()
