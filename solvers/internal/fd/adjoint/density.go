package adjoint

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/pde"
)

// density is the mass at each node of each field, as time runs forward.
type density struct {
	*Record
	sweeps kernel.Sweeps
	// groups are in an order in which mass flows between dates only to a later one.
	groups []*group
	lanes  []lane // by field
	// moving has the mass by field and node while a date is crossed, or nil for a field that has none.
	moving [][]float64
	// coefficients are the equation's diffusion, drift and decay, and the stencils' left and right weights, as last assembled.
	coefficients [5][]float64
}

// group is up to eight fields, which step together.
type group struct {
	kernel.System
	fields []int
	// mass is the density, and stage that part of the way through a step. right is the right-hand side of a stage.
	mass, stage, right []kernel.Row
	// weighted is the density's part in the integral over time, at one time of the record.
	weighted []kernel.Row
	awake    bool
	step     float64 // for which it was factorised, or 0
}

// lane is a field in the present period.
type lane struct {
	*group
	index int
	// row is the field's place in a step of the record, or −1 if it is not alive.
	row int
	// exits are the nodes at which a level is reached, and hazards the links that fire at random.
	exits   []exit
	hazards []*pde.Link
}

type exit struct{ node, to int }

func newDensity(r *Record) *density {
	fields := r.problem.Fields
	d := &density{Record: r, sweeps: kernel.Fastest(), lanes: make([]lane, len(fields)), moving: make([][]float64, len(fields))}
	depths, order := make([]int, len(fields)), make([]int, len(fields))
	for i, f := range slices.Backward(fields) {
		order[i] = i
		for _, l := range f.Links {
			if !l.Barrier.Discrete() && l.To != pde.Nowhere {
				depths[l.To] = max(depths[l.To], depths[i]+1)
			}
		}
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(depths[a]-depths[b], cmp.Compare(fields[a].Life.Start, fields[b].Life.Start))
	})
	var g *group
	for _, field := range order {
		if g == nil || len(g.fields) == kernel.Lanes || depths[g.fields[0]] != depths[field] {
			g = newGroup(len(r.nodes))
			d.groups = append(d.groups, g)
		}
		d.lanes[field], g.fields = lane{group: g, index: len(g.fields)}, append(g.fields, field)
	}
	for i := range d.coefficients {
		d.coefficients[i] = make([]float64, len(r.nodes))
	}
	return d
}

func newGroup(nodes int) *group {
	g := &group{System: kernel.System{Active: kernel.Lanes, Alpha: kernel.Everywhere(1)}}
	for _, rows := range [...]*[]kernel.Row{&g.Sub, &g.Diag, &g.Super, &g.Inverse, &g.Lower, &g.Upper, &g.mass, &g.stage, &g.right, &g.weighted} {
		*rows = make([]kernel.Row, (nodes+kernel.Block-1)/kernel.Block*kernel.Block)
	}
	return g
}

// start puts a unit of mass at a spot, with the weights by which a cubic reads a value there.
func (d *density) start(spot float64) {
	const points = 4
	field, x := len(d.lanes)-1, d.nodes
	lo, hi := 0, len(x)-1
	for _, e := range d.exitsOf(field, d.After(0)) { // the cubic must keep to the spot's side of each level
		if x[e.node] <= spot {
			lo = max(lo, e.node)
		} else {
			hi = min(hi, e.node)
		}
	}
	lo = max(min(grid.Locate(x, spot)-1, hi-points+1), lo)
	near, own := x[lo:min(lo+points, hi+1)], d.lanes[field]
	for k := range near {
		unit := make([]float64, len(near))
		unit[k] = 1
		own.mass[lo+k][own.index], _, _ = grid.Interpolate(near, unit, spot, len(near))
	}
	own.awake = true
}

// exitsOf returns the nodes at which a link leaves a field, at a time between dates.
func (d *density) exitsOf(field int, t float64) (exits []exit) {
	for i := range d.problem.Fields[field].Links {
		l := &d.problem.Fields[field].Links[i]
		if _, watched := d.Watches(&l.Barrier, t); !watched || l.Barrier.Discrete() || !l.Barrier.HasLevel() {
			continue
		}
		from, on := nodeAt(d.nodes, l.Barrier.Level.At(0, t))
		to := from
		if on {
			to++
		}
		switch l.Barrier.Kind {
		case boundary.Up:
			to = len(d.nodes)
		case boundary.Down:
			from = 0
		}
		for j := from; j < to; j++ { // a node that comes twice is emptied by the earlier link
			exits = append(exits, exit{j, l.To})
		}
	}
	return exits
}

// begin sets a period up, and reports whether the operator of any field may have changed.
func (d *density) begin(period int) (changed bool) {
	p := d.times.Period(period)
	middle, alive := (p.Start+p.End)/2, d.living(period)
	for field := range d.lanes {
		own := &d.lanes[field]
		exits, hazards := d.exitsOf(field, middle), []*pde.Link(nil)
		for i := range d.problem.Fields[field].Links {
			l := &d.problem.Fields[field].Links[i]
			if _, watched := d.Watches(&l.Barrier, middle); watched && l.Barrier.Kind == boundary.Random {
				hazards = append(hazards, l)
			}
		}
		changed = changed || !slices.Equal(exits, own.exits) || !slices.Equal(hazards, own.hazards)
		own.row, own.exits, own.hazards = slices.Index(alive, field), exits, hazards
	}
	return changed
}

// assemble discretises the equation at a time. It reports whether that differs from the last.
func (d *density) assemble(t float64) (changed bool) {
	c := &d.coefficients
	old := slices.Concat(c[:3]...)
	d.problem.Equation.Coefficients(t, d.nodes, c[0], c[1], c[2])
	kernel.Stencils(c[3], c[4], c[0], c[1], d.nodes)
	return !slices.Equal(old, slices.Concat(c[:3]...))
}

// load gives a group the transposed operator. An exit only takes mass in, and so does each end of the mesh.
func (d *density) load(g *group, t float64) {
	decay, left, right, n := d.coefficients[2], d.coefficients[3], d.coefficients[4], len(d.nodes)
	for j := range n {
		g.Diag[j] = kernel.Everywhere(-left[j] - right[j] - decay[j])
		g.Sub[j], g.Super[j] = kernel.Everywhere(right[max(j-1, 0)]), kernel.Everywhere(left[min(j+1, n-1)])
	}
	for k, field := range g.fields {
		for _, l := range d.lanes[field].hazards {
			for j, x := range d.nodes {
				g.Diag[j][k] -= l.Barrier.Intensity.At(x, t)
			}
		}
		for _, e := range d.lanes[field].exits {
			g.Diag[e.node][k], g.Sub[min(e.node+1, n-1)][k], g.Super[max(e.node-1, 0)][k] = 0, 0, 0
		}
	}
}

// varies reports whether the operator changes between dates.
func (d *density) varies() bool {
	return !d.problem.Equation.Steady() || slices.ContainsFunc(d.lanes, func(own lane) bool {
		return slices.ContainsFunc(own.hazards, func(l *pde.Link) bool { return l.Barrier.Intensity.VariesInTime() })
	})
}

// forget makes every group load its operator again.
func (d *density) forget() {
	for _, g := range d.groups {
		g.step = 0
	}
}

// implicit is the share of a step that each stage takes implicitly.
const implicit = 1 - math.Sqrt2/2

// step takes the mass from one time to a later one, by the two stages of [pde.TRBDF2].
func (d *density) step(from, to float64) {
	const sameStep = 1e-9
	if d.varies() {
		d.assemble((from + to) / 2)
		d.forget()
	}
	for stage, weights := range [...][2]float64{{1, 0}, {-math.Sqrt2, 1 + math.Sqrt2}} {
		for _, g := range d.groups {
			if g.awake {
				g.Alpha, g.Beta, g.A, g.B, g.X = kernel.Everywhere(weights[0]), kernel.Everywhere(weights[1]), g.mass, g.stage, g.right
				d.sweeps.Blend(&g.System)
			}
		}
		for _, g := range d.groups {
			if !g.awake {
				continue
			}
			if g.step == 0 {
				d.load(g, (from+to)/2)
			}
			g.Alpha, g.Beta, g.A, g.B, g.X = kernel.Everywhere(1), kernel.Row{}, g.right, g.right, [...][]kernel.Row{g.stage, g.mass}[stage]
			if math.Abs(to-from-g.step) <= sameStep*g.step {
				d.sweeps.Eliminate(&g.System)
			} else {
				g.step, g.K = to-from, kernel.Everywhere(implicit*(to-from))
				d.sweeps.Factor(&g.System)
			}
			d.sweeps.Substitute(&g.System)
			d.drain(g, g.X, func(to *group) []kernel.Row { return to.right })
		}
	}
}

// drain moves the mass on a group's exits into the rows of the fields that they lead to.
func (d *density) drain(g *group, rows []kernel.Row, rowsOf func(*group) []kernel.Row) {
	for k, field := range g.fields {
		for _, e := range d.lanes[field].exits {
			if e.to != pde.Nowhere {
				next := &d.lanes[e.to]
				rowsOf(next.group)[e.node][next.index] += rows[e.node][k]
			}
			rows[e.node][k] = 0
		}
	}
}

// weigh sets each group's weighted density to a sum of multiples of itself, its last stage and its mass. One of the first and the last is 0.
func (d *density) weigh(kept, stage, mass float64) {
	for _, g := range d.groups {
		if g.Alpha, g.Beta, g.A, g.B, g.X = kernel.Everywhere(stage), kernel.Everywhere(kept+mass), g.stage, g.mass, g.weighted; kept > 0 {
			g.B = g.weighted
		}
		if g.awake {
			d.sweeps.Blend(&g.System)
		}
	}
}

// multiply adds the weighted density at each node, times the values below it, at it and above it, to sums.
func (d *density) multiply(sums [][3]float64, values []float32) {
	n := len(d.nodes)
	for field := range d.lanes {
		own := &d.lanes[field]
		if own.row < 0 || !own.awake {
			continue
		}
		u, mass, k := values[own.row*n:][:n], own.weighted[:n], own.index&(kernel.Lanes-1)
		below, at := float64(u[0]), float64(u[0])
		for j := range sums[:n] {
			p, above, sum := mass[j][k], float64(u[min(j+1, n-1)]), &sums[j]
			sum[0], sum[1], sum[2] = sum[0]+p*below, sum[1]+p*at, sum[2]+p*above
			below, at = at, above
		}
	}
}
