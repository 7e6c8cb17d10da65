"""Each key that takes a table takes a DataFrame, a Series or a path from the working directory."""

import math

import pandas as pd
import pytest

import tripline

TODAY = "2027-01-04"
DATES = pd.to_datetime(["2027-07-05", "2028-01-04"])
SHARE = {"market": {"spot": 100, "rate": 0, "vol": 0.2}, "expiry": 1, "states": {"live": {"payoff": "S + 100"}}}
# The title and the values of each table, and what a share and 100 in cash, both delivered in a year, then cost.
CURVES = {
    "zero_rates": ("zero_rate", [0.03, 0.05], 100 + 100 * math.exp(-0.05)),
    "discount_factors": ("discount_factor", [0.99, 0.96], 196),
    "zero_yields": ("yield", [0.01, 0.02], 100 + 100 * math.exp(-0.02)),
    "cash_dividends": ("amount", [1.5, 0], 198.5),
    "proportional_dividends": ("fraction", [0.02, 0], 198),
}


def forms(series, title, folder):
    frame = series.rename_axis("date").reset_index(name=title)
    frame.to_csv(folder / "table.csv", index=False)
    return series, series.rename("ACME"), series.to_frame(title), frame, frame.set_index("date"), frame.set_axis([4, 7]), "table.csv"


@pytest.mark.parametrize("key", CURVES)
def test_curves_and_dividends(key, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    title, values, want = CURVES[key]
    for table in *forms(pd.Series(values, DATES), title, tmp_path), pd.Series(values, ["6m", "1y"]), pd.Series(values, [0.5, 1]):
        got = tripline.price(SHARE, market={key: table}, today=TODAY)
        assert got.price[0] == pytest.approx(want, abs=1e-3), table


def test_holidays(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = pd.to_datetime(["2027-01-05", "2027-01-06"])
    for table in *forms(pd.Series(["one", "other"], days), "name", tmp_path), pd.Series(days), days, set(days):
        trigger = {"at": "1bd", "pay": "365 * t"}  # the next business day is the 7th
        clause = {**SHARE, "expiry": "1m", "calendar": {"holidays": table}, "states": {"live": {"triggers": [trigger]}}}
        assert tripline.price(clause, today=TODAY).price[0] == pytest.approx(3, abs=1e-3), table


def test_correlation(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matrix = pd.DataFrame([[1, 0.5], [0.5, 1]], index=list("AB"), columns=list("AB"))
    matrix.to_csv("rho.csv")
    assets = {"A": {"spot": 1, "vol": 0.2}, "B": {"spot": 1, "vol": 0.3}}
    for table in matrix.stack(), "rho.csv":
        product = {**SHARE, "market": {"rate": 0, "assets": assets, "correlation": table}, "underlying": "A * B"}
        assert tripline.price(product).price[0] == pytest.approx(100 + math.exp(0.5 * 0.2 * 0.3), abs=1e-3)
