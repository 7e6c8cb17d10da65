# An autocallable note with a knock-in put.
# On each quarter day with the spot at or above S0 it repays par and 9% a year.
# If it never does, and the spot has been down to 70% of S0, the holder takes the loss.
params: {face: 100, S0: 100}
market: {spot: 100, rate: 4%, yield: 2%, vol: 25%}
expiry: 2y
start: safe
states:
  safe:
    payoff: face
    triggers:
      - &autocall {name: autocall, up: S0, observations: 8, pay: face * (1 + 9% * t)}
      - {name: knock-in, down: 70% * S0, then: at_risk}
  at_risk:
    payoff: face * min(S / S0, 1)
    triggers:
      - *autocall
expected: 94.7285601  # by integrating the transition densities
accuracy: 1e-7
