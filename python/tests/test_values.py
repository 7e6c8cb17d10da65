"""The values and the tables of pandas and numpy mean what they do there."""

import datetime
import math
import warnings
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import tripline
from tripline._child import pool

CALL = {"type": "call", "exercise": "european", "spot": 100, "strike": 100, "expiry": 1, "rate": 0, "vol": 0.2}
CLAUSE = {"market": {"spot": 100, "rate": 0, "vol": 0.2}, "expiry": 1, "states": {"live": {"payoff": "max(S - 100, 0)"}}}
HOUR = 1 / 24 / 365


def black(expiry=1, vol=0.2, forward=100, discount=1):
    deviation = vol * math.sqrt(expiry)
    d = math.log(forward / 100) / deviation + deviation / 2
    return discount * (forward / 2 * math.erfc(-d / math.sqrt(2)) - 50 * math.erfc((deviation - d) / math.sqrt(2)))


def prices(source, **flags):
    got = tripline.price(source, **flags)
    assert set(got.status) == {"ok"}, list(got.message)
    return pytest.approx(list(got.price), abs=got.error.max())


@pytest.mark.parametrize("zone", [None, "UTC", "Asia/Tokyo"])
def test_a_valuation_at_midnight_keeps_its_time_and_zone(zone):
    now = pd.Timestamp("2027-06-18", tz=zone)
    expiry = now + pd.Timedelta(hours=8)
    expiry = expiry.tz_convert("America/New_York") if zone else expiry
    row, want = {**CALL, "expiry": expiry}, [black(8 * HOUR)]
    for source in [row], pd.DataFrame([row]), {**CLAUSE, "expiry": expiry}:
        assert prices(source, today=now) == want
        assert prices(source, market={"valuation_date": now, "spot": 100}) == want
    for source in [{**row, "valuation_date": now}], pd.DataFrame([{**row, "Pricing Date": now}]), {**CLAUSE, "expiry": expiry, "valuation_date": now}:
        assert prices(source) == want


def test_an_expiry_at_midnight_is_a_date_only_among_dates():
    def check(expiries, hours, zone=None):
        rows = [{**CALL, "expiry": pd.Timestamp(expiry, tz=zone)} for expiry in expiries]
        for source in rows, pd.DataFrame(rows):
            assert prices(source, today=pd.Timestamp("2027-06-17 16:00", tz=zone)) == [black(n * HOUR) for n in hours]

    check(["2027-06-18"], [8], "UTC")
    check(["2027-06-18", "2027-06-18 08:00"], [8, 16])
    check(["2027-06-18", "2027-06-19"], [24, 48])


def test_a_midnight_is_a_date_to_a_clause_with_no_hours():
    clause = {**CLAUSE, "expiry": pd.Timestamp("2028-01-04")}
    with warnings.catch_warnings(action="error"):
        pd.testing.assert_frame_equal(tripline.price(clause, today=pd.Timestamp("2027-01-04")), tripline.price(clause, today="2027-01-04"))


@pytest.mark.parametrize(
    "expiry, years",
    [((6, "M"), 0.5), ((2, "Y"), 2), ((2, "3M"), 0.5), ((26, "W"), 182 / 365), ((8, "h"), 8 * HOUR), ((73 * 86400 * 10**9, "ns"), 0.2)],
)
def test_a_timedelta64_keeps_its_unit(expiry, years):
    expiry = np.timedelta64(*expiry)
    assert prices([{**CALL, "expiry": expiry}]) == [black(years)]
    assert prices({**CLAUSE, "expiry": expiry}) == [black(years)]
    assert prices(CALL, set={"expiry": expiry}) == [black(years)]


def test_arrays_of_times_are_not_counts():
    for dates in np.array(["2027-07-05"], "datetime64[ns]"), np.array([182], "timedelta64[D]").astype("timedelta64[ns]"):
        clause = {**CLAUSE, "states": {"live": {"triggers": [{"up": 1, "observations": dates, "pay": "365 * t"}]}}}
        assert prices(clause, today=datetime.date(2027, 1, 4)) == [182]


def test_a_named_index_holds_terms():
    book = pd.DataFrame([{**CALL, "yield": 0.03, "id": "x"}])
    want = black(forward=100 * math.exp(-0.03))
    for indexed in book.set_index("yield"), book.set_index(["id", "yield", "strike"]), book.set_index("yield", drop=False):
        assert prices(indexed) == [want] and tripline.price(indexed).index.equals(indexed.index)
    checks = tripline.validate(book.set_index("yield"), lambda yield_: black(forward=100 * math.exp(-yield_)), accuracy=1e-9)
    assert list(checks.verdict[checks.method == "expected"]) == ["agrees"]


MATRIX = pd.DataFrame({80: [0.25, 0.3], 100: [0.25, 0.3], 120: [0.25, 0.3]}, index=pd.to_datetime(["2027-07-05", "2028-01-04"]))
SMILES = {
    "dates in the index": MATRIX,
    "dates across": MATRIX.T,
    "expiry_date first": MATRIX.rename_axis("expiry_date").reset_index(),
    "filtered rows": MATRIX.rename_axis("expiry_date").reset_index().set_axis([2, 3]),
    "named row numbers": MATRIX.rename_axis("Expiry Date").reset_index().rename_axis("row"),
    "saved and read": MATRIX.rename_axis("Unnamed: 0").reset_index(),
    "timedeltas": MATRIX.set_axis(pd.to_timedelta([182, 365], "D")),
    "ATM among the strikes": MATRIX.set_axis(["80%", "ATM", "120%"], axis=1),
    "pivoted with no values=": MATRIX.stack().rename_axis(["expiry", "strike"]).reset_index(name="vol").pivot(index="expiry", columns="strike"),
    "stacked": MATRIX.stack(),
    "term structure": MATRIX[100].rename("SPX"),
}


@pytest.mark.parametrize("form", SMILES)
def test_a_smile_in_every_form(form):
    assert prices(CLAUSE, market={"implied_vols": SMILES[form]}, today="2027-01-04", tol=1e-2) == [black(vol=0.3)]


def test_a_table_is_sought_from_the_working_directory(tmp_path, monkeypatch):
    (tmp_path / "work/data").mkdir(parents=True)
    for name in "work/q.csv", "work/data/my q.csv", "above.csv":
        (tmp_path / name).write_text("expiry,vol\n1y,30%\n")
    monkeypatch.chdir(tmp_path / "work")
    want = [black(vol=0.3)]
    for path in "q.csv", "./data/my q.csv", Path("q.csv"), "../above.csv", str(tmp_path / "above.csv"):
        assert prices(CALL, market={"implied_vols": path}) == want
        assert prices({**CLAUSE, "market": {"spot": 100, "rate": 0, "implied_vols": path}}) == want
    for text in "implied_vols: q.csv # today's", "{spot: 100, implied_vols: 'data/my q.csv'}":
        assert prices(CALL, market=text) == want
    lazy = tripline.price(dd.from_pandas(pd.DataFrame([CALL]), npartitions=1), market={"implied_vols": "q.csv"})
    monkeypatch.chdir(tmp_path)
    assert lazy.compute(scheduler="sync").price[0] == pytest.approx(want[0], abs=1e-4)
    for market in {"implied_vols": "q.csv"}, "implied_vols: q.csv":
        with pytest.raises(tripline.Error, match=r"^(market.yaml: line 1: )?implied_vols: .?q.csv.*no such file"):
            tripline.price(CALL, market=market)


def test_any_float_is_a_number():
    row = {**CALL, "vol": np.longdouble(0.2)}
    for source in row, pd.DataFrame([CALL]).astype({"vol": np.longdouble}):
        assert prices(source, greeks=None, tol=np.longdouble(1e-4)) == [black()]
    assert "delta" in tripline.price(CALL, greeks=np.True_)


@pytest.mark.parametrize(
    "source, flags",
    [
        (CALL, {"output": "prices.csv"}), (CALL, {"format": "csv"}), (CALL, {"help": True}), (CALL, {"set": {"vol": [0.1, 0.2]}}),
        (CALL, {"market": {"spot": pd.DataFrame()}}), (CALL, {"market": 3}), (3, {}), ([3], {}), (None, {}),
        ({**CALL, "expiry": np.timedelta64(6)}, {}), ({**CALL, "note": {(1, 2): 3}}, {}),
    ],
)
def test_a_bad_argument_raises_the_packages_error(source, flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(tripline.Error):
        tripline.price(source, **flags)
    assert not list(tmp_path.iterdir())


def test_between_is_a_pair():
    assert tripline.solve(CALL, target=black(), between=np.array([0.1, 0.3])).vol[0] == pytest.approx(0.2, abs=1e-5)
    with pytest.raises(tripline.Error, match="between"):
        tripline.solve(CALL, target=1, between=0.3)


@pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="it reads a process's peak memory from /proc")
def test_the_child_streams_a_large_frame():
    rows = 20_000  # of 10 kB each, in and out; the command reads a few thousand ahead
    book = pd.DataFrame([{**CALL, "expiry": 0}] * rows).assign(spot=np.arange(rows) + 100.0, id="x" * 10_000)
    pool.stop()
    assert list(tripline.price(book).price) == list(range(rows))
    peak = Path(f"/proc/{pool.idle[0].process.pid}/status").read_text().split("VmHWM:")[1].split()[0]
    assert int(peak) * 1024 < rows * 10_000


def test_a_call_that_stops_early_leaves_its_child_ready():
    book = pd.DataFrame([CALL] * 20_000)
    for _ in range(5):
        with pytest.raises(tripline.Error, match="missing required column"):
            tripline.price(book.drop(columns="strike"))
        assert prices(CALL) == [black()]
