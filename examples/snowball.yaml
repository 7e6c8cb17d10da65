# A snowball on an exchange's calendar: called on monthly closes, knocked in on daily ones.
valuation_date: 2027-03-15
calendar: nyse
market: {spot: 100, rate: 3%, yield: 2%, vol: 22%}
expiry: 2028-03-15
schedules: {monthly: {every: 1m, from: 2027-05-15, roll: following}, daily: {every: 1bd}}
states:
  safe:
    payoff: 15 * t
    triggers:
      - &called {name: autocall, up: 103, observations: monthly, pay: 15 * t}
      - {name: knock-in, down: 80, observations: daily, then: at_risk}
  at_risk: {payoff: "min(S - 100, 0)", triggers: [*called]}
expected: -0.2461393  # by Gauss quadrature from date to date
accuracy: 1e-7
