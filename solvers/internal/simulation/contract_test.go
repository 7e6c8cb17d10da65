package simulation

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// firstFiring shows a barrier the given spots at equal times in a year, with no market behind the cursor. It
// returns the index of the spot on which the barrier first fires, or −1.
func firstFiring(t *testing.T, b boundary.Barrier, spots []float64) int {
	t.Helper()
	s := prepared(t, products.European(products.Put(100), 1).KnockIn(b), market.BlackScholes(100, 0, 0, 0.3))
	c := contract{cursor: &cursor{near: s.Model.Near, expiry: 1}, watches: make([]watch, 1)}
	c.history.begin(100)
	c.begin(s.start, nil)
	for i, spot := range spots {
		c.now = point{float64(i+1) / float64(len(spots)), math.Log(spot)}
		c.history.extend(c.now.t, spot)
		if _, ok := c.fires(&c.state.triggers[0], &c.watches[0], true); ok {
			return i
		}
	}
	require.NoError(t, c.err)
	return -1
}

func TestTheContractFollowsAnyPathThatItIsShown(t *testing.T) {
	const days = 32
	counted := boundary.DownTo(90)
	counted.Count, counted.Of = 4, 6
	for day := range days {
		counted.Dates = append(counted.Dates, float64(day+1)/days)
	}
	random := rand.New(rand.NewPCG(5, 6))
	for range 20 {
		spots := make([]float64, days)
		for i := range spots {
			spots[i] = 74 + 35*random.Float64()
		}
		// first returns the first day on which at least m of the last n spots are below the level.
		first := func(m, n int) int {
			for day := range spots {
				below := 0
				for _, spot := range spots[max(day+1-n, 0) : day+1] {
					if spot <= 90 {
						below++
					}
				}
				if below >= m {
					return day
				}
			}
			return -1
		}
		assert.Equal(t, first(4, 6), firstFiring(t, counted, spots))
		assert.Equal(t, first(4, 4), firstFiring(t, boundary.DownTo(90).Lasting(3.0/days), spots), "a Parisian clock")
	}

	// If the spot is 100 − 32t, its average over a period p is 100 − 32(t − p/2), which reaches 90 on day 10 + 16p.
	falling := make([]float64, days)
	for i := range falling {
		falling[i] = 99 - float64(i)
	}
	assert.Equal(t, 15-1, firstFiring(t, boundary.DownTo(90).Averaged(0.3), falling))
}
