# A convertible bond with a make-whole table, which gives extra shares on a takeover.
# A takeover comes at random, and the holder then takes par or converts. The extra shares
# are interpolated in the date and the share price, as a prospectus has them.
params: {face: 100, takeovers: 5%}
market: {spot: 80, rate: 4%, vol: 30%}
expiry: 3y
tables:
  extra_shares:
    rows: [0, 1y, 2y, 3y]
    columns: [60, 80, 100, 130, 170, 250]
    values:
      - [0.40, 0.25, 0.16, 0.08, 0.03, 0]
      - [0.40, 0.23, 0.13, 0.06, 0.02, 0]
      - [0.40, 0.20, 0.09, 0.03, 0.01, 0]
      - [0.40, 0.15, 0, 0, 0, 0]
states:
  bond:
    payoff: max(face, S)
    coupon: 2% * face
    exercise: american
    exercise_value: S
    triggers:
      - {name: takeover, intensity: takeovers, pay: "max(face, (1 + extra_shares(t, S)) * S)"}
expected: 107.404149  # by quadrature over the time of the takeover and the share price
accuracy: 1e-6
