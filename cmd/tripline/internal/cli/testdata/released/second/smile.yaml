version: 1
market: {spot: 100, rate: 4%, implied_vols: quotes.csv}
