# A note that pays 8% a year, but only while the spot is between L and U.
params: {face: 100, L: 85, U: 115}
market: {spot: 100, rate: 4%, yield: 1%, vol: 20%}
expiry: 2y
states:
  accruing:
    coupon: 8% * face * (S >= L and S <= U)
    payoff: face
expected: 101.6672519  # by integrating the chance of being in the range
accuracy: 1e-7
