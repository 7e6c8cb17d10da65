# A swing option: four rights to buy at K, one a week at most.
params: {K: 30, rights: 4}
market: {spot: 30, rate: 3%, yield: 10%, vol: 45%}
expiry: 13w
variables: {left: rights}
states:
  live:
    triggers:
      - {by: holder, at: {every: 1w}, if: left > 0, pay: S - K, set: {left: left - 1}, then: stay}
expected: 9.1731835  # by Gauss quadrature from date to date
accuracy: 1e-7
