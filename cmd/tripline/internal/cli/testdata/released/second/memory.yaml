# Variables, a named schedule, a calendar, counts with a past, conditions, lags and a choice.
version: 1
valuation_date: 2027-01-15
calendar: {base: nyse, holidays: [2027-04-15]}
params: {K: 100, c: 2}
variables: {missed: 1}
schedules:
  quarters: {every: 3m, from: 2026-10-15, to: 2028-01-14, roll: modified-following}
market: {spot: 96, rate: 3%, yield: 1%, vol: 25%}
expiry: 2028-01-14
start: live
states:
  live:
    payoff: K
    triggers:
      - {at: quarters, if: S >= 0.8 * K, pay: c * (1 + missed), lag: 5bd, set: {missed: 0}, then: stay}
      - {at: quarters, if: S < 0.8 * K, set: {missed: missed + 1}, then: stay}
      - {at: [6m, 9m], by: issuer, pay: K + 8 * since(quarters)}
      - {down: 0.7 * K, observations: {periods: 6}, count: 2, of: 3, recent: [75, 69], then: hit}
  hit: {payoff: "min(S, K)"}
expected: 100
accuracy: 10
quote: 99
