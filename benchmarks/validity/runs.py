"""The folder of a simulation that can be resumed."""

import hashlib
from pathlib import Path

import lyl_rbridge as lyl
from lyl_rbridge.r.paths import SCRIPTS

DESIGN_FILES = ("designs.py", "populations.py", "confounding.py")


def require_same_code(folder):
    """Results of two versions of the code must never be summarised as one."""
    sources = [
        *Path(lyl.__file__).parent.rglob("*.py"),
        *SCRIPTS.glob("*.R"),
        *map(Path(__file__).with_name, DESIGN_FILES),
    ]
    code = hashlib.sha256(b"".join(sorted(path.read_bytes() for path in sources))).hexdigest()
    stamp = folder / "code.sha256"
    if stamp.exists() and stamp.read_text() != code:
        raise SystemExit(f"{folder} was made by other code. Give a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    stamp.write_text(code)
