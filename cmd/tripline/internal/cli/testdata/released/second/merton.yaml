vol: 15%
jumps: {intensity: 0.5, mean: -0.2, vol: 0.15}
