market: {spot: 100, rate: 3%, vol: 25%}
expiry: 3m
states:
  live:
    payoff: max(100 - S, 0)
    triggers: [{down: 90, average: 10d}]
