package bookfile

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/products"
)

// barrierType is a cell of that column. The zero barrierType is no barrier.
type barrierType struct {
	kind   boundary.Kind // of a single barrier
	double bool
	out    bool
}

var barrierTypes = func() map[string]barrierType {
	all := map[string]barrierType{"none": {}, "vanilla": {}, "nobarrier": {}}
	for effect, out := range map[string]bool{"in": false, "out": true} {
		for side, t := range map[string]barrierType{
			"down": {kind: boundary.Down}, "up": {kind: boundary.Up}, "touch": {kind: boundary.Touch}, "double": {double: true},
		} {
			t.out = out
			for _, join := range []string{"-", "", "and", "knock", "andknock"} {
				all[side+join+effect] = t
			}
			if side == "down" || side == "up" {
				for _, join := range []string{"", "a", "k"} { // DO, DAO, DKO
					all[side[:1]+join+effect[:1]] = t
				}
			}
		}
	}
	return all
}()

func (p *parser) withBarrier(c products.Contract) products.Contract {
	t := word(p, colBarrierType, barrierTypes, "none, or down-, up-, double- or touch- followed by in or out")
	if t == (barrierType{}) {
		p.refuseBarrierTerms(c.Expiry)
		return c
	}
	var levels [2]boundary.Barrier
	barriers := p.levels(t, levels[:0])
	watch, ahead := p.watching(t, c.Expiry)
	growth := p.ratio(colGrowth, text.BareRate)
	for i, b := range barriers {
		watch.Kind, watch.Level = b.Kind, b.Level
		barriers[i] = watch.Growing(growth)
		if last := barriers[i].Level.At(0, c.Expiry); last == 0 || math.IsInf(last, 0) {
			p.failf(colGrowth, "%v takes the level out of range by expiry", growth)
		}
	}
	rebate, links := p.number(colRebate), p.after()
	switch {
	case p.Err != nil:
		return c
	case !ahead && t.out:
		return c
	case !ahead:
		return products.European(boundary.Constant(rebate), c.Expiry)
	case t.out:
		c = c.KnockOutWithRebate(rebate, barriers[0], barriers[1:]...)
	default:
		c = c.KnockInWithRebate(rebate, barriers[0], barriers[1:]...)
	}
	return c.After(links...)
}

// levels appends the one or two levels of a barrier.
func (p *parser) levels(t barrierType, to []boundary.Barrier) []boundary.Barrier {
	if !t.double {
		p.refuse(colLower, "only a double barrier has lower and upper levels")
		p.refuse(colUpper, "only a double barrier has lower and upper levels")
		return append(to, boundary.Barrier{Kind: t.kind, Level: boundary.Constant(p.level(colBarrier))})
	}
	p.refuse(colBarrier, "a double barrier takes its levels from lower and upper")
	lower, upper := p.level(colLower), p.level(colUpper)
	if lower >= upper {
		p.failf(colLower, "the corridor is inverted: %v is not below %s, %v", lower, p.name(colUpper), upper)
	}
	return append(to, boundary.DownTo(lower), boundary.UpTo(upper))
}

func (p *parser) level(c column) float64 {
	if !p.given(c) {
		p.failf(c, "a level is required when %s is %s", p.name(colBarrierType), text.Quote(p.cells[colBarrierType].Text))
	}
	return p.positive(c, p.number(c))
}

// watching returns a barrier that says when it is watched, but not where it is, and whether any of
// that time is still ahead.
func (p *parser) watching(t barrierType, expiry float64) (b boundary.Barrier, ahead bool) {
	start, end := p.window(expiry)
	b = boundary.Barrier{Window: boundary.Window{Start: start, End: end}, Observations: p.observations(), Parisian: p.stay(expiry)}
	switch {
	case t.kind == boundary.Touch && b.Observations > 0:
		p.failf(colObservations, "a touch barrier must be watched continuously, since the spot is never exactly on it at a date")
	case t.kind == boundary.Touch && b.Parisian > 0:
		p.failf(colParisian, "a stay beyond the level needs an up, down or double barrier")
	case b.Observations > 0 && b.Parisian > 0:
		p.failf(colParisian, "an unbroken stay needs a continuously watched barrier, so %s must be empty", p.name(colObservations))
	}
	if start < 0 && b.Observations > 0 {
		b.Dates, b.Observations = slices.DeleteFunc(b.Schedule(end), func(t float64) bool { return t < 0 }), 0
	} else if start < 0 && end == 0 && b.Parisian == 0 && t.kind != boundary.Touch {
		b.Dates = []float64{0} // the window's last instant
	}
	if b.Window.Start = max(start, 0); end == expiry {
		b.Window.End = 0 // one form for each window
	}
	return b, start >= 0 || end > 0 || len(b.Dates) > 0
}

// window returns the ends of the barrier's window, either of which may be past.
func (p *parser) window(expiry float64) (start, end float64) {
	anyTime := func(c column, otherwise float64) float64 {
		if !p.given(c) {
			return otherwise
		}
		t := p.read(c, p.withUnit(c), parseAnyTime)
		if t < 0 && !p.isPastDate(p.cells[c].Text) {
			p.notNegative(c, t)
		}
		return t
	}
	end = anyTime(colWindowEnd, expiry)
	start = anyTime(colWindowStart, min(0, 2*end))
	switch {
	case end > expiry:
		p.failf(colWindowEnd, "%v is after expiry, %v", end, expiry)
	case start == 0 && end == expiry:
	case start >= end && p.given(colWindowEnd):
		p.failf(colWindowEnd, "the window is inverted or empty: its end, %v, is not after %s, %v", end, p.name(colWindowStart), start)
	case start >= end:
		p.failf(colWindowStart, "the window must start before expiry, %v, not at %v", expiry, start)
	}
	return start, end
}

func (p *parser) observations() int {
	if !p.given(colObservations) || text.Key(p.cells[colObservations].Text) == "continuous" {
		return 0
	}
	n := p.number(colObservations)
	if n != math.Trunc(n) || n < 0 || n > products.MaxDates {
		p.failf(colObservations, "must be a whole number of dates from 1 to %d, not %v", products.MaxDates, n)
		return 0
	}
	return int(n)
}

// stay reads the Parisian clock, which is a length of time and so never a date.
func (p *parser) stay(expiry float64) float64 {
	if !p.given(colParisian) {
		return 0
	}
	if _, err := text.Date(p.cells[colParisian].Text, text.DayFirst); err == nil {
		p.failf(colParisian, "must be a length of time, such as 10d, not a date")
	}
	p.refuseBareDays(colParisian, p.withUnit(colParisian), expiry)
	return p.time(colParisian)
}

// refuse fails the row if it gives a term that its contract would not use. A 0,
// which many files put in a cell that does not apply, gives none.
func (p *parser) refuse(c column, why string) {
	if p.given(c) && !isZero(p.cells[c].Text) {
		p.failf(c, "%s would be ignored: %s", text.Quote(p.cells[c].Text), why)
	}
}

func (p *parser) refuseBarrierTerms(expiry float64) {
	for c := colBarrier; c <= colParisian; c++ {
		isDefault := !p.given(c) ||
			c == colWindowStart && p.time(c) == 0 || c == colWindowEnd && p.time(c) == expiry ||
			c == colObservations && p.observations() == 0 || c == colAfter && p.list(c, " ") == ""
		if !isDefault {
			p.refuse(c, "the row has no "+p.name(colBarrierType))
		}
	}
}
