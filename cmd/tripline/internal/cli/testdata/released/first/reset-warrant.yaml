# A call warrant whose strike is reset downwards, twice at most.
# A reset happens if the spot falls to the new strike within the first three months.
params: {K: 100, K1: 90% * K, K2: 80% * K, resets_end: 3m}
market: {spot: 100, rate: 4%, yield: 3%, vol: 35%}
expiry: 1y
start: issued
states:
  issued:
    payoff: max(S - K, 0)
    triggers:
      - {down: K1, window: [0, resets_end], then: reset}
  reset:
    payoff: max(S - K1, 0)
    triggers:
      - {down: K2, window: [0, resets_end], then: floor}
  floor:
    payoff: max(S - K2, 0)
expected: 16.7992601  # by the first-passage integral
accuracy: 1e-7
