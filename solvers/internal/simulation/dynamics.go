package simulation

import (
	"math"

	"github.com/tripline-quant/tripline/solvers/internal/pricing"
	"github.com/tripline-quant/tripline/solvers/internal/process"
)

// step takes the path to the node that ends the present step, before any dividend, unless it
// stops on the way.
func (w *walker) step() {
	from, to := &w.grid[w.k-1], &w.grid[w.k]
	length := to.t - from.t
	growth := (to.carry-from.carry)/length - w.compensator
	switch {
	case w.now.x <= w.ruin:
		w.varianceRate = 0
		w.cross(point{to.t, w.now.x})
	case w.scheme.Advance != nil:
		move := w.scheme.Advance(process.Step{
			LogSpot: w.now.x, Factor: w.factor, Length: length, Growth: growth + w.drift(length), Z0: w.normal(0), Z1: w.normal(1), Random: w.random,
		})
		w.factor, w.varianceRate, w.work = move.Factor, move.VarianceRate, w.work+callCost
		w.cross(point{to.t, max(move.LogSpot, w.ruin)})
	case w.market.Vol.VariesWithSpot():
		w.localSteps(to.t, growth)
	default:
		variance := to.variance - from.variance
		w.varianceRate = variance / length
		w.cross(point{to.t, w.now.x + (growth+w.drift(length))*length - variance/2 + math.Sqrt(variance)*w.normal(0)})
	}
}

// drift returns what the risk of default adds to the spot's growth over the coming time.
func (w *walker) drift(length float64) float64 {
	if !w.defaults {
		return 0
	}
	return w.model.Drift.At(w.spot(), w.now.t+length/2)
}

// localSteps takes Euler's steps in the logarithm of the spot. Where the volatility is high it
// divides the Brownian increment, so that no part has much more than the usual variance: else a steep
// volatility leaves a bias that does not yet fall with the step, and so cannot be measured. A path far
// below the spot is as unlikely to come back, and may take longer parts.
func (w *walker) localSteps(end, growth float64) {
	const spare, easing = 2, 1.01
	left := end - w.now.t
	brownian := math.Sqrt(left) * w.normal(0)
	most := spare * w.model.Moments.Deviation * w.model.Moments.Deviation / float64(min(w.steps, len(w.fine)-1))
	if len(w.grid) < len(w.fine) {
		most *= coarsening
	}
	for ; ; most *= easing {
		spot, t := w.spot(), w.model.Inside(w.grid[w.k-1].t, end, end-left/2)
		vol := w.market.Vol.At(spot, t)
		if w.work += callCost; !pricing.Finite(vol*vol) || vol < 0 {
			w.fail(volError(vol, spot, t))
			vol = 0
		}
		part, increment := left, brownian
		if limit := most * max(1, w.market.Spot/spot); vol*vol*left > 1.5*limit {
			part = limit / (vol * vol)
			increment = brownian*part/left + math.Sqrt(part*(left-part)/left)*w.random.NormFloat64()
		}
		w.varianceRate, left, brownian = vol*vol, left-part, brownian-increment
		x := w.now.x + (growth+w.drift(part)-vol*vol/2)*part + vol*increment
		if x <= w.ruin {
			left = 0
		}
		if w.cross(point{end - left, x}); left == 0 {
			return
		}
		if w.settle(false); w.state == nil {
			return
		}
	}
}

// jump makes the jumps that are due, and carries the rest of the step along.
func (w *walker) jump() {
	for ; w.jumps[w.jumped].Time <= w.now.t+w.near; w.jumped++ {
		size := w.jumps[w.jumped].Size
		w.now.x, w.sudden = w.now.x+size, true
		w.history.drop(w.spot())
		for i := range w.ahead {
			w.ahead[i].x += size
		}
	}
}

func (w *walker) payDividend() {
	if n := &w.grid[w.k]; n.dividend > 0 || n.fraction > 0 {
		spot := w.spot()
		drop := n.drop(spot)
		w.now.x, w.sudden = math.Log(spot-drop), true
		w.history.drop(spot - drop)
		if !w.sold {
			w.control += drop * math.Exp(-n.carry)
		}
	}
	w.now.x = max(w.now.x, w.ruin)
}

// sell ends the holding of the underlying, which is worth a share of the spot.
func (w *walker) sell(share float64) {
	if !w.sold {
		_, carry := w.accrued(w.now.t)
		w.control, w.sold = w.control+share*math.Exp(w.now.x-carry), true
	}
}
