# A quarterly autocallable, which the race puts on the worst of many assets. The level is high, so that few paths end
# early however many assets there are.
market: {spot: 100, rate: 3%, vol: 25%}
expiry: 3y
states:
  live:
    payoff: 'S < 60 ? S : 100'
    triggers: [{up: 120, observations: 12, pay: 100 + 8 * t}]
