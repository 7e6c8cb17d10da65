# A knock-in that delivers a knock-out: a call that comes alive at D and then dies at U.
# A rise to U does no harm before the call is alive.
params: {K: 100, D: 90, U: 130, rebate: 2}
market: {spot: 100, rate: 5%, yield: 2%, vol: 25%}
expiry: 1y
start: dormant
states:
  dormant:
    triggers:
      - {down: D, then: live}
  live:
    payoff: max(S - K, 0)
    triggers:
      - {up: U, pay: rebate}
expected: 1.3689560  # by the first-passage integral
accuracy: 1e-7
