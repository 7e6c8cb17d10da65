"""Greeks, bounds, relative accuracy and reports, for a formula that is written in Python."""

import hashlib
import math

import pandas as pd
import pytest

import tripline

CLAUSE = {"params": {"K": 100}, "market": {"spot": 100, "rate": 0.03, "vol": 0.2}, "expiry": 1, "states": {"live": {"payoff": "max(S - K, 0)"}}}
ROW = {"type": "call", "exercise": "european", "spot": 100, "strike": 100, "expiry": 1, "rate": 0.03, "vol": 0.2}
MEASURES = ["price", "delta", "gamma", "theta", "vega", "rho"]


def normal(x):
    return math.erfc(-x / math.sqrt(2)) / 2


def black(spot, rate, vol, expiry, K=100):
    d = (math.log(spot / K) + rate * expiry) / (vol * math.sqrt(expiry)) + vol * math.sqrt(expiry) / 2
    return spot * normal(d) - K * math.exp(-rate * expiry) * normal(d - vol * math.sqrt(expiry))


def with_wrong_delta(spot, rate, vol, expiry, K=100):
    return {"price": black(spot, rate, vol, expiry, K), "delta": normal(math.log(spot / K) / vol)}


def verdicts(checks):
    own = checks[checks.method == "expected"]
    return dict(zip(own.get("measure", ["price"]), own.verdict))


@pytest.mark.parametrize("source", [CLAUSE, [ROW], pd.DataFrame([ROW])], ids=["clause", "list", "frame"])
def test_validate_judges_greeks_that_are_supplied_or_differenced(source):
    checks = tripline.validate(source, with_wrong_delta, greeks=True)
    assert verdicts(checks) == {**dict.fromkeys(MEASURES, "agrees"), "delta": "disagrees"}
    assert list(checks.measure.unique()) == MEASURES and list(checks.measure) == sorted(checks.measure, key=MEASURES.index)
    assert verdicts(tripline.validate(source, with_wrong_delta)) == {"price": "agrees"}


@pytest.mark.parametrize("source", [CLAUSE, [ROW]], ids=["clause", "book"])
def test_validate_takes_a_bound_and_a_relative_accuracy(source):
    def low(spot, rate, vol, expiry):
        return 0.99 * black(spot, rate, vol, expiry)

    for claim, verdict in [
        ({"bound": "lower"}, "bound holds"), ({"bound": "upper"}, "bound violated"),
        ({"relative_accuracy": 0.01001}, "agrees"), ({"relative_accuracy": 0.0099}, "disagrees"),
    ]:
        assert verdicts(tripline.validate(source, low, **claim)) == {"price": verdict}
    assert "disagrees" not in verdicts(tripline.validate(source, low, bound="lower", greeks=True)).values()


def test_a_search_judges_greeks():
    trials = tripline.search(CLAUSE, with_wrong_delta, {"K": (80, 120)}, greeks=True, samples=32)
    assert trials.groupby("measure").verdict.agg(set).to_dict() == {**dict.fromkeys(MEASURES, {"agrees"}), "delta": {"disagrees"}}
    trials = tripline.search(CLAUSE, with_wrong_delta, {"K": (80, 120)}, accuracy={"delta": 0.2}, samples=32)
    assert set(trials.measure) == {"price", "delta"} and "disagrees" not in set(trials.verdict)
    with pytest.raises(TypeError, match="vanna"):
        tripline.search(CLAUSE, lambda: {"price": 1, "vanna": 2}, {"K": (80, 120)})


def test_a_heston_vega_is_by_the_root_of_v0():
    clause = {**CLAUSE, "market": {"spot": 100, "rate": 0.03, "heston": {"v0": 0.04, "kappa": 0, "theta": 0.04, "xi": 1e-4, "rho": 0}}}
    trials = tripline.search(clause, lambda heston_v0, K: black(100, 0.03, math.sqrt(heston_v0), 1, K), {"K": (90, 110)}, greeks=True, samples=1)
    assert trials.set_index("measure").verdict[["vega", "rho"]].tolist() == ["agrees", "not applicable"]


def test_a_search_report_has_statistics_of_the_uniform_trials(tmp_path):
    def wrong(spot, rate, vol, expiry, K):
        return black(spot, rate, vol, expiry, K) + max(K - 110, 0) / 100

    (market := tmp_path / "market.yaml").write_text("{spot: 100, rate: 0.03, vol: 0.2}")
    report = tripline.search_report(CLAUSE, wrong, {"K": (80, 120), "vol": (0.1, 0.5, "log")}, samples=160, market=market)
    uniform, figures = report.trials[report.trials.sampling == "uniform"], report.statistics.loc["price"]
    assert (len(uniform), figures.trials, figures.fault_share) == (80, 80, pytest.approx(0.25, abs=0.013))
    assert figures.rms == pytest.approx(math.sqrt((uniform.gap**2).mean()))
    assert report.html.count("<svg") == 1 and "def wrong" in report.html and hashlib.sha256(market.read_bytes()).hexdigest() in report.html
    report.save(tmp_path / "report.html")
