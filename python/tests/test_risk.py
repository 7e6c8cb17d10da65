import math

import pandas as pd
import pytest

import tripline

NOTE = {
    "trade_date": "2027-03-15",
    "market": {"spot": 100, "rate": 0.04, "vol": 0.25},
    "expiry": "2028-03-15",
    "states": {"live": {"triggers": [{"up": 105, "observations": ["2027-03-16"], "pay": "S", "lag": "30d"}]}},
}
PUT = {"type": "put", "exercise": "european", "spot": 100, "strike": 100, "expiry": 1, "rate": 0.04, "vol": 0.25}


def test_fixings_may_be_a_series_or_a_frame():
    closes = pd.Series([100, 107, 101], index=pd.date_range("2027-03-15", periods=3))
    for fixings in (closes, closes.to_frame("Close"), closes.rename_axis("date").reset_index(name="close")):
        price = tripline.price(NOTE, today="2027-03-18", fixings=fixings)["price"].iloc[0]
        assert price == pytest.approx(107 * math.exp(-0.04 * 28 / 365))


def test_a_call_less_a_put_has_a_delta_of_one():
    book = pd.DataFrame([{**PUT, "type": "call", "quantity": 1}, {**PUT, "quantity": -1}])
    total = tripline.risk(book).query("id == 'total'").set_index("measure")
    assert total.at["delta", "value"] == pytest.approx(1, abs=total.at["delta", "error"])
    assert total.at["vega", "value"] == pytest.approx(0, abs=total.at["vega", "error"])


def test_a_shift_moves_the_market():
    shifted = tripline.price(PUT, shift={"spot": "-10%", "vol": 0.01})["price"].iloc[0]
    assert shifted == pytest.approx(tripline.price({**PUT, "spot": 90, "vol": 0.26})["price"].iloc[0], abs=1e-4)
