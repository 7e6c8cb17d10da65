"""Puts the inputs of a search into words, for its report."""

import inspect
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

from ._call import Source, Terms, plain, text_of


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
    if isinstance(value, str | os.PathLike) and text_of(value, {}) is None:
        path = Path(value)
        return path.read_text(encoding="utf-8", errors="backslashreplace") if path.is_file() else str(path)
    if isinstance(value, pd.DataFrame | pd.Series):
        return str(value.to_csv())
    return value if isinstance(value, str) else json.dumps(value, indent=2, default=nested)


def nested(value: object) -> object:
    if isinstance(value, pd.DataFrame):
        return value.to_csv().splitlines()
    return dict(value) if isinstance(value, Mapping) else plain(value)
