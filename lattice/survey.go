package lattice

import (
	"math"
	"slices"
)

// survey is where the process goes, in y = log(x/X). Each slice is by date.
type survey struct {
	// variance accrues at each stage's peak rate, and travel is the distance that
	// the drift and the barriers cover.
	variance, travel []float64
	// lowest and highest bound the mean of y so far, without the drops; paid is
	// their sum so far.
	lowest, highest, paid []float64
	// centre is the path of y without noise, just after any drop, and arrival the
	// same just before.
	centre, arrival []float64
	// drifting is set if drift swamps noise and no barrier is near the path. The
	// mesh then moves with centre.
	drifting bool
	// peakVol is the greatest volatility at X.
	peakVol float64
}

const (
	surveySamples = 64
	leastSpread   = 1e-7 // the least standard deviation of y that a mesh is built for
	widestReach   = 9    // standard deviations
)

// samples returns the middles of equal parts of a stage, and the parts' length.
func (p *plan) samples(stage int) (times []float64, dt float64) {
	length := p.dates[stage+1] - p.dates[stage]
	times = make([]float64, int(math.Ceil(surveySamples*length/p.Horizon)))
	dt = length / float64(len(times))
	for i := range times {
		times[i] = p.dates[stage] + (float64(i)+0.5)*dt
	}
	return times, dt
}

func (p *plan) growth(t float64) float64 {
	return p.read(&p.Process.Growth, nil, "Growth", p.Process.X, t)
}

// measure fills the survey.
func (p *plan) measure() {
	n := len(p.dates)
	column := func() []float64 { return make([]float64, n) }
	p.survey = survey{
		variance: column(), travel: column(), lowest: column(), highest: column(),
		paid: column(), centre: column(), arrival: column(),
	}
	p.measureVariance()
	mean, steady := 0.0, true
	for stage := range n - 1 {
		times, dt := p.samples(stage)
		lowest, highest, fastest, centre := p.lowest[stage], p.highest[stage], 0.0, p.centre[stage]
		for _, t := range times {
			growth, vol := p.growth(t), p.vol(&p.Process, p.Process.X, t)
			drift := growth - vol*vol/2
			mean, centre = mean+drift*dt, centre+growth*dt
			lowest, highest, fastest = min(lowest, mean), max(highest, mean), max(fastest, math.Abs(drift))
			steady = steady && growth == p.growth(p.dates[stage]+dt/4)
		}
		next := stage + 1
		p.lowest[next], p.highest[next], p.paid[next] = lowest, highest, p.paid[stage]+p.drops[next]
		p.travel[next] = p.travel[stage] + fastest*(p.dates[next]-p.dates[stage])
		p.arrival[next], p.centre[next] = centre, centre
		if p.drops[next] > 0 {
			p.centre[next] = math.Log(math.Exp(centre) - p.drops[next]/p.Process.X)
		}
	}
	swamped := p.travel[n-1]+p.paid[n-1]/p.Process.X > 6*math.Sqrt(p.variance[n-1])
	p.drifting = swamped && steady && finite(p.centre[n-1]) && !p.Process.Vol.VariesInSpace() && p.pathIsClear()
	if p.drifting {
		clear(p.travel)
	} else {
		p.measureBarriers()
	}
}

// measureVariance fills variance and peakVol. A local volatility counts at its
// peak throughout, and the mesh follows its changes with x.
func (p *plan) measureVariance() {
	local := p.Process.Vol.VariesInSpace()
	for stage := range len(p.dates) - 1 {
		times, _ := p.samples(stage)
		peak := 0.0
		for _, t := range times {
			peak = max(peak, p.vol(&p.Process, p.Process.X, t))
		}
		p.peakVol = max(p.peakVol, peak)
		p.variance[stage+1] = p.variance[stage] + peak*peak*(p.dates[stage+1]-p.dates[stage])
	}
	if local {
		p.peakVol = max(p.peakVol, 0.01)
		for i, t := range p.dates {
			p.variance[i] = p.peakVol * p.peakVol * t
		}
	}
}

// measureBarriers adds to travel the distance that levels move within reach.
func (p *plan) measureBarriers() {
	_, lo, hi := p.reach(len(p.dates)-1, 4)
	total := 0.0
	for stage := range len(p.dates) - 1 {
		farthest := 0.0
		for l, k := range p.links {
			if !k.during(stage) || !k.Barrier.Level.VariesInTime() {
				continue
			}
			times, dt := p.samples(stage)
			at := func(t float64) float64 { return max(lo, min(hi, p.log(p.level(l, k, p.inside(stage, t))))) }
			moved := 0.0
			for _, t := range times {
				moved += math.Abs(at(t+dt/2) - at(t-dt/2))
			}
			farthest = max(farthest, moved)
		}
		total += farthest
		p.travel[stage+1] += total
	}
}

// pathIsClear reports whether every continuous barrier stays out of reach of the
// path without noise.
func (p *plan) pathIsClear() bool {
	spread, _, _ := p.reach(len(p.dates)-1, 0)
	margin := (widestReach + 1) * spread * p.magnification(len(p.dates)-1)
	for l, k := range p.links {
		for stage := k.start; stage < k.end && k.dates == nil; stage++ {
			times, _ := p.samples(stage)
			least, most := math.Inf(1), math.Inf(-1)
			for _, t := range append(times, p.dates[stage], p.dates[stage+1]) {
				gap := p.log(p.level(l, k, p.inside(stage, t))) - p.path(stage, t)
				least, most = min(least, gap), max(most, gap)
			}
			if least < margin && most > -margin {
				return false
			}
		}
	}
	return true
}

// path returns y without noise at a time in a stage.
func (p *plan) path(stage int, t float64) float64 {
	part := (t - p.dates[stage]) / (p.dates[stage+1] - p.dates[stage])
	return p.centre[stage] + part*(p.arrival[stage+1]-p.centre[stage])
}

// magnification returns how much the drops up to a date widen a spread in y.
func (p *plan) magnification(date int) float64 {
	fall := 0.0
	for i := range date + 1 {
		fall += p.arrival[i] - p.centre[i]
	}
	return math.Exp(fall)
}

// log returns y for a value of x, or −∞ if that is not positive.
func (p *plan) log(x float64) float64 { return math.Log(max(x, 0) / p.Process.X) }

// spread returns the standard deviation of y at the horizon.
func (p *plan) spread() float64 { return max(math.Sqrt(p.variance[len(p.dates)-1]), leastSpread) }

// reach returns the standard deviation of y at a date, and the range that y
// keeps until then, give or take that many deviations. The top allows for values
// that grow like x.
func (p *plan) reach(date int, deviations float64) (spread, lo, hi float64) {
	spread = math.Sqrt(p.variance[date])
	if date == len(p.dates)-1 {
		spread = p.spread()
	}
	lo, hi = p.lowest[date]-deviations*spread, p.highest[date]+spread*spread+deviations*spread
	if p.paid[date] > 0 {
		// Near 0 values are linear in x, so the range need not follow the drops there.
		lo = math.Log(max(math.Exp(lo)-p.paid[date]/p.Process.X, math.Exp(min(lo-1, p.lowestLevel()-5))))
	}
	return spread, lo, hi
}

// lowestLevel returns the least y of any level or known break, and at most 0.
func (p *plan) lowestLevel() float64 {
	least := p.Process.X
	for _, l := range p.layers {
		breaks, _ := l.Terminal.Breaks()
		for i := range l.links {
			breaks = append(slices.Clip(breaks), l.links[i].Barrier.Level.At(0, p.dates[l.links[i].start]))
		}
		for _, x := range breaks {
			if x > 0 {
				least = min(least, x)
			}
		}
	}
	return p.log(least)
}
