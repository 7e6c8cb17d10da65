"""Prices options with trigger clauses and early exercise, by way of the tripline command.

A source is a DataFrame, a list of dicts, a path, or a clause as a dict or YAML text. Any other keyword is passed to the
command as a flag: steps=200 is --steps 200, and column={"vol": "iv/100"} is --column vol=iv/100. The keyword
fixings takes a path, or a DataFrame or Series of closes by date.
"""

from ._child import Error, Notice
from ._formula import SearchReport, search, search_report, validate
from ._pictures import Picture, Report, plot, plot_data, report
from ._tables import explain, price, risk, solve

__all__ = [
    "Error", "Notice", "Picture", "Report", "SearchReport",
    "explain", "plot", "plot_data", "price", "report", "risk", "search", "search_report", "solve", "validate",
]
