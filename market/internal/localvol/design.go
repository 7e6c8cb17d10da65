package localvol

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// The knots of a period, in deviations of the log spot at its expiry.
const (
	leastGap = 0.1
	mostGap  = 1.5
	// mostKnots is shared among the periods, for the cost of a fit grows as its square.
	mostKnots = 400
)

// wings are the distances of the knots that lie beyond the quotes.
var wings = [...]float64{0.75, 1.5, 3}

// The penalty on f = ln σ, with z in deviations and f₀ the log of the vol quoted at the
// money, is ∫ curvatureWeight·f″² + tension·f′² + levelWeight·(f − f₀)² dz. It is added to the
// squares of the quotes' errors, as shares of the typical vol. The weights are about the
// largest that leave quotes with no arbitrage, rounded to 10 bp, within 2 bp.
const (
	curvatureWeight = 3e-8
	levelWeight     = 1e-7
	// The tension is greater beyond the quotes, so that f flattens there.
	innerTension, wingTension = 1e-6, 1.5e-5
)

// design holds the parts of a fit that do not change as it iterates: the splines, the mesh and the penalty.
type design struct {
	smiles   []Smile
	expiries []float64
	layout   layout
	bases    []basis
	level    float64 // the typical vol
	penalty  *mat.SymDense
	anchor   []float64 // the coefficients that have no penalty
	guess    []float64
}

func newDesign(smiles []Smile, carry Carry) *design {
	d := &design{smiles: smiles, layout: newLayout(smiles, carry)}
	for _, s := range smiles {
		deviation := s.deviation(carry)
		vol := deviation / math.Sqrt(s.Expiry)
		b := newBasis(knots(s.Strikes, deviation, min(max(mostKnots/len(smiles), 5), 40)), len(d.guess))
		for _, x := range b.knots[1:][:b.size()] {
			d.anchor, d.guess = append(d.anchor, math.Log(vol)), append(d.guess, math.Log(s.typicalVol(math.Exp(x))))
		}
		d.expiries, d.bases, d.level = append(d.expiries, s.Expiry), append(d.bases, b), d.level+vol/float64(len(smiles))
	}
	d.penalty = mat.NewSymDense(len(d.guess), nil)
	for i, s := range smiles {
		d.penalise(&d.bases[i], s.deviation(carry))
	}
	return d
}

// knots returns a period's knots in the log spot. It puts one at each strike, thinned to about most if there
// are more, then fills the wide gaps and adds the wings.
func knots(strikes []float64, deviation float64, most int) []float64 {
	first, last := math.Log(strikes[0]), math.Log(strikes[len(strikes)-1])
	least, widest := leastGap*deviation, max(mostGap*deviation, (last-first)/float64(most))
	if len(strikes) > most {
		least = max(least, (last-first)/float64(most))
	}
	var all []float64
	for _, wing := range slices.Backward(wings[:]) {
		all = append(all, first-wing*deviation)
	}
	all = append(all, first)
	for _, strike := range strikes[1:] {
		x, from := math.Log(strike), all[len(all)-1]
		if x-from < least || x < last && last-x < least {
			continue
		}
		parts := math.Ceil((x - from) / widest)
		for i := 1.0; i <= parts; i++ {
			all = append(all, from+(x-from)*i/parts)
		}
	}
	for _, wing := range wings {
		all = append(all, last+wing*deviation)
	}
	return all
}

// penalise adds a period's penalty, by the two-point Gauss rule on each piece.
func (d *design) penalise(b *basis, deviation float64) {
	for piece := range b.pieces {
		width, tension := b.knots[piece+1]-b.knots[piece], innerTension
		if piece < len(wings) || piece >= len(b.pieces)-len(wings) {
			tension = wingTension
		}
		for _, node := range [...]float64{-1, 1} {
			x := width * (1 + node/math.Sqrt(3)) / 2
			for j := range b.pieces[piece] {
				for k := range b.pieces[piece] {
					p, q, row, column := &b.pieces[piece][j], &b.pieces[piece][k], b.index(piece, j), b.index(piece, k)
					if row <= column {
						density := curvatureWeight*math.Pow(deviation, 4)*p.curvature(x)*q.curvature(x) + tension*deviation*deviation*p.slope(x)*q.slope(x) + levelWeight*p.at(x)*q.at(x)
						d.penalty.SetSym(row, column, d.penalty.At(row, column)+density*width/(2*deviation))
					}
				}
			}
		}
	}
}
