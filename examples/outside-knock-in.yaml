# An American put on a share, which comes alive once an index has fallen to H.
# The index is watched continuously. The put protects only in a market fall, and so costs less.
params: {K: 48, H: 5100}
market:
  rate: 4.5%
  assets:
    SHARE: {spot: 50, yield: 1%, vol: 35%}
    INDEX: {spot: 6000, yield: 1.5%, vol: 18%}
  correlation: 0.6
underlying: SHARE
expiry: 1y
states:
  dormant:
    triggers:
      - {watch: INDEX, down: H, then: live}
  live:
    payoff: max(K - S, 0)
    exercise: american
expected: 3.074855  # by Kim's integral equation, and quadrature over the knock-in's time and price
accuracy: 1e-6
