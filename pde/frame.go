package pde

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// Frame moves a mesh of positive nodes so that moving levels stay on them. Nodes
// between two levels keep their share of the gap, and those outside keep their
// ratio to the nearest level. The zero Frame is at rest.
type Frame struct {
	tracks  []track // ascending at all times
	horizon float64
}

// track is a level that rests outside its window.
type track struct {
	level      boundary.Func
	start, end float64
}

func (k *track) at(t float64) float64 { return k.level.At(0, min(max(t, k.start), k.end)) }

// levelSamples is the number of times at which levels are compared.
const levelSamples = 64

// Frame returns a frame that follows every continuously watched level and every
// corner. It is at rest if none moves, and also if they jump or come near to
// crossing, for no mesh can follow that; first it gives up the problem's Corners.
func (p *Problem) Frame(horizon float64) Frame {
	moves := func(f Field) bool {
		return slices.ContainsFunc(f.Links, func(l Link) bool { return !l.Barrier.Discrete() && l.Barrier.Level.VariesInTime() })
	}
	levelsMove := slices.ContainsFunc(p.Fields, moves)
	if !levelsMove && !slices.ContainsFunc(p.Corners, func(c Corner) bool { return c.Place.VariesInTime() }) {
		return Frame{}
	}
	tracks := p.tracks(horizon)
	all := slices.Clone(tracks)
	for _, c := range p.Corners {
		start, end := c.Window.Bounds(horizon)
		all = append(all, track{c.Place, start, end})
	}
	if f := newFrame(all, horizon); f.Moves() || !levelsMove {
		return f
	}
	return newFrame(tracks, horizon)
}

// newFrame returns a frame that follows all the tracks, or else is at rest.
func newFrame(tracks []track, horizon float64) Frame {
	f := Frame{tracks, horizon}
	slices.SortFunc(f.tracks, func(a, b track) int { return cmp.Compare(a.at(horizon), b.at(horizon)) })
	f.tracks = slices.CompactFunc(f.tracks, func(a, b track) bool { return alike(a.at, b.at, 0, horizon, levelSamples) })
	for i := range f.tracks {
		if !f.canFollow(i) {
			return Frame{}
		}
	}
	return f
}

func (p *Problem) tracks(horizon float64) (tracks []track) {
	for i := range p.Fields {
		f := &p.Fields[i]
		for j := range f.Links {
			if b := &f.Links[j].Barrier; !b.Discrete() && b.HasLevel() {
				start, end := b.Window.Bounds(horizon)
				tracks = append(tracks, track{b.Level, start, end})
			}
		}
		for _, o := range [...]*boundary.Obstacle{f.Floor, f.Ceiling} {
			if !o.Continuous() {
				continue
			}
			// The solution never lies in the corner of a ramp that is its floor.
			if _, _, ramp := o.Value.AsRamp(); !ramp || o != f.Floor {
				corners, _ := o.Value.Breaks()
				for _, x := range corners {
					tracks = append(tracks, track{boundary.Constant(x), 0, horizon})
				}
			}
		}
	}
	return tracks
}

// canFollow reports whether a track is positive and continuous, and keeps its
// distance from the one below within a modest factor.
func (f Frame) canFollow(i int) bool {
	const mostSqueeze = 8
	k, c := &f.tracks[i], timeline.New(f.horizon)
	dates, _ := k.level.Dates()
	for _, t := range slices.Concat(dates, []float64{k.start, k.end}) {
		for _, side := range [...]float64{c.Before(t), c.After(t)} {
			// A steep level, such as √t, goes on moving further out. One that jumps does not.
			if move := math.Abs(k.at(side) - k.at(t)); !(move < leastJump*k.at(t) || move < math.Abs(k.at(t+16*(side-t))-k.at(side))) {
				return false
			}
		}
	}
	for j := range levelSamples + 1 {
		t := f.horizon * float64(j) / levelSamples
		if level := k.at(t); !(level > 0) || !finite(level) {
			return false
		}
		if i > 0 {
			below := &f.tracks[i-1]
			if squeeze := (k.at(t) - below.at(t)) / (k.at(f.horizon) - below.at(f.horizon)); !(squeeze > 1.0/mostSqueeze && squeeze < mostSqueeze) {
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

// AtHorizon returns where a node that is at x at time t lies at the horizon, which
// is when a job's mesh is as given.
func (f Frame) AtHorizon(x, t float64) float64 {
	if !f.Moves() {
		return x
	}
	var moved [1]float64
	carry(moved[:], []float64{x}, f.appendLevels(nil, t), f.appendLevels(nil, f.horizon))
	return moved[0]
}

func (f Frame) appendLevels(levels []float64, t float64) []float64 {
	for i := range f.tracks {
		levels = append(levels, f.tracks[i].at(t))
	}
	return levels
}

// carry sets dst to the images of the ascending points x under the map that takes
// each of the levels from to the same one of the levels to. It is linear in to.
func carry(dst, x, from, to []float64) {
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

// motion is a job's mesh in its frame.
type motion struct {
	given, speed  []float64 // each node at the horizon, and its speed now
	final, levels []float64 // each track at the horizon, and scratch
}

// moveNodes puts the nodes where they are at a time.
func (tk *task) moveNodes(t float64) {
	m := &tk.motion
	m.levels = tk.job.Frame.appendLevels(m.levels[:0], t)
	if !(m.levels[0] > 0) || !slices.IsSorted(m.levels) || !finite(m.levels[len(m.levels)-1]) {
		tk.fail(errors.New("a moving level is not positive and finite, or crosses another between the times at which they were compared"))
		return
	}
	carry(tk.x, m.given, m.final, m.levels)
}

// findSpeeds sets the nodes' speeds to their means over the step, which are finite even
// where a level's own is not. For a multistep scheme it carries them on to the stage.
func (tk *task) findSpeeds() {
	f, m := tk.job.Frame, &tk.motion
	for i := range f.tracks {
		mean := func(from, length float64) float64 {
			return (f.tracks[i].at(from+length) - f.tracks[i].at(from)) / length
		}
		if m.levels[i] = 0; tk.step > 0 {
			m.levels[i] = mean(tk.stepBegins-tk.step, tk.step)
		}
		if tk.multistep {
			past := tk.stepBegins - tk.step/2 - tk.time
			m.levels[i] += (m.levels[i] - mean(tk.stepBegins, tk.lastStep)) * 2 * past / (tk.step + tk.lastStep)
		}
	}
	carry(m.speed, m.given, m.final, m.levels)
}

// nodeOf returns the node that a level is on from one time to another, if any.
func (j *Job) nodeOf(level boundary.Func, from, to float64) (node int, on bool) {
	if x, fixed := level.AsConstant(); fixed && !j.Frame.Moves() {
		return j.Mesh.Index(x)
	}
	for i := range j.Frame.tracks {
		k := &j.Frame.tracks[i]
		if j.follows(k, level, from, to) {
			return j.Mesh.Index(k.at(j.Frame.horizon))
		}
	}
	return 0, false
}

// follows reports whether a track is on a level at each step from one date to another, which is all that a solve sees of it.
func (j *Job) follows(k *track, level boundary.Func, from, to float64) bool {
	if k.level == level && k.start <= from && to <= k.end {
		return true
	}
	for i := periodAt(j.Times, from); i < j.Times.Periods() && j.Times.Period(i).Start < to; i++ {
		if p := j.Times.Period(i); !alike(k.at, func(t float64) float64 { return level.At(0, t) }, max(p.Start, from), min(p.End, to), 2*p.Steps) {
			return false
		}
	}
	return true
}
