package pde

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
)

// event is a date being crossed in one lane.
type event struct {
	*lane
	t     float64
	final bool      // the date is the horizon
	shift float64   // how far x drops on it
	moved []float64 // where that leaves each node, were there no stop at 0
}

// cross takes every sheet of a lane from just after a date to just before it.
func (b *batch) cross(ln *lane, t float64) {
	e := event{lane: ln, t: t, final: t == ln.horizon, moved: ln.x}
	for _, s := range ln.problem.Shifts {
		if math.Abs(s.Time-t) <= ln.near {
			e.shift += s.Amount
		}
	}
	if e.shift > 0 {
		b.moved = resized(b.moved, len(ln.x))
		for j, x := range ln.x {
			b.moved[j] = x - e.shift
		}
		e.moved = b.moved
	}
	for _, bd := range b.bands {
		for _, s := range bd.sheets {
			b.onDate(&b.current, bd, s, e)
			if bd.clock == nil {
				b.entered[bd.field].copyFrom(&b.current)
			}
			b.pressBy(&b.current, bd, e, true)
			b.current.collapse(ln.x)
			bd.views[ln.index].scatter(s.now, ln.index, b.current.left)
		}
	}
}

// onDate sets u to the value of entering a sheet on the date, at the moved nodes.
func (b *batch) onDate(u *sides, bd *band, s *sheet, e event) {
	f, v := &e.problem.Fields[bd.field], &bd.views[e.index]
	links := f.Links
	switch {
	case bd.clock != nil && s == bd.clock.due:
		u.copyFrom(&b.entered[bd.field])
		if links = links[:v.link]; bd.watching(e.lane) {
			b.take(u, bd, e, &f.Links[v.link], boundary.Date, e.t)
		}
	case e.final:
		u.sample(e.lane, bd.field, TermFinal, f.Final, e.moved, e.t, true)
		b.pressBy(u, bd, e, false)
	default:
		bd.read(u, s, e)
		b.pressBy(u, bd, e, false)
	}

	if bd.clock != nil {
		// A drop back across the level stops the clock, and so does a jump of the level.
		barrier := &f.Links[v.link].Barrier
		before, level := barrier.Level.At(0, e.before(e.t)), barrier.Level.At(0, min(e.after(e.t), e.horizon))
		if e.shift > 0 || math.Abs(level-before) > 1e-8*math.Abs(level) {
			u.overwrite(e.moved, boundary.Up+boundary.Down-barrier.Kind, level, 0, &b.entered[bd.field])
		}
	}
	for i := len(links) - 1; i >= 0; i-- {
		link := &links[i]
		date, watched := e.watches(&link.Barrier, e.t)
		if !watched || link.Barrier.Parisian > 0 || link.Barrier.Kind == boundary.Touch {
			continue
		}
		if _, later := e.watches(&link.Barrier, e.after(e.t)); later && immediate(&link.Barrier) {
			date = e.after(e.t)
		}
		b.take(u, bd, e, link, link.Barrier.Kind, date)
	}
}

// take sets u to the value of a link wherever a barrier of the given kind fires.
func (b *batch) take(u *sides, bd *band, e event, link *Link, kind boundary.Kind, date float64) {
	level := math.Inf(-1)
	if kind == boundary.Date {
		kind = boundary.Up
	} else {
		level = e.checked(bd.field, TermLevel, 0, date, link.Barrier.Level.At(0, date))
	}
	var target *sides
	if link.To != Nowhere {
		target = &b.entered[link.To]
	}
	u.overwrite(e.moved, kind, level, e.checked(bd.field, TermLinkValue, level, date, link.Value.At(0, date)), target)
}

// read sets u to a sheet's values at the moved nodes. Where the sheet has none,
// a link will overwrite them.
func (bd *band) read(u *sides, s *sheet, e event) {
	v := &bd.views[e.index]
	u.resize(len(e.x))
	clear(u.left)
	if e.shift == 0 {
		v.gather(u.left, s.now, e.index)
	} else {
		for j := v.first; j < len(e.x) && e.moved[max(j-2, 0)] <= e.x[v.last]; j++ {
			if v.first == 0 || e.moved[min(j+2, len(e.x)-1)] >= e.x[v.first] {
				u.left[j] = bd.interpolate(e.lane, s.now, max(e.moved[j], 0), e.after(e.t))
			}
		}
	}
	copy(u.right, u.left)
}

// pressBy applies a field's ceiling and then its floor: the continuous ones just
// before the date, or the others on it. At the horizon all hold on the date.
func (b *batch) pressBy(u *sides, bd *band, e event, justBefore bool) {
	f := &e.problem.Fields[bd.field]
	for i, o := range [...]*boundary.Obstacle{f.Ceiling, f.Floor} {
		x := e.moved
		date, holds := e.holds(o, e.t)
		switch {
		case justBefore && o.Continuous():
			x, date = e.x, e.before(e.t)
		case justBefore || !holds || o.Continuous() && !e.final:
			continue
		}
		term, sign := TermCeiling, -1.0
		if i == 1 {
			term, sign = TermFloor, 1
		}
		b.scratch.sample(e.lane, bd.field, term, o.Value, x, date, false)
		u.press(x, &b.scratch, sign)
	}
}
