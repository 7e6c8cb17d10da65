"""Writes a clause or a market as a file, beside the tables that it holds or names."""

import contextlib
import csv
import io
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ._child import SCRATCH, BadArgument, Error
from ._values import any_has_hours, encode, instant, plain, spelt

# The keys that take a table, with the titles that a Series gets if its index or its values have no name.
TITLES = {
    "implied_vols": ("expiry", "vol"),
    "zero_rates": ("date", "rate"),
    "zero_yields": ("date", "yield"),
    "discount_factors": ("date", "discount_factor"),
    "cash_dividends": ("date", "dividend"),
    "proportional_dividends": ("date", "dividend"),
    "correlation": ("", "correlation"),
    "correlations": ("", "correlation"),
    "holidays": ("date", "holiday"),
}
# In YAML text, this matches such a key and the value that follows it.
NAMED = re.compile(rf"""\b(?:{"|".join(TITLES)})["']?\s*:\s*(?:"([^"\n]+)"|'([^'\n]+)'|([^,{{}}\[\]#\n]+))""", re.IGNORECASE)
DIGITS = 15  # of a computed correlation, whose diagonal is 1 only to rounding


def by_name(assets: object) -> Mapping[str, Mapping[str, object]]:
    """Returns the terms of each asset, from a dict or from a DataFrame that has a row for each."""
    if not isinstance(assets, pd.DataFrame):
        return assets if isinstance(assets, Mapping) else {}
    if not assets.index.is_unique:
        raise BadArgument("assets: two rows have the same name")
    rows = assets.to_dict("index").items()
    return {name: {key: x for key, x in row.items() if isinstance(x, pd.DataFrame) or plain(x) is not None} for name, row in rows}


def mapped(change: Callable[[str, object], object], value: object, key: str = "") -> object:
    """Returns a document in which change has replaced each value that is not a dict, given its key in lower case."""
    if key == "assets" and isinstance(value, pd.DataFrame):
        value = by_name(value)
    if isinstance(value, Mapping):
        return {spelt(name): mapped(change, x, str(name).lower()) for name, x in value.items()}
    return change(key, value)


def file_named(key: str, value: object) -> Path | None:
    """Returns the file of the table that a value names, if it does. Other text under such a key is an expression or a list."""
    if key not in TITLES or not isinstance(value, str | os.PathLike):
        return None
    if os.path.isfile(value):
        return Path(value)
    if not isinstance(value, str) or value.lower().endswith((".csv", ".tsv", ".txt", ".json", ".xlsx")):
        raise Error(f"{key}: {os.fspath(value)}: no such file")
    return None


def is_local(path: Path) -> bool:
    return not path.anchor and ".." not in path.parts


def is_title(label: object) -> bool:
    """Reports whether a column's label is a name, and not a strike or an expiry."""
    return isinstance(label, str) and bool(re.fullmatch(r"Unnamed: \d+|(?!atm$|o/?n$)\D*", label, re.IGNORECASE))


def names_times(title: object) -> bool:
    return bool(re.search("expir|matur|tenor|date|day|^(t|term|time|years?|months?)$", str(title), re.IGNORECASE))


def index_is_data(key: str, frame: pd.DataFrame) -> bool:
    """Reports whether the index of a table holds its expiries, strikes, dates or assets, or else only labels its rows."""
    index, titles = frame.index, list(filter(is_title, frame.columns))
    has_times, is_matrix = any(map(names_times, titles)), len(titles) < len(frame.columns)
    if any(name is not None for name in index.names):
        return not set(index.names) <= set(titles) and not (is_matrix and has_times and not names_times(index.name))
    if index.dtype.kind in "iu":  # bare strikes or years, if the columns are the other side of a matrix, or just the values
        lacks_side = not titles if key == "implied_vols" and is_matrix else len(frame.columns) == 1 and not has_times and key != "holidays"
        return lacks_side and not index.equals(pd.RangeIndex(len(index)))
    return key.startswith("correlation") or not has_times


def as_csv(key: str, table: "pd.DataFrame | pd.Series") -> str:
    index_title, value_title = TITLES[key]
    if isinstance(table, pd.Series):
        # The name of a smile is more often its asset's than a title, unless it has a unit.
        named = is_title(table.name) and (key != "implied_vols" or "%" in table.name)
        frame, indexed = table.to_frame(table.name if named else value_title), key != "holidays" or table.index.dtype.kind not in "iu"
    else:
        frame = table.droplevel(0, axis=1) if table.columns.nlevels == 2 and table.columns.get_level_values(0).nunique() == 1 else table
        indexed = index_is_data(key, frame)
    if key.startswith("correlation"):
        frame = frame.round(DIGITS)
    columns = list(frame.items())
    if indexed:
        is_matrix = key == "implied_vols" and not all(map(is_title, frame.columns))
        unnamed = ["" if is_matrix else index_title, "strike" if key == "implied_vols" else ""]
        levels = enumerate(frame.index.names)
        columns[:0] = [(name or unnamed[min(i, 1)], frame.index.get_level_values(i).to_series()) for i, name in levels]
    text = io.StringIO()
    cells = [[title, *map(instant if any_has_hours(column) else plain, column.tolist())] for title, column in columns]
    csv.writer(text, lineterminator="\n").writerows(["" if plain(x) is None else spelt(x) for x in row] for row in zip(*cells))
    return text.getvalue()


class Written:
    """The text of a clause or a market that is given in Python, and its tables by the names that they have in that text."""

    def __init__(self, given: Mapping[str, object] | str, keeps_midnight: bool) -> None:
        """keeps_midnight says that a valuation_date at midnight is the start of its day, and not just a date."""
        self.tables: dict[str, str | Path] = {}
        self.keeps_midnight = keeps_midnight
        self.text = given if isinstance(given, str) else encode(mapped(self.term, given))
        # Like a file, text may have been written by someone else. So it too can name only what is in or under the folder.
        for match in NAMED.finditer(given) if isinstance(given, str) else ():
            path = Path(match[match.lastindex or 0].strip())
            if is_local(path) and os.path.isfile(path) and path.resolve().is_relative_to(Path.cwd().resolve()):
                self.tables[path.as_posix()] = path

    def term(self, key: str, value: object) -> object:
        if key in ("valuation_date", "today") and self.keeps_midnight:
            return instant(value)
        if path := file_named(key, value):
            return self.add(path.as_posix() if is_local(path) else f"{len(self.tables) + 1}-{path.name}", path)
        if key.startswith("correlation"):
            if isinstance(value, pd.DataFrame) and value.columns.dtype.kind == value.index.dtype.kind == "i":
                value = value.to_numpy()  # it has no labels
            if isinstance(value, np.ndarray) and value.dtype.kind == "f":
                return value.round(DIGITS)
        if isinstance(value, pd.Series) and key != "holidays" and value.index.equals(pd.RangeIndex(len(value))) and value.index.name is None:
            return value  # it is only a list
        if key in TITLES and isinstance(value, pd.DataFrame | pd.Series):
            return self.add(f"{key}-{len(self.tables) + 1}.csv", as_csv(key, value))
        return value

    def add(self, name: str, table: str | Path) -> str:
        self.tables[name] = table
        return name


def saved(stack: contextlib.ExitStack, name: str, text: str, tables: Mapping[str, str | Path]) -> str:
    """Writes a file beside its tables, in a folder that lasts as long as the stack, and returns its path."""
    try:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=SCRATCH)))
        for own, content in [*tables.items(), (name, text)]:
            (folder / own).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, Path):
                shutil.copyfile(content, folder / own)
            else:
                (folder / own).write_bytes(content.encode(errors="replace"))
    except OSError as cause:
        raise Error(str(cause)) from None
    return str(folder / name)
