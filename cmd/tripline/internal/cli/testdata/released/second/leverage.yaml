heston: {v0: 0.05, kappa: 2, theta: 0.05, vol_of_vol: 0.4, rho: -0.5}
implied_vols: [[6m, 90, 25%], [6m, 100, 22%], [6m, 110, 20.5%]]
mixing: 0.5
