package lattice

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// pin is a value of x that should be a node.
type pin struct {
	x float64
	// corner is set if an obstacle or the volatility breaks here, so that values
	// may keep a kink.
	corner bool
}

// choosePins lists the corners, then the fixed continuous levels, nearest first,
// and failing those one point that keeps the mesh still as X changes.
func (p *plan) choosePins() {
	if p.drifting || p.exactPath() {
		p.pins = []pin{{x: p.Process.X}}
		return
	}
	_, lo, hi := p.reach(len(p.dates)-1, 5)
	add := func(corner bool, xs ...float64) {
		for _, x := range xs {
			if y := p.log(x); y > lo && y < hi {
				p.addPin(pin{x, corner})
			}
		}
	}
	for _, k := range p.links {
		if level, fixed := k.Barrier.Level.AsConstant(); fixed && k.dates == nil {
			add(false, level)
		}
	}
	for _, l := range p.layers {
		if l.Lower.Continuous() {
			// A value cannot rest on the convex kink of a ramp.
			if _, _, ramp := l.Lower.Value.AsRamp(); !ramp {
				add(true, l.lowerBreaks...)
			}
		}
		if l.Upper.Continuous() {
			add(true, l.upperBreaks...)
		}
		add(true, l.meetings...)
	}
	add(true, p.volBreaks...)
	slices.SortStableFunc(p.pins, func(a, b pin) int {
		switch {
		case a.corner == b.corner:
			return cmp.Compare(math.Abs(p.log(a.x)), math.Abs(p.log(b.x)))
		case a.corner:
			return -1
		}
		return 1
	})
	if len(p.pins) == 0 {
		add(false, p.layers[0].terminalBreaks...)
		add(false, p.Process.X)
		p.pins = append(p.pins, pin{x: p.Process.X})[:1]
	}
}

// cornersMissed reports whether a binomial walk leaves a corner between nodes.
func (p *plan) cornersMissed() bool {
	return p.Walk == CRR && p.pins[0].corner || len(p.pins) > 1 && p.pins[1].corner
}

func (p *plan) addPin(n pin) {
	for i, old := range p.pins {
		if sameBreak(old.x, n.x) {
			p.pins[i].corner = old.corner || n.corner
			return
		}
	}
	p.pins = append(p.pins, n)
}

// exactPath reports whether there is too little noise for a mesh to see.
func (p *plan) exactPath() bool { return p.variance[len(p.dates)-1] < leastSpread*leastSpread }

// nearby returns the distances in y from X to the nearest level above and the
// nearest below, of those watched in the first stage or, if early, on the date
// that ends it.
func (p *plan) nearby(early bool) (above, below float64) {
	above, below = math.Inf(1), math.Inf(1)
	for l, k := range p.links {
		var y float64
		switch {
		case k.Barrier.Kind == boundary.Date:
			continue
		case early && (k.on(1) || k.during(0) || k.during(1)):
			y = p.log(p.level(l, k, p.dates[1])+p.drops[1]) - p.arrival[1]
		case !early && k.during(0):
			y = p.log(p.level(l, k, 0))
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

// detail returns the width in y of the finest feature that today's value
// depends on: a corridor about X, or what the first date does near X.
func (p *plan) detail() float64 {
	above, below := p.nearby(false)
	width := (above + below) / 2
	if len(p.dates) > 2 && !p.exactPath() {
		above, below = p.nearby(true)
		width = min(width, max(1.5*math.Sqrt(p.variance[1]), min(above, below)/3))
	}
	return width
}

// chooseGrafts plans the adaptive mesh of Figlewski and Gao (1999). Each graft
// halves the spacing and quarters the step over the last quarter of the time
// that remains, on the few nodes that can still be reached from X.
func (p *plan) chooseGrafts() {
	const forNearness, most = 3, 12
	if p.exactPath() {
		return
	}
	above, below := p.nearby(false)
	nearest, detail, spread := min(above, below), p.detail(), p.spread()
	if len(p.dates) > 2 {
		detail = min(detail, 4*math.Sqrt(p.variance[1]))
	}
	t := p.Horizon / 16
	for n := 0; n < most; n, spread, t = n+1, spread/2, t/4 {
		// A date soon after will serve, and saves a stage.
		at, next := t, slices.IndexFunc(p.dates, func(d float64) bool { return d >= t })
		if p.dates[next] < 2*t {
			at = p.dates[next]
		} else {
			next--
		}
		wanted := n < forNearness && nearest < spread/4 || detail < spread/2
		if !wanted || !p.drifting && p.paid[next]/p.Process.X > 16*spread {
			break
		}
		p.grafts = append(p.grafts, at)
	}
	if len(p.grafts) > 0 {
		p.setDates(append(p.dates, p.grafts...))
		p.measure()
	}
}

// depth returns how many times the mesh of a stage is halved.
func (p *plan) depth(stage int) int {
	n, middle := 0, (p.dates[stage]+p.dates[stage+1])/2
	for n < len(p.grafts) && middle < p.grafts[n] {
		n++
	}
	return n
}

// need is a least number of steps, and what calls for it.
type need struct {
	steps float64
	cause string
}

func (n *need) raise(steps float64, cause string) {
	if steps > n.steps {
		*n = need{steps, cause}
	}
}

// soundSize returns the fewest steps that make a tree at all.
func (p *plan) soundSize() need {
	spread, travel := p.spread(), p.travel[len(p.dates)-1]
	n := need{1, "the horizon"}
	n.raise(2*travel*travel/(spread*spread), "drift so much greater than the volatility")
	n.raise(6*spread*spread, "so much variance")
	for _, k := range p.links {
		if k.Barrier.Parisian > 0 {
			n.raise(3*p.Horizon/k.Barrier.Parisian, "so short a Parisian stay")
		}
	}
	return n
}

// tellingSize returns the fewest steps at which a tree sees every feature of the
// problem, so that its distance from other trees tells of its error.
func (p *plan) tellingSize() need {
	n, spread := p.soundSize(), p.spread()
	n.steps = max(2*n.steps, 16)
	n.raise(1.5*float64(len(p.dates)-1), "so many dates")
	across := func(width float64) float64 { return 3 * spread * spread / (width * width) }
	for stage := 1; stage < len(p.dates)-1; stage++ {
		if p.depth(stage) == 0 && !p.exactPath() {
			n.raise(min(0.5*p.Horizon/(p.dates[stage+1]-p.dates[stage]), 256), "dates so close together")
		}
	}
	n.raise(math.Ldexp(across(p.detail()), -2*len(p.grafts)), "a level so near the start")
	for i, a := range p.pins {
		for _, b := range p.pins[:i] {
			if a.corner || b.corner {
				n.raise(min(across(math.Log(a.x/b.x)), 4096), "levels so close together")
			}
		}
	}
	n.raise(min(across(p.narrowestCorridor()), 1024), "so narrow a corridor")
	return n
}

// narrowestCorridor returns the least width in y between fixed down and up levels of
// one layer that are watched only later. Trees that all step over it would agree.
func (p *plan) narrowestCorridor() float64 {
	width := math.Inf(1)
	for _, l := range p.layers {
		below, above := 0.0, math.Inf(1)
		for i := range l.Links {
			b := &l.Links[i].Barrier
			switch level, fixed := b.Level.AsConstant(); {
			case !fixed || b.Parisian > 0 || !b.Discrete() && b.Window.Start == 0:
			case b.Kind == boundary.Down:
				below = max(below, level)
			case b.Kind == boundary.Up:
				above = min(above, level)
			}
		}
		if below < above {
			width = min(width, math.Log(above/below))
		}
	}
	return width
}

// fitted returns the size of the tree made for a number of steps: if there are
// many dates, the least at which a typical stage is a whole number of steps.
func (p *plan) fitted(steps float64) float64 {
	if len(p.dates)-len(p.grafts) < 4 || p.exactPath() {
		return steps
	}
	var shares []float64
	for stage := range len(p.dates) - 1 {
		if p.depth(stage) == 0 {
			shares = append(shares, p.share(stage))
		}
	}
	slices.Sort(shares)
	typical := shares[len(shares)/2]
	if typical*steps < 1 {
		return steps
	}
	return math.Ceil(typical*steps-1e-6) / typical
}

// share returns the part of the whole variance that falls in a stage.
func (p *plan) share(stage int) float64 {
	spread := p.spread()
	return (p.variance[stage+1] - p.variance[stage]) / (spread * spread)
}

// pace is how a stage is divided, latest first: some odd steps, then full ones.
type pace struct {
	odd  []float64
	full int
	dt   float64
}

func (p *plan) pace(stage int, size float64) pace {
	length := p.dates[stage+1] - p.dates[stage]
	if p.binomial() {
		dt := p.Horizon / size
		c := pace{full: int(length/dt + 1e-6), dt: dt}
		rest := length - float64(c.full)*dt
		if !p.NoSmoothing && c.full > 0 {
			// Half steps may stay in place, which mixes the odd and even nodes.
			c.odd, c.full = []float64{dt / 2, dt / 2}, c.full-1
		}
		if rest > 1e-6*dt || c.full+len(c.odd) == 0 {
			c.odd = append(c.odd, rest)
		}
		return c
	}
	depth := p.depth(stage)
	byTime := length / p.Horizon
	if !p.exactPath() {
		byTime /= 2
	}
	steps := math.Ldexp(size*max(p.share(stage), byTime), 2*depth)
	steps = max(steps, 2*(p.travel[stage+1]-p.travel[stage])/math.Ldexp(p.spacing(size), -depth))
	full := max(1, math.Ceil(steps-1e-6))
	return pace{full: int(full), dt: length / full}
}

// binomial reports whether full steps have two branches. A mesh that moves with
// the drift has three, whatever the walk.
func (p *plan) binomial() bool { return p.Walk != Trinomial && !p.drifting && !p.exactPath() }

// spacing returns the distance in y between the nodes of a tree. Ritchken's
// stretch is √3, at which a step has the kurtosis of a normal variable.
func (p *plan) spacing(size float64) float64 {
	deviation := p.spread() / math.Sqrt(size)
	switch {
	case !p.binomial():
		return math.Sqrt(3) * deviation
	case p.Walk == Anchored:
		return math.Hypot(deviation, p.travel[len(p.dates)-1]/size) // AitSahlia et al., eq. 11
	}
	return deviation
}
