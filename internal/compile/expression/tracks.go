package expression

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// Tracks reports whether a barrier keeps a running extreme of the spot in a variable. Its level must be linear
// in the variable, and the assignment must move the level to the spot, as in {up: peak, set: {peak: S}} or with
// max(peak, S) in place of S. Any condition must depend on neither the spot nor that variable.
func Tracks(b *boundary.Barrier, condition *boundary.Func, variable string, set boundary.Func) bool {
	if condition != nil && (condition.VariesInSpace() || slices.Contains(reads(*condition), variable)) {
		return false
	}
	level, assigned := Of(b.Level), Of(set)
	if b.Kind != boundary.Up && b.Kind != boundary.Down || level == nil || assigned == nil || level.uses != Memory || !slices.Equal(reads(b.Level), []string{variable}) {
		return false
	}
	l, straight := asLine(level.replacing(opMemory, TheSpot()))
	keeps := opMin
	if (b.Kind == boundary.Up) == (l.slope > 0) {
		keeps = opMax
	}
	for i, a := range assigned.args {
		if assigned.op == keeps && a.op == opMemory && a.name == variable {
			assigned = assigned.args[1-i]
			break
		}
	}
	inverse, ok := asLine(assigned)
	return straight && ok && assigned.uses == Spot && alike(l.slope*inverse.slope, 1) && alike(l.slope*inverse.level, -l.level)
}

// reads returns the variables on which a function depends. Its formula may have fewer than it is given.
func reads(f boundary.Func) (names []string) {
	form := Of(f)
	if form == nil {
		return f.Variables()
	}
	form.walk(func(part *Expr) {
		if part.op == opMemory && !slices.Contains(names, part.name) {
			names = append(names, part.name)
		}
	})
	return names
}

// AsLevel returns the level and the side of a condition such as S > peak, or nil if e is not one.
func (e *Expr) AsLevel() (level *Expr, side boundary.Kind) {
	for i, side := range [...]boundary.Kind{boundary.Down, boundary.Up} {
		if (e.op == opLess || e.op == opAtMost) && e.args[i].op == opSpot && e.args[1-i].uses == Memory {
			return e.args[1-i], side
		}
	}
	return nil, 0
}
