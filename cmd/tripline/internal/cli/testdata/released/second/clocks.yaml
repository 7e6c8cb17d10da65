# A wait and a Parisian clock that are running, a random trigger, and the other spellings of keys.
today: 2027-01-15
parameters: {K: 100}
market: {S: 100, r: 3%, q: 1%, sigma: 25%}
maturity: 1y
states:
  vesting:
    triggers:
      - {wait: 6m, elapsed: 3m, then: vested}
      - {intensity: 0.1}
  vested:
    payoff: max(S - K, 0)
    exercise: american
    triggers:
      - {intensity: 0.2, pay: "max(S - K, 0)"}
