# A note on the worse of two shares, with conditional coupons, which the issuer may call.
# A quarter's coupon is paid if both shares are at or above 70% of their first prices.
# From six months on, the issuer may repay 100 on a coupon date, after that date's coupon.
params: {coupon: 2.75, coupon_level: 70, protection: 65}
market:
  rate: 4%
  assets:
    BANK: {spot: 42, yield: 3%, vol: 24%}
    TECH: {spot: 185, yield: 1%, vol: 32%}
  correlation: 0.55
underlying: 100 * min(BANK / 42, TECH / 185)
expiry: 18m
schedules: {quarterly: {every: 3m}, calls: {every: 3m, from: 3m}}
states:
  note:
    payoff: "S < protection ? S : 100"
    triggers:
      - {name: coupon, up: coupon_level, observations: quarterly, pay: coupon, then: stay}
      - {name: call, by: issuer, at: calls, pay: 100}
expected: 97.067249  # by Gauss quadrature from date to date
accuracy: 1e-6
