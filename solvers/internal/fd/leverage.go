package fd

import (
	"math"
	"slices"
	"sort"
	"sync"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/products"
)

// leverage is the mean variance given the spot, in the middle of each step of a fit. The local volatility
// over its root gives the spot the law that it has under that volatility alone (Gyöngy 1986).
type leverage struct {
	target       market.Volatility
	spots, times []float64
	variances    [][]float64
}

func (l *leverage) at(spot, t float64) float64 {
	i := min(max(sort.SearchFloat64s(l.times, t), 1), len(l.times)-1)
	within := min(max(spot, l.spots[0]), l.spots[len(l.spots)-1])
	j := grid.Locate(l.spots, within)
	along := func(v []float64) float64 { return v[j] + (v[j+1]-v[j])*(within-l.spots[j])/(l.spots[j+1]-l.spots[j]) }
	early, late := along(l.variances[i-1]), along(l.variances[i])
	share := min(max((t-l.times[i-1])/(l.times[i]-l.times[i-1]), 0), 1)
	return l.target.At(spot, t) / math.Sqrt(early+share*(late-early))
}

// fitLeverage steps the joint density of spot and variance forward, by the transpose of the pricing scheme,
// and reads the mean variance off it (Wyns and in 't Hout 2016). The model says only where the spot may go.
func fitLeverage(m market.Market, guide *model.Model) (market.Volatility, error) {
	const level, rounds = 3, 2
	h, _ := m.Vol.Heston()
	l := new(leverage)
	l.target, _ = m.Vol.LeverageTarget()
	spot, deviation := m.Spot, min(guide.Moments.Deviation, 1)
	reach := truncate(guide, boundary.Interval{Lo: spot, Hi: spot}, 1e-6*spot)
	mesh, err := grid.New(grid.Layout{Lo: reach.Lo, Hi: reach.Hi, Points: []float64{spot}, Foci: []grid.Focus{{At: spot, Width: deviation / 8}}, Log: true, Density: 28})
	if err != nil {
		return m.Vol, err
	}
	l.spots = mesh.AppendNodes(nil)
	factor := newVariance(h, guide.Horizon, 1e-6)
	y := factor.nodes(level)
	d, err := adi.NewDensity(factorOf(h), l.spots, y)
	if err != nil {
		return m.Vol, err
	}
	node, _ := mesh.Index(spot)
	j := grid.Locate(y, h.V0)
	share := (h.V0 - y[j]) / (y[j+1] - y[j])
	d.Line(j)[node], d.Line(j + 1)[node] = 1-share, share

	current := slices.Repeat([]float64{h.V0}, len(l.spots))
	e := &equation{market: m, drift: guide.Drift}
	step := &leverage{target: l.target, spots: l.spots, times: []float64{0, 1}}
	e.market.Vol = market.LocalVol(step.at)
	// The first step is short enough for the mass at one node to spread without ripples.
	cell := (l.spots[node+1]/spot - 1) / l.target.At(spot, 0)
	times := fittingTimes(guide, cell*cell/4)
	for k, to := range times[1:] {
		middle := current
		for round := range rounds {
			if step.variances = [][]float64{middle, middle}; round > 0 {
				d.Undo()
			}
			d.Step(e, times[k], to)
			middle = conditionalMean(d, l.spots, y)
			for i := range middle {
				middle[i] = (middle[i] + current[i]) / 2
			}
		}
		l.times, l.variances = append(l.times, (times[k]+to)/2), append(l.variances, middle)
		dropMass(d, l.spots, len(y), guide, to)
		current = conditionalMean(d, l.spots, y)
	}
	return market.LocalVol(l.at, guide.Dates...), nil
}

// fittingTimes returns steps that grow from a first one, and meet each date.
func fittingTimes(m *model.Model, first float64) []float64 {
	const growth, leastSteps = 0.06, 150
	times := []float64{0}
	for _, date := range append(m.Merge(slices.Concat(m.Dates, m.Knots)), m.Horizon) {
		start := times[len(times)-1] // where the volatility may jump, and start ripples
		step := func(t float64) float64 {
			return min(max(first, growth*t), m.Horizon/leastSteps, m.Horizon/leastSteps/8+(t-start)/3)
		}
		for t := times[len(times)-1]; date-t > 1.4*step(t); {
			t += step(t)
			times = append(times, t)
		}
		times = append(times, date)
	}
	return times
}

// conditionalMean returns that of the variance at each spot. Where there is too little mass to tell, it is level.
func conditionalMean(d *adi.Density, spots, y []float64) []float64 {
	const thin, widest = 1e-5, 50 // shares of the greatest mass, and of the overall mean
	mass, mean, overall := make([]float64, len(spots)), make([]float64, len(spots)), 0.0
	for j, v := range y {
		for i, p := range d.Line(j) {
			p = math.Abs(p) // the mixed derivative leaves some negative masses in the tails
			mass[i], mean[i], overall = mass[i]+p, mean[i]+p*v, overall+p*v
		}
	}
	// A ripple from node to node would feed on itself through the leverage, and the scheme hardly damps it.
	mass, mean = smoothed(mass), smoothed(mean)
	peak, total := slices.Index(mass, slices.Max(mass)), 0.0
	for _, p := range mass {
		total += p
	}
	overall /= total
	for i := range mean {
		mean[i] = min(max(mean[i]/mass[i], overall/widest), overall*widest)
	}
	for _, way := range [...]int{-1, 1} {
		known := true
		for i := peak + way; i >= 0 && i < len(mean); i += way {
			if known = known && mass[i] > thin*mass[peak]; !known {
				mean[i] = mean[i-way]
			}
		}
	}
	return mean
}

func smoothed(values []float64) []float64 {
	smooth := slices.Clone(values)
	for i := 1; i+1 < len(values); i++ {
		smooth[i] = (values[i-1] + 2*values[i] + values[i+1]) / 4
	}
	return smooth
}

// dropMass moves the masses down by any dividend at a time, and keeps their mean.
func dropMass(d *adi.Density, spots []float64, lines int, m *model.Model, t float64) {
	kept, cash := 1.0, 0.0
	for _, p := range m.Market.ProportionalDividends {
		if m.Same(p.Time, t) {
			kept *= 1 - p.Fraction
		}
	}
	for _, c := range m.Market.Dividends {
		if m.Same(c.Time, t) {
			cash += c.Amount
		}
	}
	for j := 0; j < lines && (kept < 1 || cash > 0); j++ {
		line := d.Line(j)
		before := slices.Clone(line)
		clear(line)
		for i, p := range before {
			// The transpose of cubic interpolation, which leaves no ripples where the cells differ.
			x := max(kept*spots[i]-cash, spots[0])
			first := min(max(grid.Locate(spots, x)-1, 0), len(spots)-4)
			for k := range 4 {
				var unit [4]float64
				unit[k] = 1
				weight, _, _ := grid.Interpolate(spots[first:first+4], unit[:], x, 4)
				line[first+k] += weight * p
			}
		}
	}
}

// fits remembers the last few leverages, since the rows of a book share their market.
type fits struct {
	sync.Mutex
	recent []fit
}

type fit struct {
	market  market.Market
	horizon float64
	result  func() (market.Volatility, error)
}

var leverages fits

// of returns the leverage of a market, on the mesh of a base of which it may be a bump. So that one fit
// serves many expiries, whichever comes first, it runs to the next power of two.
func (f *fits) of(m, base market.Market, expiry float64) (market.Volatility, error) {
	const kept = 32
	horizon := math.Exp2(math.Ceil(math.Log2(expiry)))
	f.Lock()
	i := slices.IndexFunc(f.recent, func(old fit) bool { return old.horizon == horizon && sameMarket(&old.market, &m) })
	if i < 0 {
		f.recent = append(f.recent[max(len(f.recent)+1-kept, 0):], fit{m, horizon, sync.OnceValues(func() (market.Volatility, error) {
			guide, err := model.Compile(products.European(products.Put(base.Spot), horizon), base)
			if err != nil {
				return m.Vol, err
			}
			return fitLeverage(m, guide)
		})})
		i = len(f.recent) - 1
	}
	result := f.recent[i].result
	f.Unlock()
	return result()
}

func sameMarket(a, b *market.Market) bool {
	targetA, _ := a.Vol.LeverageTarget()
	targetB, _ := b.Vol.LeverageTarget()
	hestonA, _ := a.Vol.Heston()
	hestonB, _ := b.Vol.Heston()
	return a.Spot == b.Spot && a.Rate == b.Rate && a.Yield == b.Yield && targetA == targetB && hestonA == hestonB && a.Default == b.Default &&
		slices.Equal(a.Dividends, b.Dividends) && slices.Equal(a.ProportionalDividends, b.ProportionalDividends)
}
