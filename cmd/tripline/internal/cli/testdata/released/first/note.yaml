params: {face: 1000, S0: 4200, coupon: 7.5%, protection: 65%}
valuation_date: 2026-12-21
market:
  spot: 4200
  rate: [[1y, 3.8%], [2y, 3.4%]]
  yield: 1.5%
  vol: 22%
expiry: 2028-12-21
start: protected
states:
  protected:
    payoff: face
    triggers:
      - &autocall
        up: S0
        observations: [2027-06-21, 2027-12-21, 2028-06-21, 2028-12-21]
        pay: face * (1 + coupon * t)
      - {down: protection * S0, then: at_risk}
  at_risk:
    payoff: face * min(S / S0, 1)
    triggers:
      - *autocall
