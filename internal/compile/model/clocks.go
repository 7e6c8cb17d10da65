package model

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/products"
)

// clocksOverlap reports whether two Parisian clocks may run at once. Clocks on opposite sides are apart only
// if the formulas of their levels prove that the levels never cross.
func clocksOverlap(line timeline.Line, unrolled bool, a, b *boundary.Barrier) bool {
	aStart, aEnd := a.Window.Bounds(line.Horizon)
	bStart, bEnd := b.Window.Bounds(line.Horizon)
	start, end := max(aStart, bStart), min(aEnd, bEnd)
	if !(a.Parisian > 0 && b.Parisian > 0 && start < end) {
		return false
	}
	if a.Kind == boundary.Down {
		a, b = b, a
	}
	switch upper, lower := expression.Of(a.Level), expression.Of(b.Level); {
	case a.Kind == b.Kind:
		return true
	case a.Level.Variables() != nil || b.Level.Variables() != nil:
		return unrolled // before unrolling, the variables may yet become constants
	case upper == nil || lower == nil:
		return true
	default:
		return line.ClocksOverlap(a, b) || !upper.AtLeast(lower, 0, expression.Box{}.With(expression.AlongTime, start, end))
	}
}

// ChainedDates returns the times, other than dates, at which the value of a continuous choice jumps because
// the clocks that it starts, one after another, would run out exactly on a date. A time step across such a jump
// would overshoot, and the choice would lock in the overshoot. It reports false if there are too many times.
func ChainedDates(m *Model) (all []float64, ok bool) {
	const most = 4096
	if m.Needs&(Clock|Wait) == 0 || m.Needs&Choice == 0 {
		return nil, true
	}
	calendar := m.Calendar(nil)
	events := append(calendar.Events(), m.Horizon)
	// jumps has, by state, the times other than dates at which the value of entering it jumps.
	jumps := make([][]float64, len(m.States))
	// visit notes that the value of entering a state jumps a clock's length before each of some times.
	var visit func(state int, times []float64, length float64)
	visit = func(state int, times []float64, length float64) {
		times = list.Map(times, func(t float64) float64 { return t - length })
		times = slices.DeleteFunc(m.Merge(times), func(t float64) bool {
			_, known := m.Find(jumps[state], t)
			return known
		})
		if len(times) == 0 || len(jumps[state]) > most {
			return
		}
		jumps[state] = m.Merge(append(jumps[state], times...))
		for i := range m.States {
			for _, t := range m.States[i].Triggers {
				if t.To == state && !t.Barrier.Discrete() {
					visit(i, times, timeline.ClockLength(&t.Barrier))
				}
			}
		}
	}
	for i := range m.States {
		for _, t := range m.States[i].Triggers {
			if length := timeline.ClockLength(&t.Barrier); length > 0 {
				visit(i, events, length)
			}
		}
	}
	for _, t := range m.States.Triggers {
		if t.By != products.Automatic && !t.Barrier.Discrete() && t.To != End {
			all = m.Merge(append(all, jumps[t.To]...))
		}
	}
	return all, len(all) <= most
}
