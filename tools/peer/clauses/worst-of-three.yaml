# A step-down note on the worst of three assets, with a knock-in on daily closes. paths.go has the same terms.
market:
  rate: 2.07%
  assets:
    A: {spot: 95.85, yield: 1%, vol: 32.2%}
    B: {spot: 101.78, yield: 0.8%, vol: 32.7%}
    C: {spot: 101.69, yield: 1.3%, vol: 25%}
  correlation: [[A, B, 0.42], [A, C, 0.52], [B, C, 0.38]]
underlying: min(A, B, C)
expiry: 3y
states:
  protected:
    payoff: 100 + 9 * t
    triggers:
      - &autocall
        up: 't < 1.25 ? 95 : t < 2.25 ? 90 : t < 2.75 ? 85 : 80'
        observations: 6
        pay: 100 + 9 * t
      - {down: 55, observations: 756, then: knocked_in}
  knocked_in:
    payoff: S
    triggers: [*autocall]
expected: 82.944313 # by scrambled Sobol points, to within 7.5e-3
