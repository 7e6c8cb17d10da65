// Package regression fits a smooth function of some features by least squares, on the vector kernel. It knows no finance.
//
// The function is linear in every feature. It is also a quadratic spline in each of the first few, with products of each two.
// The one that explains the most has more knots, and its spline multiplies each of the others.
package regression

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/internal/list"
)

// Points has a column for each feature, and a row for each point.
type Points [][]float64

// Basis is the functions that are fitted. It is immutable.
type Basis struct {
	linear []feature
	curved []feature // the leading one first
	size   int
}

// feature is a column, scaled to a mean of about 0 and a deviation of about 1.
type feature struct {
	column        int
	scale, offset float64
	// The terms that are not linear take it between lo and hi, so that they do not run away beyond the sample.
	lo, hi float64
	knots  []float64
}

// knots has the sample's quantiles at which the leading feature has knots. The other lists are indices into those: for the
// other features, and for the leading one in its products with them.
var (
	knots        = []float64{0.04, 0.12, 0.25, 0.42, 0.58, 0.75, 0.88, 0.96}
	otherKnots   = []int{2, 5}
	productKnots = []int{1, 3, 5, 6}
)

// NewBasis returns a basis that suits a sample of a few hundred points or more, with their targets. Only the first few
// features, of those that may be curved, are. The basis has at most the given size, and leaves out its finer terms first.
func NewBasis(sample Points, targets []float64, mayCurve, size int, w *Workspace) *Basis {
	const mostCurved = 6
	b := new(Basis)
	var scaled [][]float64
	for column, values := range sample {
		f, z, ok := describe(column, values)
		if !ok || column < mayCurve && slices.ContainsFunc(scaled, func(other []float64) bool { return math.Abs(kernel.Dot(z, other)) > (1-1e-9)*float64(len(z)) }) {
			continue
		}
		if b.linear = append(b.linear, f); column < mayCurve && len(b.curved) < mostCurved {
			b.curved, scaled = append(b.curved, f), append(scaled, z)
		}
	}
	if len(b.curved) > 0 {
		b.lead(sample, targets, w)
	}
	if len(b.linear) > size/2 { // there is no room for them all
		b.linear = b.linear[:max(size/2, 0)]
	}
	b.size = min(size, b.rows(w, sample, 0, 0))
	return b
}

// describe scales a column, and returns its scaled values. It reports false if they are all the same, or not all finite.
func describe(column int, values []float64) (f feature, scaled []float64, ok bool) {
	var mean float64
	for _, x := range values {
		mean += x / float64(len(values))
	}
	scaled = make([]float64, len(values))
	kernel.AffineRow(scaled, 1, values, -mean)
	deviation := math.Sqrt(kernel.Dot(scaled, scaled) / float64(len(values)))
	if !(deviation > 1e-9*math.Abs(mean) && deviation <= math.MaxFloat64) {
		return f, nil, false
	}
	kernel.AffineRow(scaled, 1/deviation, scaled, 0)
	return feature{column: column, scale: 1 / deviation, offset: -mean / deviation}, scaled, true
}

// withKnots returns a feature with its range and its knots, from a sample.
func (f feature) withKnots(sample Points) feature {
	sorted := slices.Sorted(slices.Values(sample[f.column]))
	at := func(q float64) float64 { return f.offset + f.scale*sorted[int(q*float64(len(sorted)-1))] }
	f.lo, f.hi, f.knots = at(0), at(1), nil
	for _, q := range knots {
		f.knots = append(f.knots, at(q))
	}
	return f
}

// lead gives the curved features their knots, and puts first the one whose spline alone fits the sample best.
func (b *Basis) lead(sample Points, targets []float64, w *Workspace) {
	best, least := 0, math.Inf(1)
	for i := range b.curved {
		b.curved[i] = b.curved[i].withKnots(sample)
		if len(b.curved) == 1 {
			return
		}
		alone := &Basis{linear: b.curved[i:][:1], curved: b.curved[i:][:1], size: 3 + len(knots)}
		var sums Sums
		sums.Add(alone, sample, nil, nil, targets, w)
		// A later feature must do clearly better than an earlier one, which is more likely to be the natural coordinate.
		if deviation := sums.Solve(alone).Deviation; deviation < 0.98*least {
			best, least = i, deviation
		}
	}
	b.curved[0], b.curved[best] = b.curved[best], b.curved[0]
	for i := 1; i < len(b.curved); i++ {
		b.curved[i].knots = list.Map(otherKnots, func(k int) float64 { return b.curved[i].knots[k] })
	}
}

// chunk is the most points whose terms are held at once, so that they stay in the first cache.
const chunk = 128

// Workspace is scratch memory. The zero Workspace is ready to use, by one goroutine at a time.
type Workspace struct {
	terms, others []float64
	scaled        [8][chunk]float64
	zeros, bound  [chunk]float64
}

// rows sets the terms at some of the points, in rows that are a chunk apart, and returns how many the basis would
// have if its size were no limit.
func (b *Basis) rows(w *Workspace, p Points, from, to int) (count int) {
	n := to - from
	w.terms = slices.Grow(w.terms[:0], b.size*chunk)[:b.size*chunk]
	next := func() []float64 { // the row of the next term, which is empty if the basis has no room for it
		if count++; count > b.size {
			return nil
		}
		return w.terms[(count-1)*chunk:][:n]
	}
	// hinge returns the next term: how far a feature is beyond a knot, on the side that is away from the middle.
	hinge := func(z []float64, knot float64) []float64 {
		row, side := next(), math.Copysign(1, knot)
		kernel.AffineRow(row, side, z, -side*knot)
		kernel.MaxRow(row, row, w.zeros[:])
		return row
	}
	kernel.FillRow(next(), 1)
	for _, f := range b.linear {
		kernel.AffineRow(next(), f.scale, p[f.column][from:to], f.offset)
	}
	for i, f := range b.curved {
		z := w.scaled[i][:n]
		kernel.AffineRow(z, f.scale, p[f.column][from:to], f.offset)
		kernel.FillRow(w.bound[:n], f.lo)
		kernel.MaxRow(z, z, w.bound[:])
		kernel.FillRow(w.bound[:n], f.hi)
		kernel.MinRow(z, z, w.bound[:])
		kernel.MulRow(next(), z, z)
		for _, knot := range f.knots {
			row := hinge(z, knot)
			kernel.MulRow(row, row, row)
		}
		for j := range i {
			kernel.MulRow(next(), z, w.scaled[j][:])
		}
	}
	for i := 1; i < len(b.curved); i++ {
		for _, k := range productKnots {
			row := hinge(w.scaled[0][:n], b.curved[0].knots[k])
			kernel.MulRow(row, row, w.scaled[i][:])
		}
	}
	return count
}
