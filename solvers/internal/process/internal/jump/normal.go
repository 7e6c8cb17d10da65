package jump

import (
	"math"
	"sort"

	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/pde"
)

const (
	// cutoff is the number of deviations past which a normal law is dropped, which loses under 1e-10.
	cutoff = 6.5
	// spacing is that of the trapezoidal rule, in deviations of half a jump. Its error is
	// 2·exp(−(π/spacing)²), or 1e-11.
	spacing = 0.62
)

// Normal returns the term for jumps Y that are normal (Merton's model). Where a jump spans many nodes, it is taken
// as the sum of two with half the variance: one to the points of a uniform grid in log x, by the
// trapezoidal rule, and one from there. Both matrices are then narrow bands.
func Normal(x []float64, intensity, mean, vol float64) pde.Integral {
	logs, entries := list.Map(x, math.Log), 0
	for _, y := range logs {
		first, end := within(logs, y+mean, vol)
		entries += end - first
	}
	half := vol / math.Sqrt2
	step, radius := spacing*half, (cutoff+half)*half
	points := math.Ceil((logs[len(x)-1]-logs[0]+2*radius)/step) + 2
	if split := 2*float64(len(x))*(2*radius/step) + 4*points; !(split < float64(entries)) {
		return &normal{intensity: intensity, second: expectations(x, logs, logs, mean, vol)}
	}
	z := make([]float64, int(points))
	for k := range z {
		z[k] = logs[0] - radius + float64(k)*step
	}
	return &normal{intensity: intensity, first: trapezoids(logs, z, half, radius), second: expectations(x, logs, z, mean, half)}
}

// normal takes the expectation over the second part of a jump, and then over any first part.
type normal struct {
	intensity     float64
	first, second banded
}

func (n *normal) Work() int { return len(n.second) }

func (n *normal) Apply(dst, u, work []float64) {
	if n.first == nil {
		n.second.multiply(dst, u)
	} else {
		n.second.multiply(work, u)
		n.first.multiply(dst, work)
	}
	for j, value := range u {
		dst[j] = n.intensity * (dst[j] - value)
	}
}

// banded is a matrix whose entries in each row are side by side.
type banded []bandedRow

type bandedRow struct {
	first   int
	weights []float64
}

func (b banded) multiply(dst, u []float64) {
	for i, r := range b {
		var sums [4]float64
		w, v := r.weights, u[r.first:]
		for ; len(w) >= 4 && len(v) >= 4; w, v = w[4:], v[4:] {
			sums[0], sums[1], sums[2], sums[3] = sums[0]+w[0]*v[0], sums[1]+w[1]*v[1], sums[2]+w[2]*v[2], sums[3]+w[3]*v[3]
		}
		for k, weight := range w {
			sums[0] += weight * v[k]
		}
		dst[i] = (sums[0] + sums[1]) + (sums[2] + sums[3])
	}
}

// within returns the range of the ascending logs that a normal law about a centre can reach.
func within(logs []float64, centre, vol float64) (first, end int) {
	return sort.SearchFloat64s(logs, centre-cutoff*vol), sort.SearchFloat64s(logs, centre+(cutoff+vol)*vol)
}

// expectations returns the matrix of E[u(exp(z + mean + vol·N))] for each z. That is u at the
// forward, plus the change of slope at each node times the out-of-the-money option struck there.
func expectations(x, logs, z []float64, mean, vol float64) banded {
	b, calls := make(banded, len(z)), newCalls(vol)
	for i := range z {
		centre := z[i] + mean
		forward := math.Exp(centre + vol*vol/2)
		cell := grid.Locate(x, forward)
		first, end := within(logs, centre, vol)
		first, end = max(first, 1), min(end, len(x)-1)
		lo := min(first-1, cell)
		w := make([]float64, max(end+1, cell+2)-lo)
		share := (forward - x[cell]) / (x[cell+1] - x[cell])
		w[cell-lo], w[cell+1-lo] = 1-share, share
		for j := first; j < end; j++ {
			option := x[j] * calls.at((logs[j]-centre)/vol)
			if x[j] < forward {
				option = forward * calls.at(vol-(logs[j]-centre)/vol) // by put-call symmetry
			}
			left, right := option/(x[j]-x[j-1]), option/(x[j+1]-x[j])
			w[j-1-lo], w[j-lo], w[j+1-lo] = w[j-1-lo]+left, w[j-lo]-left-right, w[j+1-lo]+right
		}
		b[i] = bandedRow{lo, w}
	}
	return b
}

// calls is a table of E[(exp(vol·(N − d)) − 1)⁺], the call per unit of its strike, and its slope, from the money outward.
type calls struct {
	first   float64
	entries [][2]float64
}

const callsPerDeviation = 32 // cubic interpolation is then good to 1e-9 of vol

func newCalls(vol float64) calls {
	c := calls{vol / 2, make([][2]float64, int((cutoff+vol)*callsPerDeviation)+3)}
	for i := range c.entries {
		d := c.first + float64(i)/callsPerDeviation
		share := math.Exp(vol*(vol/2-d)) * math.Erfc((d-vol)/math.Sqrt2) / 2
		c.entries[i] = [2]float64{share - math.Erfc(d/math.Sqrt2)/2, -vol * share / callsPerDeviation}
	}
	return c
}

func (c calls) at(d float64) float64 {
	place := (d - c.first) * callsPerDeviation
	i := min(max(int(place), 0), len(c.entries)-2)
	a, b, s := &c.entries[i], &c.entries[i+1], place-float64(i)
	rise := b[0] - a[0]
	return a[0] + s*(a[1]+s*(3*rise-2*a[1]-b[1]+s*(a[1]+b[1]-2*rise)))
}

// trapezoids returns the matrix of the trapezoidal rule on the uniform grid z, for a normal law
// about each of the logs.
func trapezoids(logs, z []float64, vol, radius float64) banded {
	step := (z[len(z)-1] - z[0]) / float64(len(z)-1)
	b, width := make(banded, len(logs)), int(2*radius/step)+1
	all, h := make([]float64, len(logs)*width), step/vol
	for i, y := range logs {
		first := min(int(math.Ceil((y-logs[0])/step)), len(z)-width)
		d, w := (z[first]-y)/vol, all[i*width:][:width]
		// The ratio of one weight to the last falls by a constant factor.
		weight, ratio, fall := h*math.Exp(-d*d/2)/math.Sqrt(2*math.Pi), math.Exp(-h*(d+h/2)), math.Exp(-h*h)
		for k := range w {
			w[k], weight, ratio = weight, weight*ratio, ratio*fall
		}
		b[i] = bandedRow{first, w}
	}
	return b
}
