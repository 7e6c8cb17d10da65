"""Checks a pricing formula, written as a Python function, against Tripline's prices."""

import inspect
import json
import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypeAlias

import pandas as pd

from ._books import with_index
from ._call import Source, Terms, by_name, is_clause
from ._tables import frame, table

Formula: TypeAlias = Callable[..., float | None]
Ranges: TypeAlias = Mapping[str, tuple[float, float] | tuple[float, float, Literal["log"]]]


def caller(formula: Formula) -> Callable[[Terms], float | None]:
    """Returns a function that calls the formula with the terms that its parameters name: yield as yield_, and A.vol as A_vol."""
    parameters = inspect.signature(formula).parameters.values()
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters)

    def call(terms: Terms) -> float | None:
        known = {str(name).replace(".", "_"): x for name, x in terms.items()}
        named = {p.name: known[p.name.removesuffix("_")] for p in parameters if p.name.removesuffix("_") in known}
        value = formula(**{**terms, **named}) if takes_all else formula(**named)
        return None if value is None else float(value)

    return call


def stated(source: Source, flags: Terms) -> dict[str, object]:
    """Returns the terms of one contract, as far as they are given in Python."""
    parts: list[object] = []
    if isinstance(source, Mapping):
        parts = [source, source.get("market"), source.get("params")]
    elif isinstance(source, pd.DataFrame):
        parts = with_index(source.head(1)).to_dict("records")
    elif isinstance(source, Sequence) and not isinstance(source, str):
        parts = list(source[:1])
    parts += [flags.get("market"), flags.get("set")]
    return {name: x for part in parts if isinstance(part, Mapping) for name, x in flattened(part).items()}


def flattened(terms: Terms) -> Terms:
    """Replaces assets by the terms of each, under the names by which set and a search override them, such as A.vol."""
    each = {f"{asset}.{name}": x for asset, own in by_name(terms.get("assets")).items() for name, x in own.items()}
    return {name: x for name, x in terms.items() if name != "assets" or not each} | each


def own_cells(priced: Terms) -> Terms:
    """Returns the cells that --keep copied to a row of prices."""
    return {name.removeprefix("input_"): value for name, value in list(priced.items())[5:]}


def trials(source: Source, formula: Formula, ranges: Ranges, flags: Terms) -> list[dict[str, object]]:
    call, fixed = caller(formula), stated(source, flags)

    def answer(params: dict[str, float]) -> Terms:
        try:
            value = call({**fixed, **{name: x for name, x in params.items() if name}})
        except (ArithmeticError, ValueError) as fault:
            return {"fault": repr(fault)}
        return {"price": value} if value is None or math.isfinite(value) else {"fault": f"the formula gives {value}"}

    spans = json.dumps({name: {"Lo": float(r[0]), "Hi": float(r[1]), "Log": "log" in r[2:]} for name, r in ranges.items()})
    return table("search", source, {"ranges": spans, **flags}, answer)


def search(
    source: Source,
    formula: Formula,
    ranges: Ranges,
    *,
    accuracy: float = 0,
    bound: Literal["lower", "upper"] | None = None,
    samples: int = 1000,
    seed: int = 0,
    **flags: object,
) -> pd.DataFrame:
    """Looks for the terms of one contract at which a formula is most wrong, and returns every trial, the worst first.

    The formula declines a sample by returning None. A NaN, an ArithmeticError or a ValueError counts as a failure.
    """
    return frame(trials(source, formula, ranges, {"accuracy": accuracy, "bound": bound, "samples": samples, "seed": seed, **flags}), [])


def validate(source: Source, formula: Formula | None = None, *, accuracy: float = 0, **flags: object) -> pd.DataFrame:
    """Prices each contract by every method that applies, with a verdict on each price. It takes the keywords of price.

    A formula is called with the terms that it names, and its lines have the method "expected".
    """
    if formula is None:
        return frame(table("validate", source, flags), [])
    if is_clause(source):
        checks = [row for row in table("validate", source, flags) if row["method"] != "expected"]
        trial = trials(source, formula, {"": (0, 0)}, {**flags, "accuracy": accuracy, "samples": 1})[0]
        own = {"method": "expected", "price": trial["formula"], "error": accuracy, "status": "ok" if trial["formula"] is not None else "failed"}
        return frame([*checks, {**checks[0], **trial, **own}], [])
    call, overrides = caller(formula), stated([], flags)

    def expected(terms: Terms) -> Terms:
        value = call(terms)
        return {} if value is None else {"expected": value if math.isfinite(value) else str(value), "accuracy": accuracy}

    rows: Sequence[Terms]
    if isinstance(source, str | os.PathLike):
        with warnings.catch_warnings(action="ignore"):  # this only reads the file
            rows = [own_cells(row) for row in table("price", source, {**flags, "keep": True, "method": "closed-form", "tol": None})]
    elif isinstance(source, pd.DataFrame):
        rows = with_index(source).to_dict("records")
    else:
        rows = [source] if isinstance(source, Mapping) else source
    return frame(table("validate", [{**row, "expected": None, **expected({**row, **overrides})} for row in rows], flags), [])
