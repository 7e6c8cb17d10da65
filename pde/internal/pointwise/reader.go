package pointwise

import (
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde/internal/axis"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
	"github.com/tripline-quant/tripline/pde/internal/readout"
)

// reader implements [readout.Links], with the layers of each field.
type reader []layers

func (r reader) Layers(field int) (first int, nodes []float64) {
	if r[field].axis != nil {
		nodes = r[field].axis.Nodes
	}
	return r[field].first, nodes
}

// At uses today's value of the variable. Where a link fires, it finds the derivatives in x by differences.
func (r reader) At(u *readout.Solution, field int, x float64) readout.Point {
	w := &walker{Line: u.Dates, problem: u.Problem, fields: r}
	var held readout.Point
	var moved bool // a homogeneous field was read elsewhere
	w.own = func(s *axis.Stencil, first int) float64 {
		held, moved = readout.Point{}, moved || w.X != x
		for k, weight := range s.Weights[:s.Count] {
			p := u.Own(first+s.First+k, w.X)
			held.Value, held.Slope = held.Value+weight*p.Value, held.Slope+weight*p.Slope
			held.Curvature, held.Rate = held.Curvature+weight*p.Curvature, held.Rate+weight*p.Rate
		}
		w.rate = held.Rate
		return held.Value
	}
	m := new(instant).reset(u.T, true, len(r))
	m.after = new(instant).reset(u.Dates.After(u.T), false, len(r))
	at := func(x float64) nodal.Outcome {
		w.X, held = x, readout.Point{}
		return w.walk(m, state{field: field, variable: w.problem.Variable})
	}
	o := at(x)
	if o.Value == held.Value && !moved {
		return held
	}
	p, cell := readout.Point{Value: o.Value, Rate: w.rate}, grid.Locate(u.Nodes, x)
	h := (u.Nodes[cell+1] - u.Nodes[cell]) / 8
	// Differences are central, or else one-sided toward where the same links fire.
	for _, centre := range [...]float64{x, x + h, x - h} {
		if below, middle, above := at(centre-h), at(centre), at(centre+h); below.Branch == o.Branch && above.Branch == o.Branch {
			p.Curvature = (above.Value - 2*middle.Value + below.Value) / (h * h)
			p.Slope = (above.Value-below.Value)/(2*h) + (x-centre)*p.Curvature
			break
		}
	}
	return p
}
