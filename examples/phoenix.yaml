# A Phoenix note: a coupon that is missed is paid with the next one.
params: {coupon: 2, coupon_level: 80, call_level: 105, protection: 65}
market: {spot: 100, rate: 3%, yield: 1%, vol: 30%}
expiry: 2y
schedules: {quarterly: {every: 3m}}
variables: {owed: 0}
states:
  note:
    payoff: "S < protection ? S : 100"
    triggers:
      - {name: accrual, at: quarterly, set: {owed: owed + coupon}, then: stay}
      - {name: coupon, up: coupon_level, observations: quarterly, pay: owed, set: {owed: 0}, then: stay}
      - {name: autocall, up: call_level, observations: quarterly, pay: 100}
expected: 96.6066896  # by Gauss quadrature from date to date
accuracy: 1e-7
