# A step-down autocallable on the worst of three indices, knocked in on daily closes.
# It is called every six months if all three are above a level that falls from 95% to 75%.
# If it is never called and one of them has closed at or below 55%, it repays the worst performance.
# It pays in dollars, so the two foreign indices are quantos.
params: {coupon: 9, protection: 55}
valuation_date: 2027-03-15
calendar: nyse
market:
  rate: 4%
  assets:
    SPX: {spot: 6000, yield: 1.3%, vol: 19%}
    SX5E: {spot: 5200, yield: 3%, vol: 21%, quanto: {rate: 2.5%, vol: 8%, correlation: -0.2}}
    NKY: {spot: 39000, yield: 1.8%, vol: 24%, quanto: {rate: 1%, vol: 10%, correlation: -0.3}}
  correlation: [[SPX, SX5E, 0.7], [SPX, NKY, 0.5], [SX5E, NKY, 0.55]]
underlying: 100 * min(SPX / 6000, SX5E / 5200, NKY / 39000)
expiry: 2030-03-15
schedules: {calls: {every: 6m, roll: following}, daily: {every: 1bd}}
tables:
  call_level: {steps: [[9m, 95], [21m, 90], [27m, 85], [33m, 80], [3y, 75]]}
states:
  safe:
    payoff: 100 + coupon * t
    triggers:
      - &called
        name: autocall
        up: call_level(t)
        observations: calls
        pay: 100 + coupon * t
      - {name: knock-in, down: protection, observations: daily, then: at_risk}
  at_risk: {payoff: S, triggers: [*called]}
expected: 94.298  # by a plain simulation of its own, with 30 million paths
accuracy: 0.014
