package jump

import (
	"math"

	"github.com/tripline-quant/tripline/pde"
)

// DoubleExponential returns the term for jumps Y that rise with probability p, by an exponential
// size whose mean is below 1, and else fall by another (Kou's model). Each side is a recursion from its end of the
// mesh (Toivanen 2008).
func DoubleExponential(x []float64, intensity, p, up, down float64) pde.Integral {
	n := len(x)
	e := &exponential{rises: make([]cell, n-1), falls: make([]cell, n-1)}
	// By parts, a side's term at one end of a cell is what it is at the other, times the chance of
	// getting that far, plus the cell's slope times the mean distance that is covered within it.
	cross := func(rate, mean, from, to float64) cell {
		if rate == 0 {
			return cell{}
		}
		distance := math.Log(to / from)
		return cell{math.Exp(-distance / mean), -rate * from * mean / (1 - mean) * math.Expm1(distance-distance/mean) / math.Abs(to-from)}
	}
	for j := range n - 1 {
		e.rises[j], e.falls[j] = cross(intensity*p, up, x[j], x[j+1]), cross(intensity*(1-p), -down, x[j+1], x[j])
	}
	e.above = intensity * p * x[n-1] * up / (1 - up) / (x[n-1] - x[n-2])
	e.below = -intensity * (1 - p) * x[0] * down / (1 + down) / (x[1] - x[0])
	return e
}

type exponential struct {
	rises, falls []cell
	above, below float64 // the weights of the end cells' differences, for what lies past the mesh
}

type cell struct{ survival, weight float64 }

func (e *exponential) Work() int { return len(e.rises) + 1 }

// Apply runs both recursions in one loop, since each waits on its own last result.
func (e *exponential) Apply(dst, u, work []float64) {
	last := len(e.rises)
	rise, fall := e.above*(u[last]-u[last-1]), e.below*(u[1]-u[0])
	work[last], dst[0] = rise, fall
	for j, down := range e.falls {
		k := last - 1 - j
		up := e.rises[k]
		rise, fall = up.survival*rise+up.weight*(u[k+1]-u[k]), down.survival*fall+down.weight*(u[j+1]-u[j])
		work[k], dst[j+1] = rise, fall
	}
	for j, rise := range work[:last+1] {
		dst[j] += rise
	}
}
