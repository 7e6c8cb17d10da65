params: {K: 100, U: 110, D: 95}
market: {spot: 100, rate: 5%, yield: 2%, vol: 30%}
expiry: 1y
states:
  dormant:
    triggers: [{up: U, then: armed}]
  armed:
    triggers: [{down: D, parisian: 14d, then: live}]
  live:
    {payoff: "max(K - S, 0)", exercise: american}
