package fd

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/pde"
)

// endsAtWill reports whether a link is a floor or a ceiling in all but name.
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

// findCorners gives the problem its corners, and returns the links by which each field could absorb those
// that move.
func (pl *plan) findCorners(s search) (absorbing [][]pde.Link) {
	states := pl.model.States
	for i := range pl.problem.Fields {
		own := &pl.problem.Fields[i]
		if own.Ceiling == nil && (own.Floor == nil || !own.Floor.Value.VariesInTime()) && len(atWill(own)) == 0 {
			continue
		}
		if states[i].Remembers || slices.ContainsFunc(states[:i], func(other model.State) bool { return alikeRights(&states[i], &other) }) {
			continue
		}
		f := withChoices(*own, s.Horizon)
		for _, c := range s.corners(f) {
			pl.problem.Corners = append(pl.problem.Corners, c)
			l, ok := s.absorbing(f, c)
			for j := i; ok && j < len(states); j++ {
				if alikeRights(&states[i], &states[j]) && slices.Equal(atWill(&pl.problem.Fields[i]), atWill(&pl.problem.Fields[j])) {
					absorbing = append(absorbing, make([][]pde.Link, len(states)-len(absorbing))...)
					absorbing[j] = append(absorbing[j], l)
				}
			}
		}
	}
	return absorbing
}

func atWill(f *pde.Field) (values []boundary.Func) {
	for i := range f.Links {
		if endsAtWill(&f.Links[i]) {
			values = append(values, f.Links[i].Value)
		}
	}
	return values
}

// absorbing returns a link that ends a field on its floor beyond a moving corner, and whether the ceiling does
// squeeze it onto the floor there. A mesh that cannot follow the corner is then still of second order, since
// it resolves a level between its nodes but not the kink of an obstacle.
func (s search) absorbing(f *pde.Field, c pde.Corner) (pde.Link, bool) {
	const samples = 16
	if !c.Place.VariesInTime() || !f.Floor.Continuous() || !f.Ceiling.Continuous() {
		return pde.Link{}, false
	}
	start, end := c.Window.Bounds(s.Horizon)
	own, _ := f.Floor.Value.Dates()
	more, _ := f.Ceiling.Value.Dates()
	times := slices.DeleteFunc(slices.Concat(own, more), func(t float64) bool { return t < start || t > end })
	for i := range samples + 1 {
		times = append(times, start+(end-start)*float64(i)/samples)
	}
	squeezed := func(edge float64) bool {
		for _, t := range times {
			gap := func(x float64) float64 { return f.Floor.Value.At(x, t) - f.Ceiling.Value.At(x, t) }
			corner := c.Place.At(0, t)
			near := corner + (edge-corner)*1e-6
			spots := slices.DeleteFunc(s.At(func(x, _ float64) float64 { return gap(x) }, t), func(x float64) bool { return (x-near)*(edge-near) < 0 })
			for i := range samples + 1 {
				spots = append(spots, near+(edge-near)*float64(i*i)/samples/samples)
			}
			if slices.ContainsFunc(spots, func(x float64) bool { return !(min(gap(x), gap(x*(1+sideStep)), gap(x*(1-sideStep))) >= -1e-12*x) }) {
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
