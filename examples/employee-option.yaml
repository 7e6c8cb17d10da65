# An employee's option: lost by leaving before it vests, and exercised on leaving after.
params: {K: 50, leaving: 10%, vesting: 3y}
market: {spot: 50, rate: 4%, vol: 35%}
expiry: 10y
states:
  unvested:
    triggers: [{intensity: leaving}, {at: vesting, then: vested}]
  vested:
    payoff: &gain max(S - K, 0)
    exercise: american
    triggers: [{intensity: leaving, pay: *gain}]
expected: 17.5067302  # with no dividend, a mixture of European calls
accuracy: 1e-7
