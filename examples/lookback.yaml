# A lookback call: buy at the lowest monthly close, today's included.
market: {spot: 100, rate: 5%, yield: 2%, vol: 30%}
expiry: 1y
variables: {low: 100}
states:
  live:
    payoff: S - low
    triggers: [{at: {every: 1m}, set: {low: "min(low, S)"}, then: stay}]
expected: 19.0173527  # by Gauss quadrature in low / S
accuracy: 1e-7
