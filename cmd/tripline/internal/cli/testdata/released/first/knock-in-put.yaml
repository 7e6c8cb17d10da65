# An American put that comes alive once the spot has fallen to H.
# AitSahlia, Imhof and Lai (2004), Exhibit 1.
params: {K: 100, H: 90}
market: {spot: 95, rate: 6%, vol: 20%}
expiry: 6m
start: dormant
states:
  dormant:
    triggers:
      - {down: H, then: live}
  live:
    payoff: max(K - S, 0)
    exercise: american
expected: 6.8009583  # by the first-passage integral
accuracy: 3e-7
