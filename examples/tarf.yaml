# A target redemption forward: it pays each fixing's gain until they add up to the target.
params: {K: 1, target: 0.5}
market: {spot: 1.05, rate: 0, vol: 20%}
expiry: 600d
schedules: {fixings: {every: 30d}}
variables: {gain: 0}
states:
  live:
    triggers:
      - {at: fixings, if: gain + S - K >= target, pay: target - gain}  # the last gain is cut
      - {up: K, observations: fixings, pay: S - K, set: {gain: gain + S - K}, then: stay}
expected: 0.3818  # Luo and Shevchenko (2013)
accuracy: 4e-4
