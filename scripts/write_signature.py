"""Write the keywords of `estimate`, and their help, from the options' declarations."""

import re
import textwrap
from dataclasses import MISSING, fields
from pathlib import Path

from lyl_rbridge.options.settings import OPTIONS, Settings

API = Path(__file__).parents[1] / "lyl_rbridge" / "api.py"


def keyword(field):
    declared = OPTIONS[field.name]
    default = None if field.default in (MISSING, ()) else field.default
    code = declared.unset or repr(default).replace("'", '"')
    is_optional = code == "None" and declared.accepts != "object"
    return f"    {field.name}: {declared.accepts}{' | None' if is_optional else ''} = {code},\n"


def described(name, declared):
    about = declared.about[0].upper() + declared.about[1:] + "."
    if declared.example_key:
        about += f" A dict such as `{{{declared.example_key!r}: ...}}`."
    return f"    {name}\n{textwrap.indent(textwrap.fill(about, 92), 8 * ' ')}\n"


def rewritten(code):
    keywords = "".join(map(keyword, fields(Settings)))
    code = re.sub(r"(?s)(?<=\n    \*,\n).*?(?=    importance: bool)", lambda _: keywords, code)
    help = "".join(described(*pair) for pair in OPTIONS.items())
    return re.sub(r"(?s)    example\n.*?(?=    importance\n)", lambda _: help, code)


if __name__ == "__main__":
    API.write_text(rewritten(API.read_text("utf-8")), "utf-8")
