# An Asian call on twelve monthly fixings.
params: {K: 100}
market: {spot: 100, rate: 4%, yield: 2%, vol: 25%}
expiry: 1y
variables: {total: 0}
states:
  live:
    payoff: max(total / 12 - K, 0)
    triggers: [{at: {every: 1m}, set: {total: total + S}, then: stay}]
