# An American put that comes alive once the 30-day average of the spot has fallen to H.
# Dai and Kwok (2004) leave this trigger open. Price it with --method monte-carlo.
params: {K: 100, H: 90}
market: {spot: 100, rate: 5%, yield: 2%, vol: 30%}
expiry: 6m
start: dormant
states:
  dormant:
    triggers:
      - {down: H, average: 30d, then: live}
  live:
    payoff: max(K - S, 0)
    exercise: american
expected: 6.9826  # by plain simulation of 4 million paths, with the put from its integral equation
accuracy: 0.0074
