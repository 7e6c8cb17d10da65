package localvol

import (
	"math"
	"sort"

	"github.com/tripline-quant/tripline/internal/numeric/black"
)

// The kinds of static arbitrage, by the spread that would cost less than nothing.
const (
	vertical  = "vertical spread"
	butterfly = "butterfly"
	calendar  = "calendar spread"
)

// calls is a smile as the values of calls on the martingale y. The first has strike 0 in the spot: it is the
// forward, and not a quote.
type calls struct {
	strikes, prices []float64
	kinds           []string
}

// slack is more than the rounding of a price.
const slack = 1e-12

// Arbitrage returns, for each quote, the kind of static arbitrage that it is a leg of, or "". Calls must
// decrease and be convex in the strike, and must not decrease with the expiry at the same forward moneyness
// (Carr and Madan 2005; for strikes that differ from one expiry to the next, Davis and Hobson 2007).
func Arbitrage(smiles []Smile, carry Carry) [][]string {
	all, kinds := make([]calls, len(smiles)), make([][]string, len(smiles))
	for i, s := range smiles {
		all[i] = newCalls(s, carry)
		all[i].checkStrikes()
		kinds[i] = all[i].kinds[1:]
	}
	for i, later := range all {
		for _, earlier := range all[:i] {
			checkExpiries(earlier, later)
		}
	}
	return kinds
}

func newCalls(s Smile, carry Carry) calls {
	forward, gross := carry.At(s.Expiry)
	c := calls{[]float64{1 - forward/gross}, []float64{forward / gross}, make([]string, len(s.Strikes)+1)}
	for i, strike := range s.Strikes {
		price := forward*black.Price(math.Log(strike/forward), s.Vols[i]*math.Sqrt(s.Expiry)) + max(forward-strike, 0)
		c.strikes, c.prices = append(c.strikes, 1+(strike-forward)/gross), append(c.prices, price/gross)
	}
	return c
}

func (c calls) blame(kind string, legs ...int) {
	for _, i := range legs {
		if c.kinds[i] == "" {
			c.kinds[i] = kind
		}
	}
}

// chord returns the line through the i-th and j-th calls, at a strike.
func (c calls) chord(i, j int, strike float64) float64 {
	return c.prices[i] + (c.prices[j]-c.prices[i])*(strike-c.strikes[i])/(c.strikes[j]-c.strikes[i])
}

func (c calls) checkStrikes() {
	for i := 1; i+1 < len(c.strikes); i++ {
		if c.prices[i] > c.chord(i-1, i+1, c.strikes[i])+slack {
			c.blame(butterfly, i-1, i, i+1)
		}
		if c.prices[i+1] > c.prices[i]+slack {
			c.blame(vertical, i, i+1)
		}
	}
}

// checkExpiries compares each call with the bound that convexity puts on the call of the same strike at the
// other expiry.
func checkExpiries(earlier, later calls) {
	for i, strike := range earlier.strikes {
		right := sort.SearchFloat64s(later.strikes, strike-slack)
		left := right - 1
		var most float64
		switch {
		case i == 0 || right == 0:
			continue
		case right == len(later.strikes):
			right, most = left, later.prices[left]
		case later.strikes[right] < strike+slack:
			left, most = right, later.prices[right]
		default:
			most = later.chord(left, right, strike)
		}
		if earlier.prices[i] > most+slack {
			earlier.blame(calendar, i)
			later.blame(calendar, left, right)
		}
	}
	for i, strike := range later.strikes {
		right := sort.SearchFloat64s(earlier.strikes, strike)
		for _, j := range [...]int{right - 2, right} {
			usable := i > 0 && j >= 0 && j+1 < len(earlier.strikes) && earlier.kinds[j] == "" && earlier.kinds[j+1] == ""
			if usable && later.prices[i] < earlier.chord(j, j+1, strike)-slack {
				earlier.blame(calendar, j, j+1)
				later.blame(calendar, i)
			}
		}
	}
}
