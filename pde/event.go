package pde

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// event is a date being crossed in one job.
type event struct {
	*task
	t float64
	drop
	moved []float64 // where the drop leaves each node, were there no stop at 0
}

// drop is how far x falls on a date: by the fraction, and then by the shift.
type drop struct{ fraction, shift float64 }

func (p *Problem) dropOn(c timeline.Line, t float64) (d drop) {
	for _, s := range p.Shifts {
		if c.Same(s.Time, t) {
			d.shift += s.Amount
		}
	}
	for _, s := range p.Scalings {
		if c.Same(s.Time, t) {
			d.fraction += (1 - d.fraction) * s.Fraction
		}
	}
	return d
}

func (d drop) drops() bool { return d.shift > 0 || d.fraction > 0 }

func (d drop) dropped(x float64) float64 { return x - float64(d.fraction*x) - d.shift }

// event returns the date at the end of the present period.
func (tk *task) event() event {
	e := event{task: tk, t: tk.period.End, drop: tk.problem.dropOn(tk.Line, tk.period.End), moved: tk.x}
	if e.drops() {
		tk.shifted = tk.shifted[:0]
		for _, x := range tk.x {
			tk.shifted = append(tk.shifted, e.dropped(x))
		}
		e.moved = tk.shifted
	}
	return e
}

// cross takes every solution of a job from just after its period's end to just before.
func (b *batch) cross(tk *task) {
	e := tk.event()
	if len(tk.problem.Jumps) > 0 {
		tk.coefficients(tk.time, tk.diffusion, tk.drift, tk.decay) // for collapse
	}
	if tk.net != nil {
		b.crossNetwork(e)
		return
	}
	for _, ln := range tk.fields {
		if entered := &b.entered[ln.field]; ln.undisturbed(e) {
			if b.hold(entered, ln, ln.values, e); e.t == e.Horizon {
				b.current.copyFrom(entered)
				e.collapse(&b.current)
				ln.scatter(ln.values.now, b.current.left)
			}
			continue
		}
		b.hold(&b.current, ln, ln.values, e)
		b.takeAll(&b.current, ln, e, ln.terms.Links)
		if ln.field+1 < len(tk.fields) || len(tk.clocks) > 0 {
			b.entered[ln.field].copyFrom(&b.current)
		}
		b.store(&b.current, ln, ln.values, e)
	}
	for _, c := range tk.clocks {
		b.crossClock(c, e)
	}
}

// undisturbed reports whether a field is the same just before a date as on it.
func (ln *lane) undisturbed(e event) bool {
	f := ln.terms
	return len(f.Links) == 0 && !e.drops() && f.Ceiling == nil && (f.Floor == nil || f.Floor.Continuous() && !f.Floor.Value.VariesInTime())
}

// hold sets u to the value of a solution on the date, at the moved nodes, if no link
// fires. Where the lane has no values, one will.
func (b *batch) hold(u *line, ln *lane, v *vector, e event) {
	u.resize(len(e.x))
	switch clear(u.left); {
	case e.t == e.Horizon:
		f := ln.terms
		if smoothed := u.sample(ln, TermFinal, f.Final, e.moved, e.t, true); !smoothed && f.Ceiling == nil && f.Floor != nil && f.Floor.Value == f.Final && !f.Final.VariesInTime() {
			return
		}
	case !e.drops():
		ln.gather(u.left, v.now)
		copy(u.right, u.left)
	default:
		for j := ln.first; j < len(e.x) && e.moved[max(j-2, 0)] <= e.x[ln.last]; j++ {
			if ln.first == 0 || e.moved[min(j+2, len(e.x)-1)] >= e.x[ln.first] {
				u.left[j] = ln.interpolate(v.now, max(e.moved[j], 0), e.After(e.t))
			}
		}
		copy(u.right, u.left)
	}
	b.project(u, ln, e, false)
}

// takeAll applies the links that are watched on the date, the first prevailing. One that
// is watched continuously fires as it is on the date, or else as it is just after.
func (b *batch) takeAll(u *line, ln *lane, e event, links []Link) {
	for i := range slices.Backward(links) {
		link := &links[i]
		date, watched := e.Watches(&link.Barrier, e.t)
		if !watched || hasClock(&link.Barrier) || link.Barrier.Kind == boundary.Touch {
			continue
		}
		if _, later := e.Watches(&link.Barrier, e.After(e.t)); later && link.immediate() {
			b.take(u, ln, e, link, link.Barrier.Kind, e.After(e.t))
			if !jumps(e.Line, link.Barrier.Level, e.t, e.After(e.t)) && !jumps(e.Line, link.Value, e.t, e.After(e.t)) {
				continue
			}
		}
		b.take(u, ln, e, link, link.Barrier.Kind, date)
	}
}

// take sets u to the value of a link wherever a barrier of the given kind fires.
func (b *batch) take(u *line, ln *lane, e event, link *Link, kind boundary.Kind, date float64) {
	level := math.Inf(-1)
	if kind == boundary.Date {
		kind = boundary.Up
	} else {
		level = e.checked(ln.field, TermLevel, 0, date, link.Barrier.Level.At(0, ownDate(e.Line, link.Barrier.Level, date)))
	}
	var target *line
	if link.To != Nowhere {
		target = &b.entered[link.To]
	}
	u.overwrite(e.moved, kind, level, e.checked(ln.field, TermLinkValue, level, date, link.Value.At(0, ownDate(e.Line, link.Value, date))), target)
}

// store makes u, within the obstacles that hold just before the date, a solution's values.
func (b *batch) store(u *line, ln *lane, v *vector, e event) {
	b.project(u, ln, e, true)
	e.collapse(u)
	ln.scatter(v.now, u.left)
}

// project applies a field's ceiling and then its floor: the continuous ones just
// before the date, or all that hold on it.
func (b *batch) project(u *line, ln *lane, e event, justBefore bool) {
	for i, o := range [...]*boundary.Obstacle{ln.terms.Ceiling, ln.terms.Floor} {
		x := e.moved
		date, holds := e.Holds(o, e.t)
		switch {
		case justBefore && o.Continuous():
			x, date = e.x, e.Before(e.t)
		case justBefore || !holds || o.Continuous() && e.t != e.Horizon && !o.Value.VariesInTime():
			continue
		}
		b.scratch.sample(ln, [...]Term{TermCeiling, TermFloor}[i], o.Value, x, ownDate(e.Line, o.Value, date), false)
		u.project(x, &b.scratch, float64(2*i-1))
	}
}
