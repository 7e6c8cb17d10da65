market: {S0: 88, interest_rate: 3%, dividend_yield: 1%, volatility: 25%}
T: 6m
states:
  live:
    payoff: max(S - 90, 0)
    triggers: [{down: 90, parisian: 20d, elapsed: 5d}]
