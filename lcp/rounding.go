package lcp

import "math"

const (
	// epsilon is the spacing of float64 values just above 1.
	epsilon = 0x1p-52
	// negligible is the size below which the recurrences write 0. Left alone, a
	// decaying tail sticks among the subnormal numbers, where arithmetic is a
	// hundred times slower.
	negligible = 1e-290
)

// ground returns min(1, ‖x‖∞): the size below which entries of x are held to an
// absolute standard rather than a relative one. It stays far enough above
// negligible for flushing to pass as rounding.
func ground(x []float64) float64 {
	largest := negligible / (epsilon * epsilon)
	for _, v := range x {
		if v = math.Abs(v); v >= 1 {
			return 1
		} else if v > largest {
			largest = v
		}
	}
	return largest
}

func flush(v float64) float64 {
	if math.Abs(v) < negligible {
		return 0
	}
	return v
}

// clamp uses branches because, being well predicted, they add nothing to the
// latency of a recurrence, as min and max would. It passes NaN through.
func clamp(v, lo, hi float64) float64 {
	if v < lo {
		return lo
	}
	if v > hi {
		return hi
	}
	return v
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
