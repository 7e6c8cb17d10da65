package corpus

import (
	"math"
	"slices"
	"sort"
)

// table interpolates a function by a polynomial through the Gauss nodes of each of some panels.
// It samples a panel when that is first read.
type table[T any] struct {
	ends    []float64
	sample  func(x float64) T
	samples [][]T
}

func newTable[T any](ends []float64, sample func(x float64) T) *table[T] {
	return &table[T]{ends, sample, make([][]T, len(ends)-1)}
}

// barycentric are the weights of Lagrange's formula on the Gauss nodes (Wang and Xiang 2012).
var barycentric = func() (weights [len(gaussNodes)]float64) {
	for i, x := range gaussNodes {
		weights[i] = float64(1-i%2*2) * math.Sqrt(x*(1-x)*gaussWeights[i])
	}
	return weights
}()

// at interpolates a number that is read from each sample.
func (t *table[T]) at(x float64, read func(T) float64) float64 {
	p := sort.SearchFloat64s(t.ends[1:len(t.ends)-1], x)
	lo, width := t.ends[p], t.ends[p+1]-t.ends[p]
	for i := len(t.samples[p]); i < len(gaussNodes); i++ {
		t.samples[p] = append(t.samples[p], t.sample(lo+width*gaussNodes[i]))
	}
	sum, total := 0.0, 0.0
	for i, sample := range t.samples[p] {
		distance := (x-lo)/width - gaussNodes[i]
		if distance == 0 {
			return read(sample)
		}
		sum, total = sum+barycentric[i]/distance*read(sample), total+barycentric[i]/distance
	}
	return sum / total
}

func itself(x float64) float64 { return x }

// panelEnds divides a range at the knots, into panels no wider than widest.
func panelEnds(lo, hi float64, knots []float64, widest float64) []float64 {
	ends, sliver := []float64{lo}, 1e-13*(hi-lo)
	for _, end := range append(slices.Sorted(slices.Values(knots)), hi) {
		if end = min(end, hi); end <= lo+sliver {
			continue
		}
		panels := max(math.Ceil((end-lo)/widest), 1)
		for p := 1.0; p < panels; p++ {
			ends = append(ends, lo+(end-lo)*p/panels)
		}
		ends, lo = append(ends, end), end
	}
	return ends
}
