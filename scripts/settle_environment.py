"""Make the conda environment of this Python work where it stands, with no activation."""

import re
import sys
from pathlib import Path

PREFIX = Path(sys.prefix)


def rewrite(path: Path, old: bytes, new: bytes) -> None:
    """As a new file, since the old one may be a hard link into the package cache."""
    if new != old:
        mode = path.stat().st_mode
        path.unlink()
        path.write_bytes(new)
        path.chmod(mode)


def hide_user_site() -> None:
    """conda's Python puts ~/.local before its own libraries, unless this file is there."""
    (PREFIX / "pyvenv.cfg").write_text("include-system-site-packages = false\n")


def pin_commands_to_this_python() -> None:
    """Their first line may ask the PATH for a Python, and cannot itself hold a space."""
    launcher = b"#!/bin/sh\n'''exec' \"%s\" \"$0\" \"$@\"\n' '''" % bytes(PREFIX / "bin" / "python")
    for path in (PREFIX / "bin").iterdir():
        if path.is_symlink() or not path.is_file():
            continue
        with path.open("rb") as file:
            first_line = re.match(rb"#!.*\bpython[0-9.]*(?=\n)", file.read(1024))
        if first_line:
            script = path.read_bytes()
            rewrite(path, script, launcher + script[first_line.end() :])


def quote_paths_of_r() -> None:
    """R's launcher is a shell script that expects no space in them, nor in the path of its sed."""
    for path in (PREFIX / "bin" / "R", PREFIX / "lib" / "R" / "bin" / "R"):
        if path.is_symlink():
            continue
        script = path.read_bytes()
        quoted = re.sub(rb"(?m)^(R_[A-Z]+_DIR)=(/.*)$", rb'\1="\2"', script)
        rewrite(path, script, re.sub(rb"(?m)^SED=.*$", b"SED=sed", quoted))


hide_user_site()
pin_commands_to_this_python()
quote_paths_of_r()
