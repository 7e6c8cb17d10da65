package model

import (
	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/expression"
)

// clocksOverlap reports whether two Parisian clocks may run at once. Clocks on opposite sides are apart only
// if the forms of their levels prove that those never cross.
func (m *Model) clocksOverlap(a, b *boundary.Barrier) bool {
	aStart, aEnd := a.Window.Bounds(m.Horizon)
	bStart, bEnd := b.Window.Bounds(m.Horizon)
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
		return m.flat // until then, the variables may yet become constants
	case upper == nil || lower == nil:
		return true
	default:
		return m.ClocksOverlap(a, b) || !upper.AtLeast(lower, 0, expression.Box{}.With(expression.AlongTime, start, end))
	}
}
