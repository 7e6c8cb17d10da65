package localvol

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tripline-quant/tripline/internal/numeric/black"
)

// The coarsest mesh. Its nodes are uniform in asinh(ln y / scale).
const (
	meshScale  = 3    // in deviations at the first expiry
	meshCell   = 0.06 // so that a cell is under a third of a deviation, five deviations out
	meshMargin = 7    // deviations beyond the last quote
	meshSteps  = 16   // from today to an expiry, uniform in √t
)

// layout is the coarsest mesh, which each finer one divides evenly.
type layout struct {
	scale        float64
	below, above int         // cells on each side of y = 1
	roots        [][]float64 // by period, √t at the ends of its steps
}

func newLayout(smiles []Smile, carry Carry) layout {
	l := layout{scale: math.Inf(1)}
	lo, hi, start := 0.0, 0.0, 0.0
	for _, s := range smiles {
		forward, gross := carry.At(s.Expiry)
		l.scale = min(l.scale, meshScale*min(s.deviation(carry), 0.4)*forward/gross)
		for i, strike := range s.Strikes {
			x, margin := math.Log1p((strike-forward)/gross), meshMargin*s.Vols[i]*math.Sqrt(s.Expiry)
			lo, hi = min(lo, min(x, 0)-margin), max(hi, max(x, 0)+margin)
		}
		roots := []float64{math.Sqrt(start)}
		for _, end := range append(slices.Clone(carry.Dates), s.Expiry) {
			if end > start && end <= s.Expiry {
				from, span := math.Sqrt(start), math.Sqrt(end)-math.Sqrt(start)
				steps := math.Ceil(meshSteps * span / math.Sqrt(s.Expiry))
				if end == s.Expiry {
					steps += 2 // even a short period has its own shape to resolve
				}
				for i := 1.0; i <= steps; i++ {
					roots = append(roots, from+span*i/steps)
				}
				start = end
			}
		}
		l.roots = append(l.roots, roots)
	}
	l.below, l.above = 4+int(math.Asinh(-lo/l.scale)/meshCell), 4+int(math.Asinh(hi/l.scale)/meshCell)
	return l
}

// dupire solves the forward equation for u(y, t), the value of the option on the
// martingale y that is out of the money:
//
//	∂u/∂t = (σ(S, t)·S/gross)²/2 · (∂²u/∂y² + δ(y − 1)),   u(y, 0) = 0.
//
// Unlike a call's value, u keeps its relative accuracy in both wings. A step is the
// two-stage, L-stable SDIRK method of order 2 (Alexander 1977).
type dupire struct {
	smiles  []Smile
	carry   Carry
	y, logY []float64
	centre  int // where y is 1
	steps   [][]step

	// The state of a solve. The stages solve tridiagonal systems with rows
	// (−lower, 1 + lower + upper, −upper), factorised as pivot and ratio.
	u, stage, right           []float64
	lower, pivot, ratio       []float64
	source                    float64
	places                    []place
	tangents, stageTangents   []float64 // by node, the derivatives of u by each coefficient
	coefficients, activeCount int
	// readouts says how each implied volatility of the last solve with tangents depends on u.
	readouts []readout
	second   *curvature // nil unless it is being found
}

// step is a time step, with the two forwards of [Carry] at its middle.
type step struct{ dt, forward, gross float64 }

// place is where a node lies in the spline of a period.
type place struct {
	piece  int
	offset float64
}

const (
	gamma = 1 - math.Sqrt2/2
	// overshoot extrapolates the first stage to the right-hand side of the second.
	overshoot = (1 - gamma) / gamma
)

func newDupire(smiles []Smile, carry Carry, l layout, split int) *dupire {
	d := &dupire{smiles: smiles, carry: carry, centre: l.below * split}
	for i := -d.centre; i <= l.above*split; i++ {
		x := l.scale * math.Sinh(float64(i)*meshCell/float64(split))
		d.y, d.logY = append(d.y, math.Exp(x)), append(d.logY, x)
	}
	for _, roots := range l.roots {
		var steps []step
		for i := 1; i < len(roots); i++ {
			width := (roots[i] - roots[i-1]) / float64(split)
			for j := range split {
				from := roots[i-1] + float64(j)*width
				s := step{dt: width * (2*from + width)}
				s.forward, s.gross = carry.At(from*from + s.dt/2)
				steps = append(steps, s)
			}
		}
		d.steps = append(d.steps, steps)
	}
	for _, v := range []*[]float64{&d.u, &d.stage, &d.right, &d.lower, &d.pivot, &d.ratio} {
		*v = make([]float64, len(d.y))
	}
	d.places = make([]place, len(d.y))
	return d
}

// impliedVols returns a surface's implied volatilities at the quotes. If jacobian is not nil, it receives
// their derivatives with respect to the surface's coefficients.
func (d *dupire) impliedVols(s *Surface, jacobian *mat.Dense) []float64 {
	clear(d.u)
	if jacobian != nil {
		d.startTangents(jacobian)
	}
	var vols []float64
	for period, smile := range d.smiles {
		for _, step := range d.steps[period] {
			d.factorise(s, period, step)
			d.solve(d.u, d.stage)
			for i, u := range d.u {
				d.right[i] = u + overshoot*(d.stage[i]-u)
			}
			if jacobian != nil {
				d.firstStageTangents(&s.bases[period])
			}
			d.solve(d.right, d.u)
			if jacobian != nil {
				d.solveTangents(&s.bases[period], d.tangents, d.u, d.right)
			}
		}
		for i := range smile.Strikes {
			var row []float64
			if jacobian != nil {
				row, d.readouts = jacobian.RawRowView(len(vols)), append(d.readouts[:len(vols)], readout{})
			}
			vols = append(vols, d.impliedVol(smile, i, row))
		}
	}
	return vols
}

func (d *dupire) factorise(s *Surface, period int, at step) {
	b, y := &s.bases[period], d.y
	paid, logGross := 1-at.forward/at.gross, math.Log(at.gross)
	for i := 1; i+1 < len(y); i++ {
		share, x := max(y[i]-paid, 0), d.logY[i] // the spot, over gross
		if paid != 0 {
			x = math.Log(share)
		}
		p := &d.places[i]
		p.piece, p.offset = b.locate(x + logGross)
		weight := gamma * at.dt * math.Exp(2*s.logVols[period][p.piece].at(p.offset)) * share * share / (y[i+1] - y[i-1])
		lower, upper := weight/(y[i]-y[i-1]), weight/(y[i+1]-y[i])
		d.lower[i], d.pivot[i] = lower, 1/(1+upper+lower*(1-d.ratio[i-1]))
		d.ratio[i] = upper * d.pivot[i]
		if i == d.centre {
			d.source = weight
		}
	}
}

func (d *dupire) solve(right, u []float64) {
	for i := 1; i+1 < len(u); i++ {
		sum := right[i] + d.lower[i]*u[i-1]
		if i == d.centre {
			sum += d.source
		}
		u[i] = sum * d.pivot[i]
	}
	for i := len(u) - 2; i > 0; i-- {
		u[i] += d.ratio[i] * u[i+1]
	}
}

// impliedVol returns the implied volatility at one quote, by cubic interpolation of ln u. It adds the
// derivatives to row, unless that is nil.
func (d *dupire) impliedVol(s Smile, quote int, row []float64) float64 {
	const tiny = 1e-200
	forward, gross := d.carry.At(s.Expiry)
	strike, root := s.Strikes[quote], math.Sqrt(s.Expiry)
	k, y := math.Log(strike/forward), 1+(strike-forward)/gross
	first := min(max(sort.SearchFloat64s(d.y, y)-2, 1), len(d.y)-5)
	var shares [4]float64
	logPrice := 0.0
	for j := range shares {
		weight := 1.0
		for l := range shares {
			if l != j {
				weight *= (y - d.y[first+l]) / (d.y[first+j] - d.y[first+l])
			}
		}
		value := max(d.u[first+j], tiny) + max(0, math.Copysign(1, k)*(1-d.y[first+j]))
		logPrice, shares[j] = logPrice+weight*math.Log(value), weight/value
	}
	price := math.Exp(logPrice) * gross / forward
	deviation := black.Deviation(k, price, s.Vols[quote]*root)
	if vega := black.Vega(k, deviation) * root; row != nil && vega > 0 {
		floats.Scale(price/vega, shares[:])
		for j, share := range shares {
			floats.AddScaled(row[:d.activeCount], share, d.at(d.tangents, first+j))
		}
		d.readouts[len(d.readouts)-1] = readout{first, shares}
	}
	return deviation / root
}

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
	jacobian.Zero()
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

func (d *dupire) solveTangents(b *basis, tangents, solution, right []float64) {
	if d.second != nil {
		d.second.begin(d, b, tangents, solution, right)
		defer d.second.end(d, b, tangents)
	}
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
