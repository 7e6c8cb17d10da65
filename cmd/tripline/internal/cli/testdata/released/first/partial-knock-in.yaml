# An American put that comes alive if the spot is at or above U at some time after T1.
# Jun and Ku (2012), Table 1.
params: {K: 100, U: 105, T1: 0.1}
market: {spot: 100, rate: 5%, vol: 30%}
expiry: 6m
start: dormant
states:
  dormant:
    triggers:
      - {up: U, window: [T1, expiry], then: live}
  live:
    payoff: max(K - S, 0)
    exercise: american
expected: 2.6688541  # by the first-passage integral
accuracy: 3e-7
