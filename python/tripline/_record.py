"""Puts the inputs of a search into words, for its report."""

import hashlib
import inspect
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

from ._call import Source, Terms, is_path
from ._values import plain


def record(source: Source, formula: Callable[..., object], flags: Terms) -> dict[str, str]:
    """Returns the text of the contract, the formula, any market or fixings, and the other keywords."""
    try:
        code = inspect.getsource(formula)
    except (OSError, TypeError):  # it was typed at a prompt, or is not a function
        code = f"{formula!r}, whose source is not available"
    files = {name: document(x) for name in ("market", "fixings") if (x := flags.get(name)) is not None}
    keywords = {name: x for name, x in flags.items() if name not in files}
    return {"contract": document(source), "formula": code, **files, **({"keywords": document(keywords)} if keywords else {})}


def document(value: object) -> str:
    if isinstance(value, str | os.PathLike) and is_path(value):
        return contents(Path(value))
    if isinstance(value, pd.DataFrame | pd.Series):
        return str(value.to_csv())
    return value if isinstance(value, str) else json.dumps(value, indent=2, default=nested)


def contents(path: Path) -> str:
    """Returns a file's text exactly, so that its hash is the file's. A workbook is only named, with its hash."""
    if not path.is_file():  # the search says so
        return str(path)
    data = path.read_bytes()
    try:
        return data.decode()
    except UnicodeDecodeError:
        return f"{path}, whose SHA-256 is {hashlib.sha256(data).hexdigest()}"


def nested(value: object) -> object:
    if isinstance(value, pd.DataFrame):
        return value.to_csv().splitlines()
    return dict(value) if isinstance(value, Mapping) else plain(value)
