"""The slim build of randomForestSRC, which changes only its DESCRIPTION and NAMESPACE.

The package asks for R 4.3, and imports data.tree and DiagrammeR with their many dependencies.
Only `get.tree`, which draws a tree, uses them.
"""

import hashlib
import re
import tarfile
from pathlib import Path, PurePosixPath

from ..errors import SetupError
from .versions import FOREST_PACKAGE

DRAWING_PACKAGES = ("data.tree", "DiagrammeR")


def unpack(tarball: Path, folder: Path) -> Path:
    """Plain files below the package's own folder, and nothing else."""
    try:
        with tarfile.open(tarball) as archive:
            for member in archive:
                parts = PurePosixPath(member.name).parts
                escapes = ".." in parts or re.search(r"[\\:]", member.name)
                if parts[:1] != (FOREST_PACKAGE,) or escapes:
                    raise tarfile.TarError(f"it holds {member.name!r}")
                # R remakes the cached help in `build`, whose bytes differ with each packing.
                is_wanted = member.isfile() and parts[1:2] != ("build",)
                if is_wanted and (content := archive.extractfile(member)):
                    target = folder.joinpath(*parts)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    target.write_bytes(content.read())
                    target.chmod(0o644 | member.mode & 0o111)
        (folder / FOREST_PACKAGE / "DESCRIPTION").stat()
    except (tarfile.TarError, OSError, EOFError) as error:
        raise SetupError(
            f"{tarball.name} is not a source tarball of {FOREST_PACKAGE}: {error}."
        ) from None
    return folder / FOREST_PACKAGE


def contents_checksum(source: Path) -> str:
    """Of all files but the two that mirrors and CRAN rewrite, so that repacking is no matter."""
    digest = hashlib.sha256()
    names = sorted(
        path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file()
    )
    for name in names:
        if name not in ("DESCRIPTION", "MD5"):
            digest.update(
                f"{name}\0".encode() + hashlib.sha256((source / name).read_bytes()).digest()
            )
    return digest.hexdigest()


def description_field(source: Path, name: str) -> str:
    text = (source / "DESCRIPTION").read_text(encoding="latin-1")
    found = re.search(rf"^{name}:(.*(?:\n[ \t].*)*)", text, re.MULTILINE)
    return found[1].strip() if found else ""


def imports(source: Path) -> list[str]:
    return [one.strip() for one in description_field(source, "Imports").split(",") if one.strip()]


def make_slim(source: Path) -> None:
    kept = [one for one in imports(source) if one.split("(")[0].strip() not in DRAWING_PACKAGES]
    drawing = "|".join(map(re.escape, DRAWING_PACKAGES))
    _edit(source / "DESCRIPTION", r"^Imports:.*(\n[ \t].*)*", f"Imports: {', '.join(kept)}")
    _edit(source / "DESCRIPTION", r"\bR \(>= [0-9.]+\)", "R (>= 4.2.0)")
    _edit(source / "NAMESPACE", rf"^import(From)?\(\s*[\"']?({drawing})\b[^)]*\)\n?", "")
    # It lists the checksums of the two edited files.
    (source / "MD5").unlink(missing_ok=True)


def _edit(path: Path, pattern: str, replacement: str) -> None:
    text = path.read_text(encoding="latin-1")
    path.write_text(re.sub(pattern, replacement, text, flags=re.MULTILINE), encoding="latin-1")
