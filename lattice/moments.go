package lattice

import (
	"math"
	"slices"
)

// moments describe the distribution of y = log(x/X) over time. Each slice has an entry for each date.
type moments struct {
	g *graph
	// variance is the total variance so far, with each period at its peak volatility. travel is the total
	// distance that the drift and the moving barriers have covered.
	variance, travel []float64
	// lowest and highest bound the mean of y so far, ignoring the drops, and paid is the sum of the drops so
	// far.
	lowest, highest, paid []float64
	// centre is the path of y without noise, just after any drop, and arrival the
	// same just before.
	centre, arrival []float64
	// speed is the rate at which centre moves in the period after each date.
	speed []float64
	// deviation is the standard deviation of y at the horizon, and peakVol the greatest volatility at X.
	deviation, peakVol float64
	// noiseless is set if the variance is too small for any mesh to resolve. drifting is set if drift
	// dominates diffusion and no barrier is near the mean path; the mesh then moves with centre.
	noiseless, drifting bool
}

const (
	timeSamples     = 64   // over the horizon
	knotSamples     = 8    // at the least in each period, if there are knots
	leastDeviation  = 1e-7 // of y, that a mesh is built for
	widestDomain    = 9    // standard deviations
	largestExponent = 600  // that is safe in math.Exp
)

// samples returns the middles of equal parts of a period, and the parts' length.
func (g *graph) samples(period int) (times []float64, dt float64) {
	length := g.dates[period+1] - g.dates[period]
	n := int(math.Ceil(timeSamples * length / g.Horizon))
	if len(g.knots) > 0 {
		n = max(n, knotSamples)
	}
	times = make([]float64, n)
	dt = length / float64(len(times))
	for i := range times {
		times[i] = g.dates[period] + (float64(i)+0.5)*dt
	}
	return times, dt
}

func newMoments(g *graph) *moments {
	last := g.periods()
	m := &moments{g: g}
	for _, column := range [...]*[]float64{&m.variance, &m.travel, &m.lowest, &m.highest, &m.paid, &m.centre, &m.arrival, &m.speed} {
		*column = make([]float64, last+1)
	}
	m.measureVariance()
	steady := m.measureDrift()
	swamped := m.travel[last]+m.paid[last]/g.x0 > 6*math.Sqrt(m.variance[last])
	if m.drifting = swamped && steady && finite(m.centre[last]) && !g.vol.VariesInSpace() && !g.rate.VariesInSpace() && m.pathIsClear(); m.drifting {
		clear(m.travel)
	} else {
		m.measureBarriers()
	}
	return m
}

// measureVariance counts a local volatility at its peak throughout, since the mesh
// follows its changes with x.
func (m *moments) measureVariance() {
	g := m.g
	for period := range g.periods() {
		times, _ := g.samples(period)
		peak := 0.0
		for _, t := range times {
			peak = max(peak, g.vol.at(g.x0, t))
		}
		m.peakVol = max(m.peakVol, peak)
		m.variance[period+1] = m.variance[period] + peak*peak*(g.dates[period+1]-g.dates[period])
	}
	if g.vol.VariesInSpace() {
		m.peakVol = max(m.peakVol, 0.01)
		for i, t := range g.dates {
			m.variance[i] = m.peakVol * m.peakVol * t
		}
	}
	m.deviation, m.noiseless = m.deviationAt(g.periods()), m.variance[g.periods()] < leastDeviation*leastDeviation
}

// measureDrift fills in the mean path, and reports whether the growth seems constant within each period. That
// only decides whether a moving mesh is worth using, since each step corrects for any growth that the mesh
// does not follow.
func (m *moments) measureDrift() (steady bool) {
	g, mean, steady := m.g, 0.0, true
	for period := range g.periods() {
		times, dt := g.samples(period)
		lowest, highest, fastest, centre := m.lowest[period], m.highest[period], 0.0, m.centre[period]
		for _, t := range times {
			growth, vol := g.growth.at(g.x0, t), g.vol.at(g.x0, t)
			drift := growth - vol*vol/2
			mean, centre = mean+drift*dt, centre+growth*dt
			lowest, highest, fastest = min(lowest, mean), max(highest, mean), max(fastest, math.Abs(drift))
			steady = steady && growth == g.growth.at(g.x0, g.dates[period]+dt/4)
		}
		next := period + 1
		m.lowest[next], m.highest[next], m.paid[next] = lowest, highest, m.paid[period]+g.drops[next]
		m.travel[next] = m.travel[period] + fastest*(g.dates[next]-g.dates[period])
		m.arrival[next], m.centre[next], m.speed[period] = centre, centre, g.growth.at(g.x0, times[0])
		if g.drops[next] > 0 {
			m.centre[next] = math.Log(math.Exp(centre) - g.drops[next]/g.x0)
		}
	}
	return steady
}

// measureBarriers adds to travel the distance that the levels move within four deviations of the mean.
func (m *moments) measureBarriers() {
	g, total := m.g, 0.0
	lo, hi := m.domain(g.periods(), 4)
	for period := range g.periods() {
		farthest := 0.0
		for k := range g.links {
			if !k.during(period) || !k.level.VariesInTime() {
				continue
			}
			times, dt := g.samples(period)
			at := func(t float64) float64 { return max(lo, min(hi, g.log(k.level.at(0, g.inside(period, t))))) }
			moved := 0.0
			for _, t := range times {
				moved += math.Abs(at(t+dt/2) - at(t-dt/2))
			}
			farthest = max(farthest, moved)
		}
		total += farthest
		m.travel[period+1] += total
	}
}

// pathIsClear reports whether every continuous barrier stays far from the path
// without noise. It only chooses the mesh: a moving one applies every barrier at every step too.
func (m *moments) pathIsClear() bool {
	g := m.g
	margin := (g.deviations(math.Inf(1)) + 1) * m.deviation * m.magnification(g.periods())
	for k := range g.links {
		for period := k.start; k.during(period); period++ {
			times, _ := g.samples(period)
			least, most := math.Inf(1), math.Inf(-1)
			for _, t := range append(times, g.dates[period], g.dates[period+1]) {
				gap := g.log(k.level.at(0, g.inside(period, t))) - m.path(period, t)
				least, most = min(least, gap), max(most, gap)
			}
			if least < margin && most > -margin {
				return false
			}
		}
	}
	return true
}

// path returns y without noise at a time in a period.
func (m *moments) path(period int, t float64) float64 {
	part := (t - m.g.dates[period]) / (m.g.dates[period+1] - m.g.dates[period])
	return m.centre[period] + part*(m.arrival[period+1]-m.centre[period])
}

// magnification returns how much the drops up to a date widen a deviation of y.
func (m *moments) magnification(date int) float64 {
	fall := 0.0
	for i := range date + 1 {
		fall += m.arrival[i] - m.centre[i]
	}
	return math.Exp(fall)
}

// deviationAt returns the standard deviation of y at a date.
func (m *moments) deviationAt(date int) float64 {
	return max(math.Sqrt(m.variance[date]), leastDeviation)
}

// share returns the part of the whole variance that falls in a period.
func (m *moments) share(period int) float64 {
	return (m.variance[period+1] - m.variance[period]) / (m.deviation * m.deviation)
}

// domain returns the truncated domain in y up to a date: the range of the mean, widened by some standard
// deviations. The top is raised by the variance, for values that grow like x.
func (m *moments) domain(date int, deviations float64) (lo, hi float64) {
	d := m.deviationAt(date)
	lo, hi = m.lowest[date]-deviations*d, m.highest[date]+d*d+deviations*d
	if m.paid[date] > 0 {
		// Near 0 values are linear in x, so the range need not follow the drops there.
		lo = math.Log(max(math.Exp(lo)-m.paid[date]/m.g.x0, math.Exp(min(lo-1, m.g.lowestLevel()-5))))
	}
	return lo, hi
}

// lowestLevel returns the least y of any level or declared break, and at most 0.
func (g *graph) lowestLevel() float64 {
	places := []float64{g.x0}
	for _, l := range g.layers {
		breaks, _ := l.Terminal.Breaks()
		places = append(places, breaks...)
	}
	for k := range g.links {
		places = append(places, k.level.At(0, g.dates[k.start]))
	}
	return g.log(slices.Min(slices.DeleteFunc(places, func(x float64) bool { return !(x > 0) })))
}
