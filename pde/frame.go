package pde

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/pde/internal/mesh"
)

// Frame is a moving mesh, which keeps moving levels on nodes. The nodes must be positive. Those between two levels keep
// their share of the gap, and those outside keep their ratio to the nearest level. The zero Frame is at rest.
type Frame struct{ frame mesh.Frame }

// Moves reports whether f is not at rest.
func (f Frame) Moves() bool { return f.frame.Moves() }

// AtHorizon returns where a node that is at x at time t lies at the horizon, which is when a job's mesh is as given.
func (f Frame) AtHorizon(x, t float64) float64 { return f.frame.AtHorizon(x, t) }

// Frame returns a frame that follows every continuously watched level, every kink of a continuous obstacle, and the
// problem's Corners. No mesh can follow levels that jump or nearly cross. In that case it tries again without the Corners,
// and failing that the frame is at rest, as it is when nothing moves.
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
		all = append(all, mesh.Track{Level: c.Place, Start: start, End: end})
	}
	if f := mesh.NewFrame(all, horizon); f.Moves() || !levelsMove {
		return Frame{f}
	}
	return Frame{mesh.NewFrame(tracks, horizon)}
}

func (p *Problem) tracks(horizon float64) (tracks []mesh.Track) {
	for i := range p.Fields {
		f := &p.Fields[i]
		for j := range f.Links {
			if b := &f.Links[j].Barrier; !b.Discrete() && b.HasLevel() {
				start, end := b.Window.Bounds(horizon)
				tracks = append(tracks, mesh.Track{Level: b.Level, Start: start, End: end})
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
					tracks = append(tracks, mesh.Track{Level: boundary.Constant(x), End: horizon})
				}
			}
		}
	}
	return tracks
}
