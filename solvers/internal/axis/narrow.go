package axis

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/list"
)

// narrowShare is the least width of a bump, as a share of the likely range of the variable or the log spot.
// A narrower one is refused, since it could lie between all the nodes, where refinement would not see it.
const narrowShare = 0.1

// checkResolution returns an error if a function that is read at some instant has a feature that the nodes may miss.
func (p *Plan) checkResolution() error {
	for instant, readings := range p.possible.readings {
		var fixed []float64 // the jumps of all the functions, which together can make a bump
		for _, r := range readings {
			if r.role == assignment && !neverTurns(r.f, r.box) {
				return errTurns
			}
			if r.f.Variables() == nil {
				continue
			}
			if instant%2 == 1 && timedByVariable(r) {
				return errTiming
			}
			scale, likely := p.scaleOf(r, instant)
			jumps, ok := p.resolves(r, scale, likely)
			if fixed = scale.distinct(append(fixed, jumps...)); !ok || crowded(list.Map(fixed, scale.within), 2, narrowShare*likely) {
				return errNarrow
			}
		}
		// Two curves may be close at one spot because they cross there.
		if spots := p.spots(p.dates[(instant+1)/2], likelyShare/4); p.narrowAt(instant, spots.Lo) && p.narrowAt(instant, spots.Hi) {
			return errNarrow
		}
	}
	return nil
}

// timedByVariable reports whether a function may jump at a time that depends on the variable. No time mesh can have such
// a time as a date. A Go function is assumed to do so only if it is a condition that does not depend on the spot.
func timedByVariable(r reading) bool {
	if form := expression.Of(r.f); form != nil {
		return expression.JumpsBy(form, expression.Time|expression.Memory)
	}
	return r.role == condition && r.f.VariesInTime() && !r.f.VariesInSpace()
}

// narrowAt reports whether two levels or conditions of an instant, which move with the variable, are close together at a spot.
func (p *Plan) narrowAt(instant int, spot float64) bool {
	var edges []float64
	for _, r := range p.possible.readings[instant] {
		values := r.box[alongVariable]
		if r.f.Variables() == nil || r.role != level && r.role != condition || !(values.Lo < values.Hi) {
			continue
		}
		line := box{expression.Only(spot), expression.Only(r.box[alongTime].Hi), values}
		if r.role == condition {
			found, _ := breaksOf(r.f, line, alongVariable, spot*(1+nearby))
			for _, b := range found {
				if b.Moves && b.Order == 0 {
					edges = append(edges, b.At)
				}
			}
		} else if value, found := preimage(along(r.f, line, alongVariable), values, spot); found {
			edges = append(edges, value)
		}
		scale, likely := p.scaleOf(r, instant)
		edges = scale.distinct(edges)
		inRange := slices.DeleteFunc(slices.Clone(edges), func(x float64) bool { return x < values.Lo || x > values.Hi })
		if crowded(list.Map(inRange, scale.within), 2, narrowShare*likely/2) {
			return true
		}
	}
	return false
}

// scaleOf returns the stretch of the range over which a function is read, and the share of it that is likely.
func (p *Plan) scaleOf(r reading, instant int) (scale stretch, likely float64) {
	whole, core := r.box[alongVariable], empty
	for _, other := range p.likely.readings[instant] {
		if other.f == r.f {
			core = expression.Hull(core, other.box[alongVariable])
		}
	}
	if scale = newStretch(whole, core, empty); !(core.Lo < core.Hi) {
		return scale, 1
	}
	return scale, scale.within(core.Hi) - scale.within(core.Lo)
}

// resolves reports whether a reading has no narrow bump, along the spot or along the variable. It also returns
// the values of the variable at which it jumps whatever the spot.
func (p *Plan) resolves(r reading, scale stretch, likely float64) (jumps []float64, ok bool) {
	values, spots, t := r.box[alongVariable], r.box[alongSpot], r.box[alongTime].Hi
	likelySpots := p.spots(p.model.Horizon, likelyShare)
	// Each break in the spot, for a few values, marks off a piece on which the function may have another shape.
	edges := []float64{spots.Lo, spots.Hi}
	for _, value := range slices.Compact([]float64{values.Lo, scale.value(0.5), values.Hi}) {
		found, ok := breaksOf(r.f, box{spots, expression.Only(t), expression.Only(value)}, alongSpot, value+nearby*(math.Abs(value)+values.Hi-values.Lo))
		for _, b := range found {
			edges = append(edges, b.At)
		}
		// Those that stay in place are on the mesh's nodes.
		moving := slices.DeleteFunc(found, func(b expression.Break) bool { return !b.Moves })
		if !ok || values.Lo < values.Hi && crowded(list.Map(kinks(moving), math.Log), 3, narrowShare*narrowShare*math.Log(likelySpots.Hi/likelySpots.Lo)) {
			return nil, false
		}
	}
	slices.Sort(edges)
	for i := 1; i < len(edges) && values.Lo < values.Hi && (i == 1 || r.f.VariesInSpace()); i++ {
		spot := math.Sqrt(edges[i-1] * edges[i])
		line := box{expression.Only(spot), expression.Only(t), values}
		found, ok := breaksOf(r.f, line, alongVariable, spot*(1+nearby))
		places, bump := steepRamps(r.f, line, scale, narrowShare*likely)
		places = append(places, list.Map(kinks(found), scale.within)...)
		if slices.Sort(places); !ok || bump || crowded(places, 3, narrowShare*likely) {
			return nil, false
		}
		for _, b := range found {
			// A function need not jump wherever its formula allows it to.
			if _, _, jump := jumpAt(along(r.f, line, alongVariable), b.At, scale.gap(b.At)); jump && b.Order == 0 && !b.Moves {
				jumps = append(jumps, b.At)
			}
		}
	}
	return jumps, true
}

// kinks returns the places of some breaks, each jump twice. It takes three kinks to make a bump, and a jump is as good as two.
func kinks(found []expression.Break) (places []float64) {
	for _, b := range expression.Distinct(slices.Clone(found)) {
		if n := len(places); n > 0 && b.At == math.Nextafter(places[n-1], math.Inf(1)) {
			continue // the other side of a Go function's jump
		}
		if places = append(places, b.At); b.Order == 0 {
			places = append(places, b.At)
		}
	}
	return places
}

// steepRamps returns the positions of the smooth features of a function that are narrower than a share of
// the stretch, each twice, like a jump. It also reports whether any is a bump that no axis can resolve.
func steepRamps(f boundary.Func, line box, scale stretch, narrow float64) (places []float64, bump bool) {
	values, g := line[alongVariable], along(f, line, alongVariable)
	even := func(share float64) float64 {
		return scale.unscaled(across(interval{Lo: scale.scaled(values.Lo), Hi: scale.scaled(values.Hi)}, max(share, 0)))
	}
	var features []boundary.Feature
	if form := expression.Of(f); form != nil {
		features = expression.Features(form, line[alongSpot].Lo, line[alongTime].Lo, values, scale.log)
	} else {
		h := func(share float64) float64 { return g(even(share)) }
		features = breaks.Features(h, 0, 1, scanCells, breaks.Find(h, 0, 1, scanCells))
	}
	for _, feature := range features {
		const widths, cells = 3, 64
		if width := scale.within(even(feature.At+feature.Width)) - scale.within(even(feature.At-feature.Width)); width < narrow {
			// A ramp that does not move with the spot acts as a jump with no split, unless the finer axes resolve it.
			bump = bump || width < narrow*narrowShare && !f.VariesInSpace()
			places = append(places, scale.within(even(feature.At)), scale.within(even(feature.At)))
			bump = bump || turns(g, interval{Lo: even(feature.At - widths*feature.Width), Hi: even(feature.At + widths*feature.Width)}, cells)
		}
	}
	return places, bump
}

// crowded reports whether n of some ascending places lie within a distance.
func crowded(places []float64, n int, distance float64) bool {
	for i := n - 1; i < len(places); i++ {
		if places[i]-places[i+1-n] < distance {
			return true
		}
	}
	return false
}
