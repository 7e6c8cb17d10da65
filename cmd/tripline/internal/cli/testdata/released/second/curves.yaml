valuation_date: 2027-01-15
spot: 100
zero_rates: [[6m, 3.8%], [2028-01-15, 4%]]
zero_yields: [[1y, 1%]]
implied_vols: [[3m, 24%], [1y, 22%]]
