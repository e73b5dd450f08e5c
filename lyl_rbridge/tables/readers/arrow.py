"""Feather, Parquet, and folders of Parquet parts."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd

from ...core.limits import require_rows
from ...core.options.specs import Reading
from ...errors import InputError, listing
from ..names import columns_to_read
from ..table import Table
from .formats import FEATHER, Source

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
Keys = dict[str, str | None]


def read_arrow(source: Source, wanted: Reading) -> Table:
    """Each part is read with its own types. pyarrow would cast them all to the first part's."""
    with parts_of(source, wanted) as (parts, names):
        require_rows(sum(part.count_rows() for part, _ in parts))
        frame = as_frame(_joined([_read_part(*pair, names) for pair in parts], source))
    return Table(frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row")))


def as_frame(table: Any) -> pd.DataFrame:
    # As floats, large integers with a gap among them would run together.
    return table.to_pandas(ignore_metadata=True, integer_object_nulls=True)


@contextmanager
def parts_of(source: Source, wanted: Reading) -> Iterator[tuple[list[tuple[Any, Keys]], list[str]]]:
    """Each part with the keys of its folders, and the names of the columns to read."""
    if source.path.is_dir():
        _check_parts(source)
    try:
        from pyarrow import dataset
    except ImportError as error:
        raise InputError(
            f"{source.name} is {source.kind}, and reading it needs pyarrow. Install that, or save "
            "the table as CSV."
        ) from error
    with source.on_disk() as path:
        kind = "ipc" if source.kind == FEATHER else "parquet"
        parts = list(dataset.dataset(str(path), format=kind).get_fragments())
        keys = [_partition_keys(Path(part.path).relative_to(path)) for part in parts]
        stored = [part.physical_schema.names for part in parts]
        others = {name: None for names in (*stored, *keys) for name in names}
        header = [*stored[0], *(name for name in others if name not in stored[0])]
        names = [header[at] for at in columns_to_read(wanted, header)]
        yield list(zip(parts, keys, strict=True)), names


def _check_parts(source: Source) -> None:
    if any((source.path / log).is_dir() for log in ("_delta_log", ".hoodie", "metadata")):
        raise InputError(
            f"{source.name} is a versioned table, such as Delta Lake's, whose parts include rows "
            "that have since been changed. Export it as plain Parquet."
        )
    if not any(source.path.rglob("*.parquet")):
        raise InputError(f"{source.name} is a folder with no Parquet parts. Give a file's path.")


def _partition_keys(within_folder: Path) -> Keys:
    """From folders such as year=2015. Values stay text, since 01 and 1 may be two codes."""
    pairs = (folder.split("=", 1) for folder in within_folder.parts[:-1] if "=" in folder)
    return {unquote(key): None if text == _NULL_PARTITION else unquote(text) for key, text in pairs}


def _read_part(part: Any, keys: Keys, names: list[str]) -> Any:
    schema = part.physical_schema
    table = part.to_table(schema, columns=[name for name in names if name in schema.names])
    return with_partition_keys(table, keys, names)


def with_partition_keys(table: Any, keys: Keys, names: list[str]) -> Any:
    """A part's own column comes before a folder of that name."""
    import pyarrow

    for name in (one for one in names if one not in table.column_names):
        table = table.append_column(name, pyarrow.repeat(keys.get(name), len(table)))
    return table.select(names)


def _untyped_if_empty(column: Any) -> Any:
    import pyarrow

    return pyarrow.nulls(len(column)) if column.null_count == len(column) else column


def _joined(tables: list[Any], source: Source) -> Any:
    import pyarrow

    columns = {}
    for name in tables[0].column_names:
        pieces = [pyarrow.table({name: _untyped_if_empty(table[name])}) for table in tables]
        try:
            columns[name] = pyarrow.concat_tables(pieces, promote_options="permissive")[name]
        except (pyarrow.ArrowTypeError, pyarrow.ArrowInvalid):
            types = dict.fromkeys(piece.schema.types[0] for piece in pieces)
            raise InputError(
                f"The parts of {source.name} store {name!r} as {listing(types, quoted=False)}, "
                "which cannot be joined without loss. Export them with one type."
            ) from None
    return pyarrow.table(columns)
