package simulation

import "math"

// history is the points that a path has passed.
type history struct {
	t []float64
	// spot is after any dividend at its time, and before is before it.
	spot, before []float64
	// area is the integral of the spot from today, by trapezoids.
	area []float64
}

func (h *history) begin(spot float64) {
	h.t, h.spot, h.before, h.area = append(h.t[:0], 0), append(h.spot[:0], spot), append(h.before[:0], spot), append(h.area[:0], 0)
}

func (h *history) extend(t, spot float64) {
	if k := len(h.t) - 1; t > h.t[k] {
		h.area = append(h.area, h.area[k]+(t-h.t[k])*(h.spot[k]+spot)/2)
		h.t, h.spot, h.before = append(h.t, t), append(h.spot, spot), append(h.before, spot)
	}
}

func (h *history) drop(to float64) { h.spot[len(h.spot)-1] = to }

// movingAverage is the mean of the spot over a period, or since today if that is
// shorter, and its rate of change.
type movingAverage struct {
	mean, slope float64
	// lag is the last point of the history before the period began.
	lag int
}

// update brings m to the end of the history.
func (m *movingAverage) update(h *history, period float64) {
	k := len(h.t) - 1
	start := h.t[k] - period
	switch {
	case k == 0:
		m.mean, m.slope = h.spot[0], 0
	case start <= 0:
		m.mean = h.area[k] / h.t[k]
		m.slope = (h.spot[k] - m.mean) / h.t[k]
	default:
		for h.t[m.lag+1] < start {
			m.lag++
		}
		j := m.lag
		into := start - h.t[j]
		oldest := h.spot[j] + (h.before[j+1]-h.spot[j])*into/(h.t[j+1]-h.t[j])
		m.mean, m.slope = (h.area[k]-h.area[j]-into*(h.spot[j]+oldest)/2)/period, (h.spot[k]-oldest)/period
	}
}

// averageCrossing returns the time to look at a trigger's average again: when it
// will cross its level if it keeps its slope, or +Inf if that is after the given end.
//
// Interpolating between the ends of the step would place the crossing better, but by
// a look at the future. That ties the time of firing to the spot's next move, and
// gives a bias of first order in the step.
func (w *walker) averageCrossing(t *trigger, m *movingAverage, end float64) float64 {
	const shortest = 1.0 / 64 // of a step
	length := end - w.now.t
	a, b := m.mean-w.level(t, w.now.t+2*w.near), m.mean+m.slope*length-w.level(t, end-2*w.near)
	if a*b > 0 || a == b {
		return math.Inf(1)
	}
	return w.now.t + length*a/(a-b) + shortest*(w.grid[w.k].t-w.grid[w.k-1].t)
}
