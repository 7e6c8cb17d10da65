import math

import numpy as np
import pandas as pd
import pytest

import tripline

ASSETS = {"A": {"spot": 100, "vol": 0.3}, "B": {"spot": 95, "vol": 0.2, "yield": 0.02}, "C": {"spot": 50, "vol": 0.4}}
MATRIX = [[1, 0.5, 0.1], [0.5, 1, -0.2], [0.1, -0.2, 1]]


def exchange(**market):
    """The right to give B for A."""
    market = {"rate": 0.03, "assets": ASSETS, "correlation": 0.5, **market}
    return {"market": market, "underlying": "A - B", "expiry": 1, "states": {"live": {"payoff": "max(S, 0)"}}}


def margrabe(A_spot=100, A_vol=0.3, B_vol=0.2, B_yield=0.02, correlation=0.5):
    given, vol = 95 * math.exp(-B_yield), math.sqrt(A_vol**2 + B_vol**2 - 2 * correlation * A_vol * B_vol)
    d = math.log(A_spot / given) / vol + vol / 2
    return A_spot / 2 * math.erfc(-d / math.sqrt(2)) - given / 2 * math.erfc((vol - d) / math.sqrt(2))


def check(got, *want):
    assert list(got.status) == ["ok"] * len(want)
    assert (abs(got.price - want) <= got.error).all() and got.error.max() <= 1e-3


LABELLED = pd.DataFrame(MATRIX, index=list("ABC"), columns=list("ABC"))
PAIRS = [("B", "A", 0.5), ("A", "C", 0.1), ("B", "C", -0.2)]
CORRELATIONS = {
    "number": np.float32(0.5),
    "lists": MATRIX,
    "array": np.array(MATRIX),
    "computed array": np.array(MATRIX) * (1 - 2e-16),
    "pairs": PAIRS,
    "frame": LABELLED,
    "computed frame": LABELLED * (1 - 2e-16),
    "frame in another order": LABELLED.loc[list("CAB"), list("BCA")].rename_axis(index="ticker", columns="ticker"),
    "triangle": LABELLED.where(np.tri(3, dtype=bool)),
    "frame without labels": pd.DataFrame(MATRIX),
    "frame with columns only": pd.DataFrame(MATRIX, columns=list("ABC")).iloc[::-1, ::-1],
    "frame of pairs": pd.DataFrame(PAIRS, columns=["one", "other", "rho"]),
}


@pytest.mark.parametrize("form", CORRELATIONS)
def test_correlation_in_every_form(form):
    got = tripline.price(exchange(correlation=CORRELATIONS[form]))
    check(got, margrabe())
    assert got.id[0] == "1"
    check(tripline.price(exchange(correlation=0), market={"correlation": CORRELATIONS[form]}), margrabe())


def test_assets_and_their_quotes_in_dataframes():
    check(tripline.price(exchange(assets=pd.DataFrame(ASSETS).T)), margrabe())
    quotes = pd.DataFrame({"expiry": ["1y"] * 3, "strike": [80, 100, 120], "vol": 0.35})
    grid = quotes.assign(vol=0.25).pivot(index="expiry", columns="strike", values="vol")
    assets = {"A": {"spot": 100, "implied_vols": quotes}, "B": {"spot": 95, "implied_vols": grid}}
    want = margrabe(A_vol=0.35, B_vol=0.25, B_yield=0)
    check(tripline.price(exchange(assets=assets)), want)
    check(tripline.price(exchange(assets=assets, correlation=LABELLED * 0 + np.eye(3)), market={"correlation": LABELLED}), want)
    check(tripline.price(exchange(), market={"assets": {"A": assets["A"]}}), margrabe(A_vol=0.35))


def test_a_trigger_watches_another_asset():
    clause = exchange(correlation=0)
    clause["states"] = {"live": {"triggers": [{"up": 50, "watch": "C", "observations": [1], "pay": 1}]}}
    clause["underlying"] = "A"
    got = tripline.price(clause)
    assert got.price[0] == pytest.approx(math.exp(-0.03) * math.erfc((0.2 - 0.03 / 0.4) / math.sqrt(2)) / 2, abs=got.error[0])


def test_sweeps_solve_and_explain():
    check(tripline.price(exchange(), set={"A.spot": "90:110:20", "A.vol": 0.4}), margrabe(90, 0.4), margrabe(110, 0.4))
    check(tripline.price(exchange(), set={"correlation": "-0.25:0.25:0.5"}), margrabe(correlation=-0.25), margrabe(correlation=0.25))
    for term, want in ("correlation", -0.4), ("A.vol", 0.45):
        got = tripline.solve(exchange(), term, target=margrabe(**{term.replace(".", "_"): want}))
        assert got[term][0] == pytest.approx(want, abs=got.error[0])
    assert tripline.explain(exchange(correlation=LABELLED)).value.sum() == pytest.approx(margrabe(), abs=1e-3)


def test_a_formula_names_the_terms_of_assets():
    def formula(A_spot, A_vol, B_vol, B_yield, correlation):
        return margrabe(A_spot, A_vol, B_vol, B_yield, correlation) + max(A_vol - 0.4, 0)

    trials = tripline.search(exchange(), formula, {"A.vol": (0.1, 0.5), "correlation": (-0.4, 0.9)}, samples=20)
    assert set(trials.verdict[trials["A.vol"] < 0.4]) == {"agrees"}
    assert set(trials.verdict[trials["A.vol"] > 0.41]) == {"disagrees"}


def test_an_invalid_matrix_is_refused():
    with pytest.raises(tripline.Error, match="not positive semidefinite"):
        tripline.price(exchange(correlation=-0.6))
    with pytest.raises(tripline.Error, match="of A and C is missing"):
        tripline.price(exchange(correlation=LABELLED.iloc[:2, :2]))


def test_paths_and_seed_choose_a_simulation():
    def simulated(paths: int, seed: int) -> pd.Series:
        return tripline.price(exchange(), method="monte-carlo", paths=paths, seed=seed).iloc[0]

    few, other, many = simulated(1024, 1), simulated(1024, 2), simulated(65536, 1)
    assert few.price == simulated(1024, 1).price != other.price
    assert abs(many.price - margrabe()) <= many.error < few.error
