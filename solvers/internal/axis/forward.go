package axis

// Rungs forwards to [Extreme.Cells] until its callers are converted.
func (e *Extreme) Rungs(nodes []float64) int { return e.Cells(nodes) }
