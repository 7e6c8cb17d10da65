package lanes

import (
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/pde/internal/graph"
	"github.com/tripline-quant/tripline/pde/internal/mesh"
)

// iteratePolicy solves a stage of a system in which some field takes the greatest or the least of several equations. It
// is Howard's policy iteration: choose the best equation in each row for the latest values, solve the complementarity
// problem of those rows exactly, and repeat until no row gains by a change. The matrix itself holds the policy.
//
// Every choice of rows is an M-matrix, so the values move one way only and no policy comes twice, whatever the obstacles.
// Two or three solves are usual. Where one equation has no diffusion, the policy may advance by only a row at a time.
func (b *sweeper) iteratePolicy(sys *system, share float64, keep bool) {
	const spare = 50 // iterations, beyond one for each row
	last := math.Inf(-1)
	for solves := 0; ; solves++ {
		var unsettled *Lane
		for _, ln := range sys.live {
			if ln.Terms.Controlled() && ln.improve(b.stage.Implicit*ln.Mesh.Step, true) {
				unsettled = ln
			}
		}
		switch {
		case solves > 0 && (unsettled == nil || unsettled.Mesh.Failed()):
			return
		case solves > sys.rows+spare:
			m := unsettled.Mesh
			m.Fail(fmt.Errorf("field %d: at time %.6g: policy iteration has not converged after %d solves", unsettled.Terms.Index, m.Time, solves))
			return
		}
		if b.solveAll(sys, share, keep); b.exact.always {
			// An iterative LCP solver leaves noise, which the policy would chase for ever. A small move the wrong way shows
			// that nothing else is left.
			const noise = 1e-8
			merit, size := sys.merit()
			if merit <= last && last-merit <= noise*size {
				return
			}
			last = merit
		}
	}
}

// merit returns a sum of the latest values that each change of policy raises, and the sum of their magnitudes.
func (sys *system) merit() (merit, size float64) {
	for _, ln := range sys.live {
		for r := 0; ln.Terms.Controlled() && r < ln.Count(); r++ {
			value := ln.Values.Latest[r][ln.Index]
			merit, size = merit+float64(ln.Terms.Choice)*value, size+math.Abs(value)
		}
	}
	return merit, size
}

// equationRow is one row of an equation, by node.
type equationRow struct {
	left, centre, right float64
	edge                edgeTerm
}

// improve gives each row the equation that is best for the latest values, and reports whether any row changed. The stage
// multiplies the equation by k. If moved is set, the nodes nearest to any levels are on those levels.
func (ln *Lane) improve(k float64, moved bool) (changed bool) {
	const epsilon = 0x1p-52
	u, l, sign := ln.Values.Latest, ln.Index, float64(ln.Terms.Choice)
	largest := 0.0
	for r := range ln.Count() {
		largest = max(largest, math.Abs(u[r][l]))
	}
	toLeft, toRight, operators := ln.a.toward(-ln.dir), ln.a.toward(ln.dir), ln.Mesh.Operators(ln.Terms.Index)
	for j := ln.First; j <= ln.Last; j++ {
		r := ln.Row(j)
		if ln.given(r, moved) {
			continue
		}
		now, p, side := equationRow{left: toLeft[r][l], centre: ln.a.diag[r][l], right: toRight[r][l]}, ln.around(j, moved), -1
		if j == ln.First || j == ln.Last {
			side = min(j-ln.First, 1)
			now.edge = ln.edges[side]
		}
		// A gain must be more than the rounding of the row's own terms, and must be able to show in the solution.
		best := sign*p.apply(&now) + 8*epsilon*math.Abs(now.centre*p.u[1]) + epsilon*largest/k
		for i := range operators {
			row := ln.rowOf(&operators[i], j, side, &p)
			if merit := sign * p.apply(&row); merit > best && row != now {
				best, changed, ln.a.stale = merit, true, true
				if toLeft[r][l], ln.a.diag[r][l], toRight[r][l] = row.left, row.centre, row.right; side >= 0 {
					ln.edges[side] = row.edge
				}
			}
		}
	}
	return changed
}

// given reports whether a row is a Dirichlet row. One that moves counts only if moved is set.
func (ln *Lane) given(r int, moved bool) bool {
	for i := range ln.dirichlet {
		if d := &ln.dirichlet[i]; d.row == r && (moved || !d.moving) {
			return true
		}
	}
	return false
}

// neighbourhood is what an equation's row reads about one node.
type neighbourhood struct {
	x, u  [3]float64 // at the node before, the node and the node after; an end node stands in for its missing neighbour
	moved bool       // a neighbour has been moved to a level
	slope float64    // that a Neumann edge gives
}

func (ln *Lane) around(j int, moved bool) (p neighbourhood) {
	m := ln.Mesh
	for i, node := range [...]int{max(j-1, ln.First), j, min(j+1, ln.Last)} {
		p.x[i], p.u[i] = m.X[node], ln.Values.Latest[ln.Row(node)][ln.Index]
		for k := 0; moved && k < len(ln.dirichlet); k++ {
			if d := &ln.dirichlet[k]; d.moving && d.row == ln.Row(node) {
				p.x[i], p.moved = d.at, true
			}
		}
	}
	if j == ln.First || j == ln.Last {
		p.slope = m.Checked(ln.Terms.Index, graph.TermEdge, m.X[j], m.Time, ln.Terms.Edges[min(j-ln.First, 1)].Value.At(m.X[j], m.Time))
	}
	return p
}

// apply returns a row's right side, without the source.
func (p *neighbourhood) apply(row *equationRow) float64 {
	return row.left*p.u[0] + row.centre*p.u[1] + row.right*p.u[2] + row.edge.lagged*(p.u[0]+p.u[2]-2*p.u[1]) + row.edge.flux*p.slope
}

// rowOf returns an equation's row at a node. The side is that of its edge, or −1 for an inner node.
func (ln *Lane) rowOf(o *mesh.Operator, j, side int, p *neighbourhood) (row equationRow) {
	switch {
	case side == 0:
		row.right, row.edge = edgeRow(ln.Mesh, o, ln.Terms.Edges[side], j, 1)
	case side == 1:
		row.left, row.edge = edgeRow(ln.Mesh, o, ln.Terms.Edges[side], j, -1)
	case p.moved:
		row.left, row.right = kernel.Stencil(o.Diffusion[j], o.Drift[j], p.x[1]-p.x[0], p.x[2]-p.x[1])
	default:
		row.left, row.right = o.Left[j], o.Right[j]
	}
	row.centre = -row.left - row.right - o.Decay[j] - ln.a.leaving[ln.Row(j)][ln.Index]
	return row
}
