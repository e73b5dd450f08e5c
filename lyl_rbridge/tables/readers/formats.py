"""What a file is, by its content, and what is inside it if it is packed."""

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ...core import scratch
from ...core.options import option
from ...errors import InputError, listing

TEXT, XLSX, XLS, PARQUET, FEATHER = "text", "Excel", "Excel 97", "Parquet", "Feather"
STATA, SPSS, SAS, TRANSPORT, RDS, RDATA = "Stata", "SPSS", "SAS", "SAS transport", "rds", "RData"
_SAS_MARK = rb"\0{12}\xc2\xea\x81"
_READ = {
    XLS: rb"\xd0\xcf\x11\xe0",
    STATA: rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0",
    SPSS: rb"\$FL[23]",
    SAS: _SAS_MARK + rb"\x60",
    TRANSPORT: rb"HEADER RECORD\*{7}LIB",
    RDS: rb"X\n\0\0\0|A\r?\n[23]\r?\n",
    RDATA: rb"RD[XA][23]\r?\n",
    PARQUET: rb"PAR1\x15",
    FEATHER: rb"ARROW1\0\0",
}
_NOT_READ = {
    "a SAS catalogue of formats": _SAS_MARK + rb"\x63",
    "a SAS file from PROC CPORT": rb"\*\*COMPRESSED\*\*|LIB CONTROL",
    "an SPSS portable file": rb"(?s:.{0,500})SPSSPORT",
    "a Feather file of version 1": rb"FEA1\0",
    "a PDF": rb"%PDF-",
    "an SQLite database": rb"SQLite format",
    "an Access database": rb"\0\x01\0\0Standard ",
    "an HDF5 file": rb"\x89HDF",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "a tar archive": rb"(?s:.{257})ustar[\0 ]",
    "HTML or XML": rb"(\xef\xbb\xbf)?\s*<(?i:\?xml|!doctype|html|table)",
    "JSON": rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"]*"\s*:',
}
_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
# A zip archive that holds one of these is a document.
_ZIPPED_DOCUMENTS = {
    "xl/workbook.bin": "an Excel binary workbook (.xlsb)",
    "word/document.xml": "a Word document",
    "mimetype": "an OpenDocument file",
}
NO_TABLE = re.compile(r"^__MACOSX/|/$|(^|/)(\.|readme|licen[cs]e)[^/]*$|\.(md|pdf|docx?|html?)$")
MOST_LAYERS = 3


@dataclass(frozen=True)
class Source:
    """A file's content. Each of `layers` unwraps a stream, and `member` is a zip archive's."""

    path: Path
    layers: tuple[Callable[..., Any], ...] = ()
    member: str | None = None
    kind: str = TEXT
    known_as: str | None = None  # where `path` is only a copy

    @property
    def name(self) -> str:
        file = self.known_as or self.path.name
        return file if self.member is None else f"{self.member} in {file}"

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with ExitStack() as stack:
            file = stack.enter_context(self.path.open("rb"))
            for unwrap in self.layers:
                file = stack.enter_context(unwrap(file))
            yield file

    def start(self) -> bytes:
        with self.open() as file:
            return file.read(512)

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """For readers that need a path. What is unpacked is private, and removed afterwards."""
        r_unpacks = self.kind in (RDS, RDATA) and self.member is None and len(self.layers) == 1
        if r_unpacks or not self.layers:
            yield self.path.absolute()
            return
        with self.open() as packed, scratch.copy_of(packed) as path:
            yield path


def identify(source: Source, member: str | None) -> Source:
    """`member` picks among several files in a zip archive."""
    for _ in range(MOST_LAYERS):
        start = source.start()
        if unwrap := next(
            (one for mark, one in _COMPRESSED.items() if re.match(mark, start)), None
        ):
            source = replace(source, layers=(*source.layers, unwrap))
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            source = _inside_zip(source, member)
            if source.kind == XLSX:
                return source
        else:
            break
    start = source.start()
    for kind, mark in _READ.items():
        if re.match(mark, start):
            return replace(source, kind=kind)
    for kind, mark in _NOT_READ.items():
        if re.match(mark, start):
            raise _not_read(source, kind)
    return source


def _not_read(source: Source, kind: str) -> InputError:
    return InputError(f"{source.name} is {kind}, which lyl does not read. Save the table as CSV.")


def _inside_zip(source: Source, wanted: str | None) -> Source:
    with source.open() as file, zipfile.ZipFile(file) as archive:
        names = archive.namelist()
    for name, kind in _ZIPPED_DOCUMENTS.items():
        if name in names:
            raise _not_read(source, kind)
    if "[Content_Types].xml" in names:
        return replace(source, kind=XLSX)
    tables = [name for name in names if not NO_TABLE.search(name.casefold())]
    chosen = [name for name in names if wanted in (name, PurePosixPath(name).name)] or tables
    if len(chosen) != 1:
        several = f"{listing(chosen)}. Name one with {option('sheet')}"
        held = several if chosen else "no table. Check it"
        raise InputError(f"{source.name} holds {held}.")

    @contextmanager
    def unwrap(file: IO[bytes]) -> Iterator[IO[bytes]]:
        with zipfile.ZipFile(file) as archive:
            try:
                inner = archive.open(chosen[0])
            except RuntimeError as error:  # a password, or an unknown compression
                raise InputError(f"{source.name} cannot be opened: {error}. Unpack it.") from None
            with inner:
                yield inner

    return replace(source, layers=(*source.layers, unwrap), member=chosen[0])
