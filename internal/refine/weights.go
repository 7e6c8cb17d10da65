package refine

// Weights are the shares of each sign of error that the estimate takes.
type Weights struct {
	Difference float64 // of the last difference of extrapolants
	LowOrder   float64 // more of that, if the order is low
	Older      float64 // of the difference before
	Correction float64 // of the last level's correction
	Neighbour  float64 // of any of these at a neighbouring spot
	Roughness  float64 // of [Level.Roughness]
	// Irregular and Unusual are factors on the whole: see [Level] and [Sequence].
	Irregular, Unusual float64
}

// Fitted are the weights in use. With them the estimate covers the true error of all
// but about one in a thousand random contracts; tools/errorfit fits them.
var Fitted = Weights{
	Difference: 0.35, LowOrder: 3, Older: 0.1, Correction: 0.008, Neighbour: 0.7, Roughness: 0.25,
	Irregular: 3, Unusual: 2,
}

// orderPenalty is the multiple of a difference of extrapolants that covers the error.
// One that is large beside the correction means that the order is less than two, and
// much is yet to come.
func (w *Weights) orderPenalty(difference, correction float64) float64 {
	if difference >= correction {
		return w.Difference + w.LowOrder
	}
	r := difference / correction
	return w.Difference + w.LowOrder*r*r
}
