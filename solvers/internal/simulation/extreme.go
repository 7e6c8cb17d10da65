package simulation

import "math"

// extend draws the highest or lowest point of the bridge to another point, for each running extreme that it may pass.
// A bridge from a to b with the variance v passes m with the chance exp(−2(m − a)(m − b)/v).
//
// No other level is within the bridge's reach, since survey divides it until that is so.
func (w *walker) extend(to point) {
	from, length := w.now, to.t-w.now.t
	for i := range w.state.triggers {
		t := &w.state.triggers[i]
		if !t.tracks || !w.watches[i].passable {
			continue
		}
		rise := to.x - from.x
		w.now.x = (from.x + to.x + t.side*math.Sqrt(rise*rise+2*w.varianceRate*length*w.random.ExpFloat64())) / 2
		if middle := from.t + length/2; t.side*(w.now.x-w.watches[i].span.from) > 0 && w.acts(t, middle) {
			w.assign(t, middle)
			w.values, w.assigned, w.located = w.assigned, w.values, false
		}
		w.now.x = from.x
	}
}
