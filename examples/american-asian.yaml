# An American Asian put: sell, at any time, at the mean of the quarterly fixings so far.
market: {spot: 100, rate: 5%, yield: 2%, vol: 30%}
expiry: 1y
variables: {mean: 100, fixings: 1}
states:
  live:
    payoff: max(mean - S, 0)
    exercise: american
    triggers:
      - {at: {every: 3m}, set: {mean: (fixings * mean + S) / (fixings + 1), fixings: fixings + 1}, then: stay}
expected: 10.7792  # Bermudan prices by quadrature in mean / S, extrapolated
accuracy: 3e-4
