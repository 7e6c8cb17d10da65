# An American knock-in put under a local volatility in S and t.
params: {K: 100, H: 90}
market: {spot: 100, rate: 5%, yield: 2%, vol: "0.2 + 0.1 * exp(-t) * (100 / S)^0.5"}
expiry: 1y
start: dormant
states:
  dormant:
    triggers: [{down: H, then: live}]
  live: {payoff: "max(K - S, 0)", exercise: american}
