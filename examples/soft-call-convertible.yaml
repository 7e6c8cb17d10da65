# A convertible as issued: coupons, a put, a call on 20 of 30 closes with notice, and default.
valuation_date: 2027-03-15
calendar: nyse
market: {spot: 100, rate: 4%, vol: 30%, hazard: 2%}
expiry: 2029-03-15
schedules: {coupons: {every: 6m}, closes: {every: 1bd}}
states:
  bond: &bond
    payoff: max(S, 100)
    exercise: american
    exercise_value: S
    recovery: 40
    triggers:
      - {by: issuer, up: 130, observations: closes, count: 20, of: 30, then: called}
      - &coupon {at: coupons, pay: 1, then: stay}
      - {by: holder, at: 2028-03-15, pay: 100}
  called:
    <<: *bond
    triggers: [*coupon, {wait: 30d, pay: "max(S, 100 + 2 * since(coupons))"}]
expected: 114.280  # by a simulation of its own, with the decisions reasoned out
accuracy: 0.004
