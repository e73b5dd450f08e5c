"""Write what editors must find spelt out: the keywords of `estimate` and `Result`'s tables."""

import re
import textwrap
from pathlib import Path

from lyl_rbridge.core.document.tables import TABLES
from lyl_rbridge.core.options.settings import DEFAULTS, OPTIONS

PACKAGE = Path(__file__).parents[1] / "lyl_rbridge"


def keyword(name, declared):
    default = None if DEFAULTS[name] in ({}, ()) else DEFAULTS[name]
    code = declared.unset or repr(default).replace("'", '"')
    is_optional = code == "None" and declared.accepts != "object"
    return f"    {name}: {declared.accepts}{' | None' if is_optional else ''} = {code},\n"


def described(name, declared):
    about = declared.about[0].upper() + declared.about[1:] + "."
    if declared.example_key:
        about += f" A dict such as `{{{declared.example_key!r}: ...}}`."
    return f"    {name}\n{textwrap.indent(textwrap.fill(about, 92), 8 * ' ')}\n"


def with_keywords(code):
    keywords = "".join(keyword(*pair) for pair in OPTIONS.items())
    code = re.sub(r"(?s)(?<=\n    \*,\n).*?(?=    importance: bool)", lambda _: keywords, code)
    help = "".join(described(*pair) for pair in OPTIONS.items())
    return re.sub(r"(?s)    example\n.*?(?=    importance\n)", lambda _: help, code)


def with_tables(code):
    attributes = "".join(f'    {name} = _table("{name}")\n' for name in TABLES)
    return re.sub(r"(    \w+ = _table\(.*\n)+", attributes, code)


WRITERS = {"analysis/api.py": with_keywords, "results/result.py": with_tables}

if __name__ == "__main__":
    for name, rewritten in WRITERS.items():
        (PACKAGE / name).write_text(rewritten((PACKAGE / name).read_text("utf-8")), "utf-8")
