"""Prices the JSON request on stdin with QuantLib, and writes prices and times as JSON."""

import json
import math
import sys
import time

import QuantLib as ql

ENGINES = {
    "tree": lambda process: ql.BinomialCRRBarrierEngine(process, 400),
    "mesh": lambda process: ql.FdBlackScholesVanillaEngine(process, 400, 400),
    "accurate": lambda process: ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.accurateScheme()),
    "fast": lambda process: ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.fastScheme()),
    "heston": lambda process: ql.FdHestonVanillaEngine(ql.HestonModel(process)),
}
TYPES = {"call": ql.Option.Call, "put": ql.Option.Put}
BARRIERS = {"down-in": ql.Barrier.DownIn, "up-in": ql.Barrier.UpIn}
TODAY = ql.Date(2, 1, 2026)


def american(row, engine):
    # An expiry must be a whole day. Rates and variance are scaled so that their
    # totals over the life are the book's, which leaves the price exactly as it is.
    expiry = float(row["expiry"])
    days = max(1, round(365 * expiry))
    scale = expiry / (days / 365)
    basis = ql.Actual365Fixed()

    def flat(column):
        return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, scale * float(row[column]), basis))

    spot = ql.QuoteHandle(ql.SimpleQuote(float(row["spot"])))
    if row.get("heston_v0"):
        variance = (scale * float(row["heston_" + name]) for name in ("v0", "kappa", "theta", "xi"))
        process = ql.HestonProcess(flat("rate"), flat("yield"), spot, *variance, float(row["heston_rho"]))
    else:
        vol = ql.BlackConstantVol(TODAY, ql.NullCalendar(), math.sqrt(scale) * float(row["vol"]), basis)
        process = ql.BlackScholesMertonProcess(spot, flat("yield"), flat("rate"), ql.BlackVolTermStructureHandle(vol))
    payoff = ql.PlainVanillaPayoff(TYPES[row["type"]], float(row["strike"]))
    exercise = ql.AmericanExercise(TODAY, TODAY + days)
    if row.get("barrier_type"):
        option = ql.BarrierOption(BARRIERS[row["barrier_type"]], float(row["barrier"]), 0.0, payoff, exercise)
    else:
        option = ql.VanillaOption(payoff, exercise)
    option.setPricingEngine(engine(process))
    return option


def nanoseconds(work):
    began = time.perf_counter_ns()
    work()
    return time.perf_counter_ns() - began


def main():
    request = json.load(sys.stdin)
    ql.Settings.instance().evaluationDate = TODAY
    options = [american(row, ENGINES[request["engine"]]) for row in request["rows"]]
    prices = [option.NPV() for option in options]  # warms up
    # Only the calculation is timed, and each contract counts at its own best.
    passes = [[nanoseconds(option.recalculate) for option in options] for _ in range(request["repeats"])]
    best = sum(min(times) for times in zip(*passes))
    json.dump({"prices": prices, "nanoseconds": best}, sys.stdout)


main()
