# An American call that comes alive once the spot has fallen to H.
# Dai and Kwok (2004), Table I: H is above the strike, where Haug's formula fails.
params: {K: 100, H: 130}
market: {spot: 140.5, rate: 10%, yield: 9%, vol: 30%}
expiry: 1y
start: dormant
states:
  dormant:
    triggers:
      - {down: H, then: live}
  live:
    payoff: max(S - K, 0)
    exercise: american
expected: 25.6655314  # by the first-passage integral
accuracy: 3e-7
