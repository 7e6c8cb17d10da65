# A Phoenix note that is already running: three dates are past, and two coupons are owed.
valuation_date: 2027-03-15
calendar: target
market: {spot: 78, rate: 3%, yield: 1%, vol: 30%}
expiry: 2028-06-01
schedules: {quarterly: {every: 3m, from: 2026-06-01, roll: following}}
variables: {owed: 4}
states:
  note:
    payoff: "S < 65 ? S : 100"
    triggers:
      - {name: accrual, at: quarterly, set: {owed: owed + 2}, then: stay}
      - {name: coupon, up: 80, observations: quarterly, pay: owed, set: {owed: 0}, then: stay}
      - {name: autocall, up: 105, observations: quarterly, pay: 100}
expected: 89.7189369  # by Gauss quadrature from date to date
accuracy: 1e-7
