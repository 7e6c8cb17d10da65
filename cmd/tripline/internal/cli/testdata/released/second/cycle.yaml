# A cycle, a touch in a window, a choice of the holder, and a YAML merge.
valuation_date: 2027-01-15
calendar: london
market: {spot: 100, rate: [[6m, 3%], [1y, 4%]], vol: [[6m, 20%], [1y, 25%]]}
expiry: 2028-01-14
states:
  on: &on
    coupon: 5
    payoff: max(100 - S, 0)
    triggers:
      - {down: 90, then: "off"}
      - {touch: 130, window: [3m, 9m], pay: 1}
  "off":
    <<: *on
    coupon: 0
    triggers:
      - {up: 105, then: "on"}
      - {at: {every: 60bd, from: 2027-03-01, roll: following}, by: holder, pay: 12}
