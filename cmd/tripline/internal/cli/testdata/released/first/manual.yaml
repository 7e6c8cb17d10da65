market:
  spot: 100
  rate: [[6m, 4%], [1y, 4.5%]]
  vol: 25% * (S / 100)^-0.5
  cash_dividends: [[3m, 1.5], [9m, 1.5]]
expiry: 1y
states:
  live:
    payoff: max(100 - S, 0)
    exercise: [3m, 6m, 9m]
    triggers:
      - {up: "t < 6m ? 130 : 120", pay: 1}
