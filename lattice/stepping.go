package lattice

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// stepping gives the time steps and the spacing of a tree of any size.
type stepping struct {
	m    *moments
	tree Tree
	// levels are the dates, descending, before which the adaptive mesh is halved again.
	levels []float64
	// binomial is set if full steps have two branches. A mesh that moves with the
	// drift has three, whatever the walk.
	binomial bool
}

// nearby returns the distances in y from X to the nearest level above and the
// nearest below, of those watched in the first period or, if early, on the date
// that ends it.
func (m *moments) nearby(early bool) (above, below float64) {
	g := m.g
	above, below = math.Inf(1), math.Inf(1)
	for k := range g.links {
		var y float64
		switch {
		case k.Barrier.Kind == boundary.Date:
			continue
		case early && (g.on(k, 1) || k.during(0) || k.during(1)):
			y = g.log(k.level.at(0, g.dates[1])+g.drops[1]) - m.arrival[1]
		case !early && k.during(0):
			y = g.log(k.level.at(0, 0))
		default:
			continue
		}
		if y > 0 {
			above = min(above, y)
		} else {
			below = min(below, -y)
		}
	}
	return above, below
}

// finestScale returns the width in y of the finest feature that today's value depends on: a corridor about X,
// or a kink or level near X on the first date.
func (m *moments) finestScale() float64 {
	above, below := m.nearby(false)
	width := (above + below) / 2
	if m.g.periods() > 1 && !m.noiseless {
		above, below = m.nearby(true)
		width = min(width, max(1.5*math.Sqrt(m.variance[1]), min(above, below)/3))
		if m.g.tailsMatter() {
			width = min(width, math.Sqrt(m.variance[1])/2)
		}
	}
	return width
}

// adaptiveLevels plans the adaptive mesh of Figlewski and Gao (1999). Each level
// halves the spacing and quarters the step over the last quarter of the time
// that remains, on the few nodes that can still be reached from X.
func adaptiveLevels(m *moments) (levels []float64) {
	const forNearness, most = 3, 12
	g := m.g
	nearest, scale, deviation := math.Min(m.nearby(false)), m.finestScale(), m.deviation
	if g.periods() > 1 {
		scale = min(scale, 4*math.Sqrt(m.variance[1]))
	}
	for t := g.Horizon / 16; len(levels) < most && !m.noiseless; deviation, t = deviation/2, t/4 {
		// A date soon after will serve, and saves a period.
		at, next := t, slices.IndexFunc(g.dates, func(d float64) bool { return d >= t })
		if g.dates[next] < 2*t {
			at = g.dates[next]
		} else {
			next--
		}
		wanted := len(levels) < forNearness && nearest < deviation/4 || scale < deviation/2
		if !wanted || !m.drifting && m.paid[next]/g.x0 > 16*deviation {
			break
		}
		levels = append(levels, at)
	}
	return levels
}

// depth returns how many times the mesh of a period is halved.
func (s *stepping) depth(period int) int {
	n, middle := 0, (s.m.g.dates[period]+s.m.g.dates[period+1])/2
	for n < len(s.levels) && middle < s.levels[n] {
		n++
	}
	return n
}

// alignedSize returns the size of the tree to use for a number of steps. With many dates, it is raised until
// the median period takes a whole number of steps.
func (s *stepping) alignedSize(steps float64) float64 {
	if s.m.g.periods()-len(s.levels) < 3 || s.m.noiseless {
		return steps
	}
	var shares []float64
	for period := range s.m.g.periods() {
		if s.depth(period) == 0 {
			shares = append(shares, s.m.share(period))
		}
	}
	slices.Sort(shares)
	typical := shares[len(shares)/2]
	if typical*steps < 1 {
		return steps
	}
	return math.Ceil(typical*steps-sliver) / typical
}

// division lists the steps of a period, latest first: a few of irregular length, and then full steps of
// length dt.
type division struct {
	odd  []float64
	full int
	dt   float64
}

// step returns the length of a step, and its early end in a period that begins at start.
func (d *division) step(i int, start float64) (t, dt float64) {
	if i >= len(d.odd) {
		return start + float64(len(d.odd)+d.full-1-i)*d.dt, d.dt
	}
	t = start + float64(d.full)*d.dt
	for _, earlier := range d.odd[i+1:] {
		t += earlier
	}
	return t, d.odd[i]
}

// divide returns the steps of a period in a tree of the given size.
func (s *stepping) divide(period int, size float64) division {
	m, g := s.m, s.m.g
	length := g.dates[period+1] - g.dates[period]
	if s.binomial {
		dt := g.Horizon / size
		d := division{full: int(length/dt + sliver), dt: dt}
		rest := length - float64(d.full)*dt
		if !s.tree.NoSmoothing && d.full > 0 {
			// Half steps may stay in place, which mixes the odd and even nodes.
			d.odd, d.full = []float64{dt / 2, dt / 2}, d.full-1
		}
		if rest > sliver*dt || d.full+len(d.odd) == 0 {
			d.odd = append(d.odd, rest)
		}
		return d
	}
	depth, byTime := s.depth(period), length/g.Horizon
	if !m.noiseless {
		byTime /= 2
	}
	steps := math.Ldexp(size*max(m.share(period), byTime), 2*depth)
	if len(g.knots) > 0 {
		steps = max(steps, size/float64(g.periods())) // so that every span is refined
	}
	steps = max(steps, 2*(m.travel[period+1]-m.travel[period])/math.Ldexp(s.spacing(size), -depth))
	full := max(1, math.Ceil(steps-sliver))
	return division{full: int(full), dt: length / full}
}

// spacing returns the distance in y between the nodes of a tree. Ritchken's
// stretch is √3, at which a step has the kurtosis of a normal variable.
func (s *stepping) spacing(size float64) float64 {
	deviation := s.m.deviation / math.Sqrt(size)
	switch {
	case !s.binomial:
		return math.Sqrt(3) * deviation
	case s.tree.Walk == Anchored:
		return math.Hypot(deviation, s.m.travel[s.m.g.periods()]/size) // AitSahlia et al., eq. 11
	}
	return deviation
}
