package localvol

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// The derivatives of u by the coefficients solve the same systems as u. A stage that
// solves (1 − A)·new = right has A proportional to σ², so that
//
//	(1 − A)·∂new = ∂right + 2·∂ln σ·(new − right).

func (d *dupire) startTangents(jacobian *mat.Dense) {
	if d.tangents == nil {
		_, d.coefficients = jacobian.Dims()
		d.tangents, d.stageTangents = make([]float64, len(d.y)*d.coefficients), make([]float64, len(d.y)*d.coefficients)
	}
	clear(d.tangents)
}

// at returns a node's derivatives by the coefficients of the periods so far.
func (d *dupire) at(tangents []float64, node int) []float64 {
	return tangents[node*d.coefficients:][:d.activeCount]
}

// firstStageTangents leaves the derivatives of the second stage's right-hand side in tangents.
func (d *dupire) firstStageTangents(b *basis) {
	d.activeCount = b.first + b.size()
	for i := range d.y {
		copy(d.at(d.stageTangents, i), d.at(d.tangents, i))
	}
	d.solveTangents(b, d.stageTangents, d.stage, d.u)
	for i := range d.y {
		t := d.at(d.tangents, i)
		floats.Scale(1-overshoot, t)
		floats.AddScaled(t, overshoot, d.at(d.stageTangents, i))
	}
}

func (d *dupire) secondStageTangents(b *basis) { d.solveTangents(b, d.tangents, d.u, d.right) }

func (d *dupire) solveTangents(b *basis, tangents, solution, right []float64) {
	for i := 1; i+1 < len(d.y); i++ {
		t, p := d.at(tangents, i), d.places[i]
		for j := range b.pieces[p.piece] {
			t[b.index(p.piece, j)] += 2 * b.pieces[p.piece][j].at(p.offset) * (solution[i] - right[i])
		}
		floats.AddScaled(t, d.lower[i], d.at(tangents, i-1))
		floats.Scale(d.pivot[i], t)
	}
	for i := len(d.y) - 2; i > 0; i-- {
		floats.AddScaled(d.at(tangents, i), d.ratio[i], d.at(tangents, i+1))
	}
}
