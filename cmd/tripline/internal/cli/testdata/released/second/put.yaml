market: {spot: 100, rate: 3%, vol: 25%}
expiry: 6m
states:
  live: {payoff: "max(100 - S, 0)"}
