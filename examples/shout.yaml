# A shout call: once, at any time, the holder may lock in the gain so far and keep the upside.
params: {K: 100}
market: {spot: 100, rate: 5%, yield: 2%, vol: 30%}
expiry: 1y
variables: {floor_price: K}
states:
  open:
    payoff: &gain max(S, floor_price) - K
    triggers: [{by: holder, set: {floor_price: S}, then: shouted}]
  shouted: {payoff: *gain}
expected: 16.8806  # Bermudan prices by quadrature, extrapolated
accuracy: 3e-4
