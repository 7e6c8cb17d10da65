package calibrate

import "math"

// Model names a model that can be fitted.
type Model string

// The models. Merton's and Kou's have a flat volatility beside their jumps, and Bates's is Heston's with Merton's jumps.
const (
	Heston Model = "heston"
	Merton Model = "merton"
	Kou    Model = "kou"
	Bates  Model = "bates"
	SABR   Model = "sabr"
)

// Models returns them all.
func Models() []Model { return []Model{Heston, Merton, Kou, Bates, SABR} }

// parameterRange maps the real line onto a range by the logistic function. A positive range is mapped in logarithms.
type parameterRange struct {
	name   string
	lo, hi float64
}

// farOut is an unknown past which its parameter is within a thousandth of its range from an end.
const farOut = 7

func (r parameterRange) value(x float64) float64 {
	share := 1 / (1 + math.Exp(-x))
	if r.lo > 0 {
		return r.lo * math.Pow(r.hi/r.lo, share)
	}
	return r.lo + (r.hi-r.lo)*share
}

func (r parameterRange) unknown(value float64) float64 {
	share := (value - r.lo) / (r.hi - r.lo)
	if r.lo > 0 {
		share = math.Log(value/r.lo) / math.Log(r.hi/r.lo)
	}
	share = min(max(share, 0.01), 0.99)
	return math.Log(share / (1 - share))
}
