heston: {v0: 0.05, kappa: 1.5, theta: 0.06, xi: 0.4, rho: -0.6}
