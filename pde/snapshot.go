package pde

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
)

// snapshot is what a [Solution] needs to walk a network. The solution's own fields are the layers.
type snapshot struct {
	problem *Problem
	sheets  []sheet
}

// readNetwork completes read for a network.
func (u *Solution) readNetwork(tk *task) {
	u.net = &snapshot{tk.problem, slices.Clone(tk.net.sheets)}
	u.problem = &Problem{Equation: tk.problem.Equation, Jumps: tk.problem.Jumps, Fields: make([]Field, len(tk.fields))}
	for i, ln := range tk.fields {
		f, own := &u.problem.Fields[i], &u.fields[i]
		if own.rates = resized(own.rates, len(tk.x)); ln.asleep {
			clear(own.rates)
			continue
		}
		ln.findRates(own)
		*f = *ln.terms
		if ln.layer.linked != [2]bool{} { // these obstacles read the lanes, which move on
			f.Floor, f.Ceiling = nil, nil
			clear(own.contact)
		}
	}
}

// findRates takes the derivative in time from the equation where that holds, and else from the last step.
func (ln *lane) findRates(own *fieldValues) {
	now, before, l := ln.values.now, ln.values.before, ln.index
	waits := slices.ContainsFunc(ln.terms.Links, func(link Link) bool { return link.Barrier.Kind == boundary.Wait })
	for r := 1; r < ln.count()-1; r++ {
		rate := -(ln.sub[r][l]*now[r-1][l] + ln.diag[r][l]*now[r][l] + ln.super[r][l]*now[r+1][l])
		if ln.source != nil {
			rate -= ln.source[r][l]
		}
		if ln.operator != nil {
			rate -= ln.values.integral.latest[r][l]
		}
		j := ln.node(r)
		if ln.step > 0 && (waits || own.contact[j] != 0 || ln.diag[r][l] == 0) {
			rate = (before[r][l] - now[r][l]) / ln.step
		}
		if ln.job.Frame.Moves() {
			rate -= ln.motion.speed[j] * (own.values[j+1] - own.values[j-1]) / (ln.x[j+1] - ln.x[j-1])
		}
		own.rates[j] = rate
	}
}

// walked is At for a network, with its variable as it is at time 0.
func (u *Solution) walked(field int, x float64) Point {
	w := &walker{Line: u.dates, problem: u.net.problem, sheets: u.net.sheets}
	var held Point
	var moved bool // a homogeneous field was read elsewhere
	w.own = func(layers *axisSpan, offset int) float64 {
		held, moved = Point{}, moved || w.x != x
		for k, weight := range layers.weights[:layers.count] {
			p := u.own(offset+layers.first+k, w.x)
			held = Point{held.Value + weight*p.Value, held.Slope + weight*p.Slope, held.Curvature + weight*p.Curvature, held.Rate + weight*p.Rate}
		}
		w.rate = held.Rate
		return held.Value
	}
	m := new(moment).reset(u.t, true, len(w.sheets))
	m.after = new(moment).reset(u.dates.After(u.t), false, len(w.sheets))
	at := func(x float64) outcome {
		w.x, held = x, Point{}
		return w.walk(m, step{field: field, variable: w.problem.Variable})
	}
	o := at(x)
	if o.value == held.Value && !moved {
		return held
	}
	p, cell := Point{Value: o.value, Rate: w.rate}, grid.Locate(u.Nodes, x)
	h := (u.Nodes[cell+1] - u.Nodes[cell]) / 8
	// Differences are central, or else to the side on which the same links fire.
	for _, centre := range [...]float64{x, x + h, x - h} {
		if below, middle, above := at(centre-h), at(centre), at(centre+h); below.route == o.route && above.route == o.route {
			p.Curvature = (above.value - 2*middle.value + below.value) / (h * h)
			p.Slope = (above.value-below.value)/(2*h) + (x-centre)*p.Curvature
			break
		}
	}
	return p
}

// layer returns the layer of a field at the problem's own value of the variable, or else the next above.
func (s *snapshot) layer(field int) int {
	sh := &s.sheets[field]
	if sh.axis == nil {
		return sh.first
	}
	node, _ := slices.BinarySearch(sh.axis.nodes, s.problem.Variable)
	return sh.first + min(node, len(sh.axis.nodes)-1)
}
