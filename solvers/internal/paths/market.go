package paths

import (
	"math"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/internal/numeric/correlation"
)

// marketModel is how the spots move over each step of a grid. It is immutable.
type marketModel struct {
	*grid
	model     *multiasset.Model
	factor    [][]float64 // of the correlation matrix
	discounts []float64   // by node
	moves     [][]move    // by step and asset
	// skim, unless it is nil, is the same market on a grid for skimming.
	skim   *marketModel
	lags   map[*model.Trigger]boundary.Func // the discount over each
	policy policy                           // nil unless it is a bumped market that has its own
}

// move is an asset's step. Its log spot gains drift·Δt + vol·ΔW, unless it has a table. It then pays its dividends.
type move struct {
	drift, vol     float64
	table          *table
	retained, cash float64
}

// table has a step under a local volatility or yield. With z for the standard normal of the step, the log spot gains
// c₀ + c₁z + c₂z². The terms c₁ and c₂ are those of Platen's explicit scheme, which is of weak order 2 (Kloeden and Platen 1992,
// section 15.1), and c₀ keeps the forward right. They are tabulated evenly in y/(|y| + deviation), for y = log(spot/today's).
type table struct {
	spot, deviation float64
	terms           [][3]float64
}

func newMarketModel(m *multiasset.Model, g *grid) *marketModel {
	const mostCells, leastCells, room = 512, 64, 1 << 20 // the room is for the cells of all the tables
	market := &marketModel{grid: g, model: m, factor: correlation.Factor(m.Correlation), discounts: make([]float64, len(g.nodes)), moves: make([][]move, len(g.steps))}
	market.discounts[0], market.lags = 1, map[*model.Trigger]boundary.Func{}
	for _, t := range m.States.Triggers {
		if t.Lag > 0 {
			market.lags[t] = m.LagDiscount(t)
		}
	}
	for k := 1; k < len(g.nodes); k++ {
		from, to := g.nodes[k-1].t, g.nodes[k].t
		market.discounts[k] = market.discounts[k-1] * math.Exp(-(to-from)*mean(from, to, m.Rate().At))
	}
	for i := range market.moves {
		market.moves[i] = make([]move, len(m.Assets))
	}
	for a := range m.Assets {
		d, cells := &m.Assets[a], mostCells
		if !d.Stepwise() {
			cells = min(max(room/(len(m.Assets)*len(g.steps)), leastCells), mostCells)
		}
		if g.stepRank == coarseStep { // so that the error of interpolation is measured too
			cells /= 2
		}
		dates := g.marketDates(d)
		shared := map[[2]int]*table{} // by the period and the length of a step
		for i, s := range g.steps[1:] {
			from, to, next := g.nodes[s.from].t, g.nodes[s.to].t, &market.moves[i+1][a]
			next.retained, next.cash = math.Exp(d.LogRetained(to)), d.Cash(to)
			next.drift = mean(from, to, func(t float64) float64 { drift, _ := d.LogDrift(d.Market.Spot, t); return drift })
			if next.vol = math.Sqrt(mean(from, to, func(t float64) float64 { return math.Pow(d.Vol.At(d.Market.Spot, t), 2) })); !local(d) {
				continue
			}
			key := [2]int{sort.SearchFloat64s(dates, (from+to)/2), int((to - from) / (1e3 * m.Near))}
			if shared[key] == nil || !d.Stepwise() {
				shared[key] = newTable(d, (from+to)/2, to-from, cells)
			}
			next.table = shared[key]
		}
	}
	return market
}

// marketDates returns the times at which an asset's coefficients may change.
func (g *grid) marketDates(d *dynamics.Dynamics) (all []float64) {
	for _, f := range d.Coefficients() {
		dates, _ := f.Dates()
		all = append(all, dates...)
	}
	sort.Float64s(all)
	return all
}

// mean returns that of a smooth function over a short time, by the two-point Gauss–Legendre rule.
func mean(from, to float64, f func(float64) float64) float64 {
	middle, offset := (from+to)/2, (to-from)/(2*math.Sqrt(3))
	return (f(middle-offset) + f(middle+offset)) / 2
}

func newTable(d *dynamics.Dynamics, t, length float64, cells int) *table {
	const mostMove, mostBend = 2, 0.2 // far in a tail, the scheme's terms would grow without bound
	tab := &table{spot: d.Market.Spot, deviation: max(d.Moments.Deviation, 0.05), terms: make([][3]float64, cells+2)}
	root := math.Sqrt(length)
	at := func(y float64) (drift, vol, carry float64) {
		drift, vol = d.LogDrift(tab.spot*math.Exp(min(max(y, -dynamics.Farthest), dynamics.Farthest)), t)
		carry, vol = min(max(drift+vol*vol/2, -mostMove/length), mostMove/length), min(vol, mostMove/root)
		return carry - vol*vol/2, vol, carry
	}
	for k := range cells + 1 {
		u := 2*float64(k)/float64(cells) - 1
		y := min(max(tab.deviation*u/(1-math.Abs(u)), -dynamics.Farthest), dynamics.Farthest)
		a, b, carry := at(y)
		aUp, bUp, carryUp := at(y + a*length + b*root)
		aDown, bDown, carryDown := at(y + a*length - b*root)
		c1 := root*(bUp+bDown+2*b)/4 + length*(aUp-aDown)/4
		c2 := min(max(root*(bUp-bDown)/4, -mostBend), mostBend)
		// The mean of exp(c₁z + c₂z²) is exp(c₁²/(2 − 4c₂))/√(1 − 2c₂). The part of c₁ that the carry's slope adds is no part of a martingale.
		c0 := length*(carryUp+carryDown+2*carry)/4 - (c1*c1-length*(carryUp-carryDown)*c1/2)/(2-4*c2) + math.Log1p(-2*c2)/2
		tab.terms[k] = [3]float64{c0, c1, c2}
	}
	tab.terms[cells+1] = tab.terms[cells]
	return tab
}

// apply sets the gain in the log spot of each lane over a step, given the increments of its Brownian motion. It also sets the
// volatility at the step's start, and the mean one on the way, which is that of the bridge within the step.
func (m *move) apply(gains, startVols, vols, spots, increments []float64, length float64) {
	tab := m.table
	if tab == nil {
		kernel.AffineRow(gains, m.vol, increments, m.drift*length)
		kernel.FillRow(startVols, m.vol)
		kernel.FillRow(vols, m.vol)
		return
	}
	kernel.AffineRow(gains, 1/tab.spot, spots, 0)
	kernel.LogRow(gains, gains)
	half, perRoot := float64(len(tab.terms)-2)/2, 1/math.Sqrt(length)
	for i, y := range gains {
		place := half + half*y/(math.Abs(y)+tab.deviation)
		if !(place >= 0) { // the spot has no value, which the walker reports
			place = 0
		}
		k := int(place)
		share, lo, hi, z := place-float64(k), &tab.terms[k], &tab.terms[k+1], increments[i]*perRoot
		c1 := lo[1] + share*(hi[1]-lo[1])
		slope := c1 + (lo[2]+share*(hi[2]-lo[2]))*z
		gains[i], startVols[i], vols[i] = lo[0]+share*(hi[0]-lo[0])+slope*z, c1*perRoot, max(slope, c1/4)*perRoot
	}
}
