"""Writes a DataFrame or a list of dicts as a book, a part at a time."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence

import pandas as pd

from ._child import BadArgument
from ._values import any_has_hours, encode, has_hours, instant, names_valuation, plain

ROWS = 2048  # that are encoded at once, which is as many as the command reads ahead
PART = 1 << 20  # the most bytes that are sent at once


def with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Returns a frame with a column for each level of its index that has a name. Dask's own names begin with __."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns and not str(name).startswith("__")]
    if len(set(levels)) < len(levels):
        raise BadArgument("two levels of the index have the same name")
    return frame.reset_index(level=levels) if levels else frame


def cells(column: pd.Series, convert: Callable[[object], object]) -> list[str]:
    """Returns each cell of a column as JSON. A value that repeats is encoded only once."""
    values = column.tolist()
    known: dict[object, str] = {}
    if column.dtype.kind == "f" and column.dtype == "float64":
        return [known.get(x) or known.setdefault(x, repr(x) if x - x == 0 else encode(plain(x))) for x in values]
    return [known.get(x) or known.setdefault(x, encode(x)) if type(x) is str else encode(convert(x)) for x in values]


def frame_parts(frame: pd.DataFrame, valuation: Collection[object]) -> Iterator[Iterable[str]]:
    line = "{" + ",".join(encode(str(name)).replace("%", "%%") + ":%s" for name in frame.columns) + "}"
    columns = [(column, instant if name in valuation or names_valuation(name) or any_has_hours(column) else plain) for name, column in frame.items()]
    for start in range(0, len(frame) if columns else 0, ROWS):
        whole = len(frame) <= ROWS
        yield (line % row for row in zip(*(cells(column if whole else column.iloc[start:start + ROWS], convert) for column, convert in columns)))


def list_parts(rows: Sequence[Mapping[str, object]], valuation: Collection[object]) -> Iterator[Iterable[str]]:
    timed = {name for row in rows for name, x in row.items() if type(x) not in (str, float, int) and has_hours(x)}
    timed |= {name for name in set().union(*rows) if name in valuation or names_valuation(name)}
    for start in range(0, len(rows), ROWS):
        yield (encode({str(name): instant(x) if name in timed else plain(x) for name, x in row.items()}) for row in rows[start:start + ROWS])


def book(source: "pd.DataFrame | Sequence[Mapping[str, object]]", valuation: Collection[object]) -> Iterator[bytes]:
    """Yields the parts of a JSON array with an object for each row. Unlike in CSV, no row can be mistaken for a title or a blank line.

    A column of midnights holds dates, unless it is the time of valuation, by its name or because it is among valuation.
    """
    if isinstance(source, pd.DataFrame):
        parts = frame_parts(with_index(source), valuation)
    elif all(isinstance(row, Mapping) for row in source):
        parts = list_parts(source, valuation)
    else:
        raise BadArgument("the rows of a list must be dicts")
    text = "[" + ",\n".join(next(parts, []))
    for rows in parts:
        yield from cut(text)
        text = ",\n" + ",\n".join(rows)
    yield from cut(text + "]")


def cut(text: str) -> Iterator[bytes]:
    return (text[start:start + PART].encode() for start in range(0, len(text), PART))
