# A convertible bond with a Parisian soft call, and no credit risk.
# The holder may convert at any time. The issuer may call at par, but only once the
# share has stayed above 130% of the conversion price for 30 days on end.
params: {face: 100, conversion_price: 100, ratio: face / conversion_price}
market: {spot: 90, rate: 4%, vol: 30%}
expiry: 3y
start: protected
states:
  protected: &bond
    payoff: max(face, ratio * S)
    coupon: 2% * face
    exercise: american
    exercise_value: ratio * S
    triggers:
      - {up: 130% * conversion_price, parisian: 30d, then: callable}
  callable:
    <<: *bond  # the same terms, but for these
    cap: max(face, ratio * S)  # a holder who is called may still convert
    triggers: []
expected: 111.5223874  # by inverting the trigger's Laplace transform
accuracy: 1e-7
