vol: 15%
jumps: {lambda: 1, up_probability: 0.3, up_mean: 0.05, down_mean: 0.1}
