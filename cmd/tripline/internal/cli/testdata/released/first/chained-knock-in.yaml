# An American call that comes alive once the spot has risen to U and then fallen to D.
# The contract of Han, Jeon and Kang (2016).
params: {K: 100, U: 110, D: 95}
market: {spot: 100, rate: 10%, yield: 9%, vol: 30%}
expiry: 1y
start: dormant
states:
  dormant:
    triggers:
      - {up: U, then: armed}
  armed:
    triggers:
      - {down: D, then: live}
  live:
    payoff: max(S - K, 0)
    exercise: american
expected: 2.4457008  # by reflection and the first-passage integral
accuracy: 2e-7
