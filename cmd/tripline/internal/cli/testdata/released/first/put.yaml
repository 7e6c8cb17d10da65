params: {K: 100, H: 90}
market: {spot: 95, rate: 6%, vol: 20%}
expiry: 6m
start: dormant
states:
  dormant:
    triggers:
      - {down: H, then: live}
  live:
    payoff: max(K - S, 0)
    exercise: american
