# Default, recovery, a cap, exercise on a schedule, and both kinds of dividend.
valuation_date: 2027-01-15
calendar: target
market:
  spot: 90
  discount_factors: [[1y, 0.97], [2y, 0.935]]
  foreign_rate: 0.5%
  vol: 30%
  hazard: 2%
  default_drop: 60%
  cash_dividends: [[2027-06-15, 1]]
  proportional_dividends: [[18m, 1%]]
expiry: 2029-01-15
states:
  bond:
    payoff: max(S, 100)
    exercise: {every: 6m, roll: preceding}
    exercise_value: S
    cap: max(S, 125)
    coupon: 2
    recovery: 40
