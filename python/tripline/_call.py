"""Turns Python's values into a command's input and flags."""

import contextlib
import datetime
import json
import math
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from . import _child

Terms: TypeAlias = Mapping[str, object]
Document: TypeAlias = str | os.PathLike[str] | Terms
Source: TypeAlias = "pd.DataFrame | Sequence[Terms] | Document"


def plain(value: object) -> object:
    """Converts a pandas, numpy or datetime value to one that JSON can hold."""
    if value is pd.NA or value is pd.NaT or isinstance(value, float) and math.isnan(value):
        return None
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return f"{value / datetime.timedelta(days=1)!r}d"
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    if isinstance(value, str | int | float | list | tuple | dict | None):
        return value
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, pd.DataFrame):
        raise TypeError("a DataFrame can be a book, or a market's implied_vols, assets or correlation")
    if hasattr(value, "tolist"):
        return plain(pd.Timestamp(value) if type(value).__name__ == "datetime64" else value.tolist())
    return str(value)


encode = json.JSONEncoder(default=plain).encode


def cells(column: pd.Series) -> list[str]:
    """Returns each cell of a column as JSON. A value that repeats is encoded only once."""
    values = column.tolist()
    known: dict[object, str] = {}
    if column.dtype.kind == "f" and column.dtype == "float64":
        return [known.get(x) or known.setdefault(x, repr(x) if x - x == 0 else encode(plain(x))) for x in values]
    return [known.get(x) or known.setdefault(x, encode(x)) if type(x) is str else encode(plain(x)) for x in values]


def book(source: "pd.DataFrame | Sequence[Terms]") -> bytes:
    """Writes each row as a JSON object. Unlike CSV, no row can then be mistaken for a title or a blank line."""
    if isinstance(source, pd.DataFrame):
        line = "{" + ",".join(encode(str(name)).replace("%", "%%") + ":%s" for name in source.columns) + "}"
        rows = [line % row for row in zip(*(cells(column) for _, column in source.items()))]
    elif all(isinstance(row, Mapping) for row in source):
        rows = [encode({str(name): plain(value) for name, value in row.items()}) for row in source]
    else:
        raise TypeError("the rows of a list must be dicts")
    return ("[" + ",\n".join(rows) + "]").encode()


def text_of(document: Document, tables: dict[str, str]) -> bytes | None:
    """Returns the text of a clause or a market, or None if it is given as a path. It adds the files that the text names to tables."""
    if isinstance(document, Mapping):
        return encode(without_frames("", document, tables)).encode()
    if isinstance(document, str) and ("\n" in document or document.lstrip().startswith("{") or ": " in document):
        return None if os.path.exists(document) else document.encode()
    return None


def is_clause(source: Source) -> bool:
    if isinstance(source, str | os.PathLike):
        return text_of(source, {}) is not None or os.fspath(source).lower().endswith((".yaml", ".yml"))
    return isinstance(source, Mapping) and "states" in source


def spelt(value: object) -> str:
    value = plain(value)
    if isinstance(value, slice | list | tuple):
        raise TypeError(f"give one value, or a sweep as 'FROM:TO:STEP', not {value!r}")
    return repr(float(value)) if isinstance(value, float) else str(value)


def flags(options: Terms) -> Iterator[str]:
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, Mapping):
            yield from (f"{flag}={term}={spelt(x)}" for term, x in value.items())
        elif isinstance(value, list | tuple):
            yield from (f"{flag}={spelt(x)}" for x in value)
        elif value is True:
            yield flag
        elif value is not None and value is not False:
            yield f"{flag}={spelt(value)}"


def by_name(assets: object) -> Mapping[str, Terms]:
    """Returns the terms of each asset, from a dict or from a DataFrame that has a row for each."""
    if isinstance(assets, pd.DataFrame):
        return {name: {key: x for key, x in row.items() if plain(x) is not None} for name, row in assets.to_dict("index").items()}
    return assets if isinstance(assets, Mapping) else {}


def without_frames(key: str, value: object, tables: dict[str, str]) -> object:
    """Returns a term in which each table has become the name of a CSV file. It adds those files' texts to tables."""
    digits = 15  # of a computed correlation, whose diagonal is 1 only to rounding
    if key == "assets" and isinstance(value, pd.DataFrame):
        value = by_name(value)
    if isinstance(value, Mapping):
        return {name: without_frames(name, x, tables) for name, x in value.items()}
    if key == "correlation" and isinstance(value, pd.DataFrame) and value.columns.dtype.kind == value.index.dtype.kind == "i":
        value = value.to_numpy()  # it has no labels
    if key == "correlation" and isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return value.round(digits)
    if key not in ("implied_vols", "correlation") or not isinstance(value, pd.DataFrame):
        return value
    name = f"{key}-{len(tables) + 1}.csv"
    if key == "correlation":
        tables[name] = value.round(digits).to_csv(index=value.index.dtype.kind != "i", index_label="")
    else:
        tables[name] = value.to_csv(index=value.index.name is not None or not any(isinstance(c, str) and c.isalpha() for c in value.columns))
    return name


def closes_of(closes: "pd.DataFrame | pd.Series") -> str:
    """Writes past closes as CSV. The dates are the index, unless that only numbers the rows."""
    table = closes.to_frame("close") if isinstance(closes, pd.Series) else closes
    if isinstance(table.columns, pd.MultiIndex):
        table = table.set_axis([" ".join(map(str, name)) for name in table.columns], axis=1)
    return str(table.to_csv(index=table.index.dtype.kind != "i", index_label="date"))


def saved(stack: contextlib.ExitStack, name: str, text: bytes, tables: Mapping[str, str]) -> str:
    """Writes a document beside its tables, in a folder that lasts as long as the stack, and returns its path."""
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    for table, cells in tables.items():
        (folder / table).write_bytes(cells.encode())
    (folder / name).write_bytes(text)
    return str(folder / name)


def call(command: Sequence[str], source: Source, options: Terms, answer: _child.Answerer | None = None) -> bytes:
    stdin: bytes | None
    tables: dict[str, str] = {}
    if isinstance(source, Mapping) and not is_clause(source) and "market" not in source:
        stdin = book([source])
    elif isinstance(source, str | os.PathLike | Mapping):
        stdin = text_of(source, tables)
    elif isinstance(source, pd.DataFrame | Sequence):
        stdin = book(source)
    else:
        raise TypeError(f"cannot price a {type(source).__name__} here")
    name = os.fspath(source) if stdin is None and isinstance(source, str | os.PathLike) else "-"
    with contextlib.ExitStack() as stack:
        if stdin and tables:  # standard input can name no table
            name, stdin, tables = saved(stack, "1.yaml", stdin, tables), None, {}  # so its id is 1, as on standard input
        market = options.get("market")
        if isinstance(market, str | Mapping) and (text := text_of(market, tables)) is not None:
            options = {**options, "market": saved(stack, "market.yaml", text, tables)}
        if isinstance(closes := options.get("fixings"), pd.DataFrame | pd.Series):
            options = {**options, "fixings": saved(stack, "fixings.csv", closes_of(closes).encode(), {})}
        stdout = _child.run([*command, *flags(options), "--", name], stdin or b"", isinstance(source, pd.DataFrame), answer)
    return stdout
