package pde

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/kernel"
)

// Integral is a term of the equation that reads a field at all the nodes of one mesh, as that of a
// jump-diffusion does. It is given the value of entering the field, so beyond a barrier that of its link.
//
// It is explicit: a step takes it as a source, extrapolated from the two steps before, so that the solves
// stay tridiagonal (Salmi and Toivanen 2014). That is stable if a step is under half the mean time between jumps.
type Integral interface {
	// Apply sets dst to the term for the values u. The length of work is that which Work returns.
	Apply(dst, u, work []float64)
	Work() int
}

// integralTerm is the integral of one solution in every lane of a system.
type integralTerm struct {
	// latest is that of the present values, and slope its change over the last step.
	latest, slope []row
	source        []row // for the step in hand
	known         uint8 // a bit for each lane in which latest was found since the last date
}

// integrate finds the integral of every solution, at the end of a step or as a period begins.
func (b *batch) integrate(newPeriod bool) {
	for _, sys := range b.systems {
		for _, v := range sys.vectors {
			if v.integral.latest == nil {
				v.integral = integralTerm{latest: sys.newRows(), slope: sys.newRows(), source: sys.newRows()}
			}
			if newPeriod {
				v.integral.known = 0
			}
		}
		for _, ln := range sys.live {
			for in, v := range ln.solutions {
				b.integrateLane(in, v)
			}
		}
	}
}

func (b *batch) integrateLane(ln *lane, v *vector) {
	u, term := &b.current, &v.integral
	if ln.net != nil {
		ln.enterNetwork(u, v)
	} else {
		ln.enter(u)
	}
	u.collapse(ln.x)
	b.integral = resized(b.integral, len(ln.x)+ln.operator.Work())
	ln.operator.Apply(b.integral[:len(ln.x)], u.left, b.integral[len(ln.x):])

	r, l, weight := ln.row(ln.first), ln.index&(kernel.Lanes-1), float64(term.known>>ln.index&1)
	for _, value := range b.integral[ln.first : ln.last+1] {
		term.latest[r][l], term.slope[r][l] = value, weight*(value-term.latest[r][l])
		r += ln.dir
	}
	term.known |= 1 << ln.index
}

// enter sets u to the value of entering a field that is not in a network, and keeps it for later fields.
func (ln *lane) enter(u *line) {
	u.resize(len(ln.x))
	if ln.count() < len(ln.x) {
		clear(u.left)
	}
	ln.gather(u.left, ln.values.now)
	copy(u.right, u.left)
	for i := range slices.Backward(ln.terms.Links) {
		l := &ln.terms.Links[i]
		if _, watched := ln.Watches(&l.Barrier, ln.middle()); !watched || !l.immediate() || l.Barrier.Kind == boundary.Touch {
			continue
		}
		var target *line
		if l.To != Nowhere {
			target = &ln.entered[l.To]
		}
		level := ln.checked(ln.field, TermLevel, 0, ln.time, l.Barrier.Level.At(0, ln.time))
		u.overwrite(ln.x, l.Barrier.Kind, level, ln.checked(ln.field, TermLinkValue, level, ln.time, l.Value.At(0, ln.time)), target)
	}
	if ln.field+1 < len(ln.entered) {
		ln.entered[ln.field].copyFrom(u)
	}
}

// enterNetwork is enter for a layer of a network, or of one of its clocks. A clock runs on through a jump that
// stays beyond its level.
func (ln *lane) enterNetwork(u *line, v *vector) {
	n := ln.net
	now, from := n.moment(ln.time), step{field: ln.field, variable: ln.layer.variable, timed: ln.clock != nil}
	if ln.clock == nil && !slices.ContainsFunc(ln.terms.Links, func(l Link) bool { return l.immediate() }) {
		u.resize(len(ln.x))
		ln.gather(u.left, v.now)
		copy(u.right, u.left)
		return
	}
	if ln.clock != nil {
		n.running = timer{clock: ln.clock, in: ln, values: v, t: ln.time}
		n.timer = &n.running
	}
	n.cells.project(u, ln.x, ln.first, ln.last, func(cell int, share float64) outcome {
		n.point = ln.point(cell, share)
		return n.walk(now, from)
	})
	n.timer = nil
	ln.fail(n.err)
}

// extrapolate sets the source of every solution to its integral a share of the way through the step.
func (b *batch) extrapolate(share float64) {
	s := &b.sweep
	for _, sys := range b.systems {
		s.Active, s.Alpha, s.Beta = sys.width, kernel.Everywhere(1), row{}
		for _, ln := range sys.solved() {
			if ln.lastStep > 0 {
				s.Beta[ln.index] = share * ln.step / ln.lastStep
			}
		}
		for _, v := range sys.vectors {
			if v.users != 0 && len(sys.live) > 0 {
				s.A, s.B, s.X = v.integral.latest, v.integral.slope, v.integral.source
				b.sweeps.Blend(s)
			}
		}
		for _, ln := range sys.live {
			if ln.floor != nil && ln.clock == nil && !ln.terms.Floor.Value.VariesInTime() {
				b.loadFloor(ln, false, false)
			}
		}
	}
}
