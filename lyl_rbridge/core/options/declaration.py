"""The kinds of option. One declaration gives the flag, the keyword, their help and the checks."""

import json
from dataclasses import dataclass, field
from typing import Any, Literal

# At the prompt a list is A,B, and a repeated flag is given once for each value.
Form = Literal["one", "switch", "list", "numbers", "repeated", "mapping"]


@dataclass(frozen=True)
class Option:
    about: str
    accepts: str  # the keyword's type, as code
    metavar: str
    form: Form = "one"
    choices: tuple[str, ...] = ()
    lowest: int | None = None  # of a whole number
    counts: str | None = None  # what it counts, in the table of limits
    example_key: str | None = None  # of a mapping
    unset: str | None = None  # the keyword's default, as code, where it is not the field's
    heading: str | None = None  # of the help's section that starts here
    operational: bool = False  # it says where or how a run happens, and cannot change the result
    python_only: bool = False  # so it is no flag, and no key of a study file

    @property
    def takes_several(self) -> bool:
        return self.form in ("list", "numbers", "repeated")


def declare(about: str, accepts: str, metavar: str, default: Any = None, **more: Any) -> Any:
    return field(default=default, metadata={"option": Option(about, accepts, metavar, **more)})


def mapping(about: str, accepts: str, metavar: str, **more: Any) -> Any:
    declared = Option(about, accepts, metavar, "mapping", **more)
    return field(default_factory=dict, metadata={"option": declared})


def column(about: str, **more: Any) -> Any:
    return declare(about, "Name", "COL", **more)


def columns(about: str, **more: Any) -> Any:
    return declare(about, "OneOrMore[Name]", "A,B", default=(), form="list", **more)


def repeated(about: str, item: str, metavar: str, **more: Any) -> Any:
    return declare(about, f"OneOrMore[{item}]", metavar, default=(), form="repeated", **more)


def levels(about: str, **more: Any) -> Any:
    return repeated(about, "Level", "LEVEL", **more)


def named(about: str, **more: Any) -> Any:
    return declare(about, "str", "NAME", **more)


def switch(about: str, **more: Any) -> Any:
    return declare(about, "bool", "", default=False, form="switch", **more)


def whole(about: str, lowest: int, **more: Any) -> Any:
    return declare(about, "int", "N", lowest=lowest, **more)


def choice(about: str, choices: tuple[str, ...], **more: Any) -> Any:
    accepts = f"Literal{json.dumps(choices)}"
    return declare(about, accepts, "|".join(choices), choices=choices, **more)
