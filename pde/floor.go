package pde

import (
	"math"

	"github.com/tripline-quant/tripline/internal/kernel"
)

// loadFloor samples the floor if asked to, and sets the smooth-pasting correction: where
// the solution leaves the floor smoothly its curvature jumps by multiplier/diffusion,
// the Lagrange multiplier being the amount by which the floor fails the equation. The
// correction fades as drift comes to dominate.
func (b *batch) loadFloor(ln *lane, resample, first bool) {
	l, n := ln.index&(kernel.Lanes-1), ln.count()
	b.multiplier = resized(b.multiplier, n)
	clear(b.multiplier)
	if resample {
		b.sampleFloor(ln, first)
	}
	if ln.source == nil && !b.nonlocal {
		n = min(ln.floorRows+2, n) // past them the multiplier is 0
	}
	multiplier := b.multiplier[:n]
	floor, pasting, sub, diag, super := ln.floor[:n], ln.pasting[:n], ln.sub[:n], ln.diag[:n], ln.super[:n]
	for r := 1; r+1 < len(floor); r++ {
		multiplier[r] -= sub[r][l]*floor[r-1][l] + diag[r][l]*floor[r][l] + super[r][l]*floor[r+1][l]
	}
	for r := 1; ln.source != nil && r < n-1; r++ {
		multiplier[r] -= ln.source[r][l]
	}
	if b.nonlocal && ln.values != nil && !first {
		for r, term := range ln.values.integral.source[:n] {
			multiplier[r] -= term[l]
		}
	}
	for r := 1; r+1 < len(multiplier); r++ {
		p := multiplier[r]
		if pasting[r][l] = 0; !(p > 0) {
			continue
		}
		// A spike in the multiplier is a corner of the floor, which is not left smoothly.
		if p > 2*multiplier[r-1] && p > 2*multiplier[r+1] {
			p = 2 * max(multiplier[r-1], multiplier[r+1], 0)
		}
		if both := sub[r][l] + super[r][l]; both > 0 {
			share := super[r][l] / both
			pasting[r][l] = 4 * p * share * share / both
		}
	}
}

// contactAtLastNode reports whether the solution is likelier to lie on its floor at the last node than at the
// first. The sweep starts from that end, and locates between nodes only the free boundary next to it. It is the end at
// which the floor fails the equation. If both do or neither does, it is the end at which the floor is higher.
func (ln *lane) contactAtLastNode() bool {
	floor, t := ln.terms.Floor.Value, ln.Before(ln.Horizon)
	if _, _, ramp := floor.AsRamp(); !ramp && ln.first < ln.last {
		if low, high := ln.floorFails(ln.first, ln.first+1, t), ln.floorFails(ln.last, ln.last-1, t); low != high {
			return high
		}
	}
	return floor.At(ln.x[ln.last], t) > floor.At(ln.x[ln.first], t)
}

// floorFails reports whether the Lagrange multiplier is positive at an end of the mesh, where the floor is taken to be linear.
func (ln *lane) floorFails(end, inward int, t float64) bool {
	const significant = 1e-9
	f, floor, x, o := &ln.problem.Fields[ln.field], ln.terms.Floor.Value, ln.x[end], &ln.other
	ln.problem.Equation.Coefficients(t, ln.x[end:end+1], o[0][:1], o[1][:1], o[2][:1])
	drift, decay, value := o[1][0], o[2][0], floor.At(x, t)
	multiplier := decay*value - drift*(floor.At(ln.x[inward], t)-value)/(ln.x[inward]-x)
	if f.Source.Variables() == nil {
		multiplier -= f.Source.At(x, t)
	}
	for i := range f.Links {
		if l := &f.Links[i]; l.Barrier.Intensity.Variables() == nil && l.To == Nowhere {
			multiplier += l.Barrier.Intensity.At(x, t) * value
		}
	}
	return multiplier > significant*math.Abs(value)/ln.Horizon
}

// sampleFloor loads the floor, and leaves in the multiplier how fast it has risen as time runs back.
func (b *batch) sampleFloor(ln *lane, first bool) {
	values := b.scratch.bound(ln, TermFloor, ln.terms.Floor.Value)
	if elapsed := ln.floorTime - ln.time; !first && elapsed != 0 {
		for r := range b.multiplier {
			b.multiplier[r] = (values[ln.node(r)] - ln.floor[r][ln.index]) / elapsed
		}
	}
	ln.scatter(ln.floor, values)
	rows := ln.count()
	for rows > ln.floorRows && values[ln.node(rows-1)] == 0 {
		rows--
	}
	from, to := ln.node(0), ln.node(max(rows-1, 0))
	ln.floorTime, ln.floorRows, ln.slack[ln.index] = ln.time, rows, negligible*leastMagnitude(values[min(from, to):max(from, to)+1])
}

func leastMagnitude(values []float64) (least float64) {
	for _, v := range values {
		if v = math.Abs(v); v > 0 && (v < least || least == 0) {
			least = v
		}
	}
	return least
}
