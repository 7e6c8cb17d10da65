package simulation

import (
	"math"

	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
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
	case w.heston != nil:
		w.cross(point{to.t, w.now.x + (growth+w.drift(length))*length + w.quadraticExponential(length)})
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

// quadraticExponential steps Heston's variance by the scheme of that name (Andersen 2008), and
// returns the move of the log spot, corrected so that its exponential has the mean 1.
func (w *walker) quadraticExponential(length float64) float64 {
	const switchover, leastXi = 1.5, 1e-6
	h, v, z := w.heston, w.variance, w.normal(1)
	span := length // the integral of the decay
	if h.Kappa > 0 {
		span = -math.Expm1(-h.Kappa*length) / h.Kappa
	}
	mean := v + (h.Theta-v)*h.Kappa*span
	psi := h.Xi * h.Xi * span * (v*(1-h.Kappa*span) + h.Theta*h.Kappa*span/2) / (mean * mean)

	// The move is weight·next, plus a normal of variance own·(v + next), less a constant.
	weight := h.Rho/h.Xi*(1+h.Kappa*length/2) - length/4
	own := (1 - h.Rho*h.Rho) * length / 2
	next, power, cumulant := mean, weight+own/2, math.NaN()
	switch {
	case h.Xi < leastXi || !(psi > 0):
	case psi <= switchover:
		b2 := 2/psi - 1 + math.Sqrt(2/psi*(2/psi-1))
		a, root := mean/(1+b2), math.Sqrt(b2)+z
		next, cumulant = a*root*root, power*b2*a/(1-2*power*a)-math.Log1p(-2*power*a)/2
	default:
		p := (psi - 1) / (psi + 1)
		beta := (1 - p) / mean
		if next = max(math.Log((1-p)/(math.Erfc(z/math.Sqrt2)/2)), 0) / beta; power < beta {
			cumulant = math.Log(p + beta*(1-p)/(beta-power))
		}
	}
	w.variance, w.varianceRate, w.work = next, (v+next)/2, w.work+callCost
	if !pricing.Finite(cumulant) { // the variance is as good as certain, or has no such moment
		return math.Sqrt(w.varianceRate*length)*w.normal(0) - w.varianceRate*length/2
	}
	return weight*next - cumulant - own*v/2 + math.Sqrt(own*(v+next))*w.normal(0)
}

// drawJumps draws the times and sizes of all the jumps of a pair of paths.
func (w *walker) drawJumps() {
	jumps, random := w.market.Jumps, w.stepDraws
	w.jumps = w.jumps[:0]
	for t := 0.0; jumps.Intensity > 0; {
		if t += random.ExpFloat64() / jumps.Intensity; t >= w.expiry {
			break
		}
		var size float64
		switch law := jumps.Size.(type) {
		case market.Merton:
			size = law.Mean + law.Vol*random.NormFloat64()
		case market.Kou:
			if size = -law.DownMean; random.Float64() < law.UpProbability {
				size = law.UpMean
			}
			size *= random.ExpFloat64()
		}
		w.jumps = append(w.jumps, point{t, size})
	}
	w.jumps = append(w.jumps, point{t: math.Inf(1)})
}

// jump makes the jumps that are due, and carries the rest of the step along.
func (w *walker) jump() {
	for ; w.jumps[w.jumped].t <= w.now.t+w.near; w.jumped++ {
		size := w.jumps[w.jumped].x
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
