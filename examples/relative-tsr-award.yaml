# A share award that vests by the rank of the company's total shareholder return among ten peers.
# Nothing vests unless it beats three of them. Half a share vests then, and a quarter more for
# each further peer, up to two shares. Dividends are reinvested, in the returns and in the
# award, so no asset has a yield. Each peer is a total return index that starts at 100.
params: {grant_price: 80}
market:
  rate: 4%
  assets:
    OWN: {spot: 80, vol: 32%}
    P1: {spot: 100, vol: 22%}
    P2: {spot: 100, vol: 25%}
    P3: {spot: 100, vol: 27%}
    P4: {spot: 100, vol: 28%}
    P5: {spot: 100, vol: 30%}
    P6: {spot: 100, vol: 33%}
    P7: {spot: 100, vol: 35%}
    P8: {spot: 100, vol: 38%}
    P9: {spot: 100, vol: 42%}
    P10: {spot: 100, vol: 50%}
  correlation: 0.45
underlying: 100 * OWN / grant_price  # the company's own index
expiry: 3y
variables: {beaten: 0}
states:
  unvested:
    payoff: "beaten < 3 ? 0 : OWN * min(0.5 + 0.25 * (beaten - 3), 2)"
    triggers:
      - at: expiry
        set:
          beaten: (S > P1) + (S > P2) + (S > P3) + (S > P4) + (S > P5) + (S > P6) + (S > P7) + (S > P8) + (S > P9) + (S > P10)
        then: stay
expected: 99.872833  # by Gauss quadrature over the common factor and the company's return
accuracy: 1e-6
