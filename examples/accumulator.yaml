# An accumulator: buy a share a week at K, or two below K, until a close at or above U.
params: {K: 92, U: 108}
market: {spot: 100, rate: 3%, yield: 1%, vol: 28%}
expiry: 26w
schedules: {weekly: {every: 1w}}
states:
  live:
    triggers:
      - {up: U, observations: weekly}
      - {at: weekly, pay: "(S - K) * (S < K ? 2 : 1)", lag: 2d, then: stay}
expected: -35.9282340  # by Gauss quadrature from date to date
accuracy: 1e-7
