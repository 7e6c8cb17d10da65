# A variable that holds a real amount.
variables: {total: 0}
market: {spot: 100, rate: 3%, vol: 25%}
expiry: 1y
states:
  live:
    payoff: max(total / 4 - 100, 0)
    triggers: [{at: {every: 3m}, set: {total: total + S}, then: stay}]
