package mesh

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
)

// Frame is a moving mesh, on which the tracks stay on nodes. See pde.Frame.
type Frame struct {
	tracks  []Track // ascending at all times
	Horizon float64
}

// Track is a level that moves from Start to End and is at rest outside that time.
type Track struct {
	Level      boundary.Func
	Start, End float64
}

func (k *Track) at(t float64) float64 { return k.Level.At(0, min(max(t, k.Start), k.End)) }

// levelSamples is the number of times at which levels are compared.
const levelSamples = 64

// NewFrame returns a frame that follows all the tracks, or one at rest if no mesh can.
func NewFrame(tracks []Track, horizon float64) Frame {
	f := Frame{tracks, horizon}
	slices.SortFunc(f.tracks, func(a, b Track) int { return cmp.Compare(a.at(horizon), b.at(horizon)) })
	f.tracks = slices.CompactFunc(f.tracks, func(a, b Track) bool { return alike(a.at, b.at, 0, horizon, levelSamples) })
	for i := range f.tracks {
		if !f.canFollow(i) {
			return Frame{}
		}
	}
	return f
}

// canFollow reports whether the i-th track is positive and continuous, and keeps its distance from the one below within a
// modest factor.
func (f Frame) canFollow(i int) bool {
	const mostSqueeze = 8
	k, c := &f.tracks[i], timeline.New(f.Horizon)
	dates, _ := k.Level.Dates()
	for _, t := range slices.Concat(dates, []float64{k.Start, k.End}) {
		for _, side := range [...]float64{c.Before(t), c.After(t)} {
			// A steep level, such as √t, keeps changing further from the date. One that jumps does not.
			if move := math.Abs(k.at(side) - k.at(t)); !(move < nodal.LeastJump*k.at(t) || move < math.Abs(k.at(t+16*(side-t))-k.at(side))) {
				return false
			}
		}
	}
	for j := range levelSamples + 1 {
		t := f.Horizon * float64(j) / levelSamples
		if level := k.at(t); !(level > 0) || !nodal.Finite(level) {
			return false
		}
		if i > 0 {
			below := &f.tracks[i-1]
			if squeeze := (k.at(t) - below.at(t)) / (k.at(f.Horizon) - below.at(f.Horizon)); !(squeeze > 1.0/mostSqueeze && squeeze < mostSqueeze) {
				return false
			}
		}
	}
	return true
}

// alike reports whether two functions are equal at evenly spaced times.
func alike(a, b func(t float64) float64, from, to float64, samples int) bool {
	for i := range samples + 1 {
		if t := from + (to-from)*float64(i)/float64(samples); a(t) != b(t) {
			return false
		}
	}
	return true
}

// Moves reports whether f is not at rest.
func (f Frame) Moves() bool { return len(f.tracks) > 0 }

// AtHorizon returns where a node that is at x at time t lies at the horizon.
func (f Frame) AtHorizon(x, t float64) float64 { return f.carry(x, t, f.Horizon) }

// At returns where a node that is at x at the horizon lies at time t.
func (f Frame) At(x, t float64) float64 { return f.carry(x, f.Horizon, t) }

func (f Frame) carry(x, from, to float64) float64 {
	if !f.Moves() {
		return x
	}
	moved := []float64{0}
	mapNodes(moved, []float64{x}, f.appendLevels(nil, from), f.appendLevels(nil, to))
	return moved[0]
}

func (f Frame) appendLevels(levels []float64, t float64) []float64 {
	for i := range f.tracks {
		levels = append(levels, f.tracks[i].at(t))
	}
	return levels
}

// mapNodes sets dst to the images of the ascending points x, under the piecewise linear map that takes each from[i] to
// to[i]. The images are linear in the to[i], so the levels' speeds map to the nodes' speeds.
func mapNodes(dst, x, from, to []float64) {
	j := 0
	for i := 0; i <= len(from); i++ {
		base := max(i-1, 0)
		slope, end := to[base]/from[base], math.Inf(1)
		if i < len(from) {
			if end = from[i]; i > 0 {
				slope = (to[i] - to[base]) / (end - from[base])
			}
		}
		for ; j < len(x) && x[j] < end; j++ {
			if dst[j] = slope * x[j]; i > 0 {
				dst[j] = to[base] + slope*(x[j]-from[base])
			}
		}
	}
}

// motion is what a moving mesh needs to find its nodes.
type motion struct {
	given         []float64 // each node at the horizon
	final, levels []float64 // each track at the horizon, and scratch
}

// MoveNodes puts the nodes of a moving mesh where they are at a time.
func (m *State) MoveNodes(t float64) {
	o := &m.motion
	o.levels = m.Frame.appendLevels(o.levels[:0], t)
	if !(o.levels[0] > 0) || !slices.IsSorted(o.levels) || !nodal.Finite(o.levels[len(o.levels)-1]) {
		m.Fail(errors.New("a moving level is not positive and finite, or crosses another between the times at which they were compared"))
		return
	}
	mapNodes(m.X, o.given, o.final, o.levels)
}

// findSpeeds sets the nodes' speeds to their means over the step, which are finite even where a level's own speed is not.
// For a multistep scheme it extrapolates them to the time of the stage.
func (m *State) findSpeeds() {
	f, o := m.Frame, &m.motion
	for i := range f.tracks {
		mean := func(from, length float64) float64 {
			return (f.tracks[i].at(from+length) - f.tracks[i].at(from)) / length
		}
		if o.levels[i] = 0; m.Step > 0 {
			o.levels[i] = mean(m.StepBegins-m.Step, m.Step)
		}
		if m.multistep {
			past := m.StepBegins - m.Step/2 - m.Time
			o.levels[i] += (o.levels[i] - mean(m.StepBegins, m.LastStep)) * 2 * past / (m.Step + m.LastStep)
		}
	}
	mapNodes(m.Speed, o.given, o.final, o.levels)
}
