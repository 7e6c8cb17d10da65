package fd

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/pde"
)

// endsAtWill reports whether a link lets a party end the contract at any time, as a floor or a ceiling does.
func endsAtWill(l *pde.Link) bool {
	return l.Choice != pde.Forced && l.Barrier.Kind == boundary.Always && l.To == pde.Nowhere && l.If == nil
}

// withChoices returns a field's obstacles, tightened by its links that end it at will.
func withChoices(f pde.Field, horizon float64) *pde.Field {
	const absent = 1e100
	for _, l := range f.Links {
		if !endsAtWill(&l) {
			continue
		}
		sign, o := float64(l.Choice), &f.Floor
		if l.Choice == pde.Least {
			o = &f.Ceiling
		}
		other := boundary.Constant(-sign * absent)
		if (*o).Continuous() {
			other = (*o).Value
		}
		start, end := l.Barrier.Window.Bounds(horizon)
		own, _ := l.Value.Dates()
		more, _ := other.Dates()
		*o = &boundary.Obstacle{Value: boundary.OfSpaceTime(func(x, t float64) float64 {
			if t < start || t > end {
				return other.At(x, t)
			}
			return sign * max(sign*other.At(x, t), sign*l.Value.At(x, t))
		}).WithDates(slices.Concat(own, more, []float64{start, end})...)}
	}
	return &f
}

// alikeRights reports whether two states are copies of one, with the same obstacles.
func alikeRights(a, b *model.State) bool {
	same := func(p, q *boundary.Obstacle) bool { return p == nil || p.Value == q.Value }
	return a.Origin == b.Origin && same(a.Exercise, b.Exercise) && same(a.Cap, b.Cap)
}

// findCorners gives a problem its corners, and returns for each field the absorbing boundaries
// that could stand for the corners that move.
func (s search) findCorners(p *pde.Problem, states []model.State) (absorbing [][]pde.Link) {
	for i := range p.Fields {
		own := &p.Fields[i]
		if own.Ceiling == nil && (own.Floor == nil || !own.Floor.Value.VariesInTime()) && len(atWill(own)) == 0 {
			continue
		}
		if states[i].Remembers || slices.ContainsFunc(states[:i], func(other model.State) bool { return alikeRights(&states[i], &other) }) {
			continue
		}
		f := withChoices(*own, s.Horizon)
		for _, c := range s.corners(f) {
			p.Corners = append(p.Corners, c)
			l, ok := s.absorbing(own, f, c)
			for j := i; ok && j < len(states); j++ {
				if alikeRights(&states[i], &states[j]) && slices.Equal(atWill(&p.Fields[i]), atWill(&p.Fields[j])) {
					absorbing = append(absorbing, make([][]pde.Link, len(states)-len(absorbing))...)
					absorbing[j] = append(absorbing[j], l)
				}
			}
		}
	}
	return absorbing
}

// atWill returns the payments of the links that end a field at will.
func atWill(f *pde.Field) (values []boundary.Func) {
	for i := range f.Links {
		if endsAtWill(&f.Links[i]) {
			values = append(values, f.Links[i].Value)
		}
	}
	return values
}

// formAt returns the formula of a field's floor or ceiling at a time, as withChoices tightens it. It is
// nil if there is no such obstacle then, or if a part of it is a Go function.
func formAt(f *pde.Field, side pde.Choice, t, horizon float64) *expression.Expr {
	var parts []boundary.Func
	if o := map[pde.Choice]*boundary.Obstacle{pde.Greatest: f.Floor, pde.Least: f.Ceiling}[side]; o.Continuous() {
		parts = append(parts, o.Value)
	}
	for _, l := range f.Links {
		if start, end := l.Barrier.Window.Bounds(horizon); endsAtWill(&l) && l.Choice == side && t >= start && t <= end {
			parts = append(parts, l.Value)
		}
	}
	return expression.Extreme(float64(side), parts)
}

// absorbing returns an absorbing boundary that follows a moving corner, and pays the floor beyond it. It reports whether
// the field's formulas prove that the ceiling is no higher than the floor there, so that the value is the floor. This keeps
// second order on a mesh that cannot follow the corner, since a mesh resolves a level between its nodes but not the
// kink of an obstacle. The field f is own after [withChoices].
func (s search) absorbing(own, f *pde.Field, c pde.Corner) (pde.Link, bool) {
	const slabs, margin, rounding = 16, 1e-6, 1e-12
	if !c.Place.VariesInTime() || !f.Floor.Continuous() || !f.Ceiling.Continuous() {
		return pde.Link{}, false
	}
	line := timeline.New(s.Horizon)
	start, end := c.Window.Bounds(s.Horizon)
	times, _ := higher(f.Floor.Value, f.Ceiling.Value).Dates()
	times = slices.DeleteFunc(slices.Clone(times), func(t float64) bool { return t < start || t > end })
	for i := range slabs + 1 {
		times = append(times, start+(end-start)*float64(i)/slabs)
	}
	slices.Sort(times)
	// between proves floor ≥ ceiling between two times, at the spots from the corner to an edge of the domain.
	between := func(from, to, edge float64) bool {
		floor, ceiling := formAt(own, pde.Greatest, from, s.Horizon), formAt(own, pde.Least, from, s.Horizon)
		near := c.Place.At(0, from)
		if later := c.Place.At(0, to); (later-near)*(edge-near) > 0 {
			near = later
		}
		near += (edge - near) * margin
		return floor != nil && ceiling != nil && floor.AtLeast(ceiling, rounding*max(near, edge), expression.Box{{Lo: min(near, edge), Hi: max(near, edge)}, {Lo: from, Hi: to}})
	}
	squeezed := func(edge float64) bool {
		for i, t := range times {
			from, to := line.After(times[max(i-1, 0)]), line.Before(t)
			if from < to && !(between(from, to, edge) && between(from, from, edge) && between(to, to, edge)) {
				return false
			}
		}
		return true
	}
	l := pde.Link{Barrier: boundary.Barrier{Kind: boundary.Up, Level: c.Place, Window: c.Window}, Value: f.Floor.Value, To: pde.Nowhere}
	if squeezed(s.Hi) {
		return l, true
	}
	l.Barrier.Kind = boundary.Down
	return l, squeezed(s.Lo)
}
