# An American knock-in put whose barrier is observed on 1,260 dates.
params: {K: 100, H: 80}
market: {spot: 100, rate: 5%, yield: 2%, vol: 30%}
expiry: 5y
start: dormant
states:
  dormant:
    triggers: [{down: H, observations: 1260, then: live}]
  live: {payoff: "max(K - S, 0)", exercise: american}
