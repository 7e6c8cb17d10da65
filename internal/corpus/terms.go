package corpus

import (
	"math"
	"math/rand/v2"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// Strike is the strike of every contract drawn from [Terms].
const Strike = 100

// Terms is a random call or put and its market, from which a family builds a
// problem. Its methods draw further terms.
type Terms struct {
	Call                           bool
	Spot, Expiry, Rate, Yield, Vol float64
	random                         *rand.Rand
}

// EachTerms calls do with n draws from the ranges of the reference books.
func EachTerms(seed uint64, n int, do func(Terms)) {
	for i := range n {
		t := Terms{random: rand.New(rand.NewPCG(seed, uint64(i)))}
		t.Call, t.Spot, t.Expiry = t.Chance(0.5), t.Between(75, 125), t.Between(0.1, 2)
		t.Rate, t.Yield, t.Vol = t.Between(0, 0.1), t.Between(0, 0.1), t.Between(0.1, 0.5)
		do(t)
	}
}

// Between draws a number evenly from a range.
func (t Terms) Between(lo, hi float64) float64 { return lo + (hi-lo)*t.random.Float64() }

// Scale draws a number whose logarithm is even over a range.
func (t Terms) Scale(lo, hi float64) float64 { return lo * math.Pow(hi/lo, t.random.Float64()) }

// Chance is true with the given probability.
func (t Terms) Chance(p float64) bool { return t.random.Float64() < p }

// Payoff returns the call or the put.
func (t Terms) Payoff() boundary.Func {
	if t.Call {
		return products.Call(Strike)
	}
	return products.Put(Strike)
}

// American returns the option with early exercise.
func (t Terms) American() products.Contract { return products.American(t.Payoff(), t.Expiry) }

// European returns the option without early exercise.
func (t Terms) European() products.Contract { return products.European(t.Payoff(), t.Expiry) }

// Market returns the flat market.
func (t Terms) Market() market.Market { return market.BlackScholes(t.Spot, t.Rate, t.Yield, t.Vol) }

// Problem returns a contract in the flat market.
func (t Terms) Problem(c products.Contract) solvers.Problem {
	return solvers.Problem{Contract: c, Market: t.Market()}
}

// Barrier draws an up or down barrier within two deviations of the spot.
func (t Terms) Barrier() boundary.Barrier {
	return t.barrier(t.Spot, t.Chance(0.5), t.Between(0.02, 2))
}

// Window draws a barrier's window: forward-starting, early-ending, or both.
func (t Terms) Window() (start, end float64) {
	start, end = t.Between(0.02, 0.5)*t.Expiry, t.Between(0.52, 0.98)*t.Expiry
	switch u := t.Between(0, 3); {
	case u < 1:
		start = 0
	case u < 2:
		end = t.Expiry
	}
	return start, end
}

func (t Terms) barrier(from float64, up bool, deviations float64) boundary.Barrier {
	if up {
		return boundary.UpTo(t.away(from, deviations))
	}
	return boundary.DownTo(t.away(from, -deviations))
}

// away returns the spot that lies some deviations above another.
func (t Terms) away(from, deviations float64) float64 {
	return from * math.Exp(deviations*t.Vol*math.Sqrt(t.Expiry))
}

// dates draws n ascending times within the life.
func (t Terms) dates(n int) []float64 {
	dates := make([]float64, n)
	for i := range dates {
		dates[i] = t.Expiry * (float64(i) + t.Between(0.02, 0.98)) / float64(n)
	}
	return dates
}
