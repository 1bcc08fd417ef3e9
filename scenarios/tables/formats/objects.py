"""Sources that know their own structure: JSON, Parquet, DataFrames and arrays."""

import io
import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from ....protocols.core.errors import InputError, quote
from ...limits import MAX_FILE_BYTES, check_cells
from ..advice import Choice, Doubt
from ..cells import Digits, as_cell, spellings
from .grid import Grid, Row, counted


def parse_json(text: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"the key {quote(key)} stands twice in one object; rename one")
        return found

    check_cells(text.count(","))
    decoder = json.JSONDecoder(parse_float=Digits, parse_int=Digits, object_pairs_hook=unique)
    values, end, start = [], 0, re.compile(r"\S")
    try:
        while more := start.search(text, end):  # JSON Lines holds one value after another
            value, end = decoder.raw_decode(text, more.start())
            values.append(value)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: {error.msg}; correct the JSON") from None
    except RecursionError:
        raise InputError("it is nested too deeply; use a list of records") from None
    return values[0] if len(values) == 1 else values


def of_parquet(content: bytes) -> Grid:
    import pyarrow.parquet as pq  # slow to import

    try:
        about = pq.read_metadata(io.BytesIO(content))
        check_cells(about.num_rows * about.num_columns)
        groups = [about.row_group(index) for index in range(about.num_row_groups)]
        check_cells(sum(g.column(i).num_values for g in groups for i in range(g.num_columns)))
        if sum(group.total_byte_size for group in groups) > MAX_FILE_BYTES:
            raise InputError(f"unpacks to over {MAX_FILE_BYTES // 10**6} MB; use less data")
        # As dictionaries, repeated texts take their room once.
        file = pq.ParquetFile(io.BytesIO(content), read_dictionary=about.schema.names)
        frame = file.read(use_threads=False).to_pandas(integer_object_nulls=True, use_threads=False)
    except InputError:
        raise
    except Exception as error:  # Arrow has many kinds, and pandas reads the metadata
        raise InputError(f"is not readable as Parquet ({error}); export it again") from None
    return _of_frame(frame)


def of_object(data: Any, *, is_headless: bool = False) -> Grid:
    if hasattr(data, "columns") and hasattr(data, "index"):
        return _of_frame(data)
    if hasattr(data, "shape"):
        if len(data.shape) == 1:
            check_cells(len(data))
            return _of_one_list(list(data), is_headless)
        if len(data.shape) != 2:
            raise InputError("an array needs two dimensions, with a column for each agent")
        check_cells(data.shape[0] * data.shape[1])
        return _with_names([f"A{i + 1}" for i in range(data.shape[1])], map(_values, data))
    if isinstance(data, Mapping) and data and (grid := _of_mapping(data)):
        return grid
    if isinstance(data, list):
        if all(isinstance(record, Mapping) for record in data):
            names = list(dict.fromkeys(key for record in data for key in record))
            check_cells(len(names) * len(data))
            return _with_names(names, ([record.get(name) for name in names] for record in data))
        if all(isinstance(row, list | tuple) for row in data):
            return Grid(_rows(data), decimal=".")
        if all(map(_is_number, data)):
            return _of_one_list(data, is_headless)
    raise InputError("this is no table; give a list of records, or a list of values for each agent")


def _is_number(value: Any) -> bool:
    cell = as_cell(value)
    return isinstance(cell, Digits) or bool(spellings(cell))


def _of_one_list(values: list[Any], is_headless: bool) -> Grid:
    if is_headless:
        return _with_names(["A1"], ([value] for value in values))
    raise Doubt(
        "this is no table, but one valuation",
        Choice({"header": 0}, "for a single agent"),
        otherwise="for copies of it, make it a scenario's population.base",
    )


def _of_mapping(data: Mapping[Any, Any]) -> Grid | None:
    lists = [value for value in data.values() if isinstance(value, list) and value]
    if {"columns", "data"} <= data.keys() and len(lists) > 1:
        names, rows, index = data["columns"], data["data"], data.get("index")
        if not isinstance(names, list) or not isinstance(rows, list):
            return None
        if not all(isinstance(row, list | tuple) for row in rows):
            return None
        if isinstance(index, list) and len(index) == len(rows) and not all(map(_is_number, index)):
            labelled = ([label, *row] for label, row in zip(index, rows, strict=True))
            return replace(_with_names(["", *names], labelled), indexed=True)
        return _with_names(names, rows)
    nested = [rows for rows in lists if isinstance(rows[0], Mapping | list)]
    if len(nested) == 1 and not any(_is_number(own[0]) for own in lists):
        grid = of_object(nested[0])
        if others := [quote(key) for key in data if data[key] is not nested[0]]:
            grid.notes.append(f"Skipped {', '.join(others[:10])}, beside the list of rows.")
        return grid
    if all(isinstance(column, Mapping) for column in data.values()):
        labels = dict.fromkeys(label for column in data.values() for label in column)
        check_cells(len(labels) * len(data))
        records = ([f"{label}", *(c.get(label) for c in data.values())] for label in labels)
        return replace(_with_names(["", *data], records), indexed=True)
    if all(hasattr(c, "__len__") and not isinstance(c, str) for c in data.values()):
        return _with_names(data, zip_longest(*data.values()))
    return None


def _of_frame(frame: Any) -> Grid:
    check_cells(frame.size)
    names = [
        " ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns
    ]
    columns = [_values(frame.iloc[:, i]) for i in range(len(names))]
    index = frame.index
    if is_indexed := index.name is not None or index.dtype.kind != "i":
        names = [*(name or "" for name in index.names), *names]
        columns = [*(_values(index.get_level_values(i)) for i in range(index.nlevels)), *columns]
    return replace(_with_names(names, zip(*columns, strict=True)), indexed=is_indexed)


def _values(array: Any) -> list[Any]:
    """Narrow floats keep their own type, so that a 32-bit 0.1 is still 1/10."""
    is_wide = str(getattr(array, "dtype", "")) in ("float64", "int64")
    return list(array.tolist() if is_wide else getattr(array, "array", array))


def _rows(rows: Iterable[Sequence[Any]]) -> list[Row]:
    return counted(enumerate((list(map(as_cell, row)) for row in rows), 1))


def _with_names(names: Iterable[Any], rows: Iterable[Sequence[Any]]) -> Grid:
    return Grid(_rows(rows), list(map(as_cell, names)), decimal=".")
