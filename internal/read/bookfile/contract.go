package bookfile

import (
	"math"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/cells"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/products"
)

// vanilla reads the contract without its barrier.
func vanilla(r *cells.Row) products.Contract {
	put := cells.Word(r, column.Type, column.IsPut, "call or put")
	european := cells.Word(r, column.Exercise, column.IsEuropean, "american or european")
	strike, expiry := r.Strike(), r.Expiry()
	if expiry > products.MaxExpiry {
		r.Failf(column.Expiry, "must be at most %d years, not %v", products.MaxExpiry, expiry)
	}
	payoff := products.Call(strike)
	if put {
		payoff = products.Put(strike)
	}
	if european {
		return products.European(payoff, expiry)
	}
	return products.American(payoff, expiry)
}

func withBarrier(r *cells.Row, c products.Contract) products.Contract {
	t := cells.Word(r, column.BarrierType, column.BarrierTypes, "none, or down-, up-, double- or touch- followed by in or out")
	if t == (column.BarrierStyle{}) {
		refuseBarrierTerms(r, c.Expiry)
		return c
	}
	var room [2]boundary.Barrier
	barriers := levels(r, t, room[:0])
	watch, ahead := monitoring(r, t, c.Expiry)
	growth := r.Ratio(column.Growth, text.BareRate)
	for i, b := range barriers {
		watch.Kind, watch.Level = b.Kind, b.Level
		barriers[i] = watch.Growing(growth)
		if last := barriers[i].Level.At(0, c.Expiry); last == 0 || math.IsInf(last, 0) {
			r.Failf(column.Growth, "%v takes the level out of range by expiry", growth)
		}
	}
	rebate, links := r.Number(column.Rebate), after(r)
	switch {
	case r.Err != nil, !ahead && t.Out:
		return c
	case !ahead:
		return products.European(boundary.Constant(rebate), c.Expiry)
	case t.Out:
		c = c.KnockOutWithRebate(rebate, barriers[0], barriers[1:]...)
	default:
		c = c.KnockInWithRebate(rebate, barriers[0], barriers[1:]...)
	}
	return c.After(links...)
}

// levels appends the one or two levels of a barrier.
func levels(r *cells.Row, t column.BarrierStyle, to []boundary.Barrier) []boundary.Barrier {
	if !t.Double {
		r.Refuse(column.Lower, "only a double barrier has lower and upper levels")
		r.Refuse(column.Upper, "only a double barrier has lower and upper levels")
		return append(to, boundary.Barrier{Kind: t.Kind, Level: boundary.Constant(level(r, column.Barrier))})
	}
	r.Refuse(column.Barrier, "a double barrier takes its levels from lower and upper")
	lower, upper := level(r, column.Lower), level(r, column.Upper)
	if lower >= upper {
		r.Failf(column.Lower, "the corridor is inverted: %v is not below %s, %v", lower, r.Name(column.Upper), upper)
	}
	return append(to, boundary.DownTo(lower), boundary.UpTo(upper))
}

func level(r *cells.Row, c column.Column) float64 {
	if !r.Given(c) {
		r.Failf(c, "a level is required when %s is %s", r.Name(column.BarrierType), text.Quote(r.Text(column.BarrierType)))
	}
	return r.Positive(c, r.Number(c))
}

// monitoring returns a barrier with its window, observations and Parisian period but no level,
// and whether any of its window is still ahead.
func monitoring(r *cells.Row, t column.BarrierStyle, expiry float64) (b boundary.Barrier, ahead bool) {
	start, end := window(r, expiry)
	b = boundary.Barrier{Window: boundary.Window{Start: start, End: end}, Observations: observations(r), Parisian: parisian(r, expiry)}
	switch {
	case t.Kind == boundary.Touch && b.Observations > 0:
		r.Failf(column.Observations, "a touch barrier must be watched continuously, since the spot is never exactly on it at a date")
	case t.Kind == boundary.Touch && b.Parisian > 0:
		r.Failf(column.Parisian, "a stay beyond the level needs an up, down or double barrier")
	case b.Observations > 0 && b.Parisian > 0:
		r.Failf(column.Parisian, "an unbroken stay needs a continuously watched barrier, so %s must be empty", r.Name(column.Observations))
	}
	if start < 0 && b.Observations > 0 {
		b.Dates, b.Observations = slices.DeleteFunc(b.Schedule(end), func(t float64) bool { return t < 0 }), 0
	} else if start < 0 && end == 0 && b.Parisian == 0 && t.Kind != boundary.Touch {
		b.Dates = []float64{0} // the window's last instant
	}
	if b.Window.Start = max(start, 0); end == expiry {
		b.Window.End = 0 // an End of 0 means expiry, and equal windows must compare equal
	}
	return b, start >= 0 || end > 0 || len(b.Dates) > 0
}

// window returns the ends of the barrier's window, either of which may be past.
func window(r *cells.Row, expiry float64) (start, end float64) {
	anyTime := func(c column.Column, otherwise float64) float64 {
		if !r.Given(c) {
			return otherwise
		}
		t := r.Read(c, r.WithUnit(c), text.Style.SignedTime)
		if t < 0 && !r.IsPastDate(r.Text(c)) {
			r.NotNegative(c, t)
		}
		return t
	}
	end = anyTime(column.WindowEnd, expiry)
	start = anyTime(column.WindowStart, min(0, 2*end))
	switch {
	case end > expiry:
		r.Failf(column.WindowEnd, "%v is after expiry, %v", end, expiry)
	case start == 0 && end == expiry:
	case start >= end && r.Given(column.WindowEnd):
		r.Failf(column.WindowEnd, "the window is inverted or empty: its end, %v, is not after %s, %v", end, r.Name(column.WindowStart), start)
	case start >= end:
		r.Failf(column.WindowStart, "the window must start before expiry, %v, not at %v", expiry, start)
	}
	return start, end
}

func observations(r *cells.Row) int {
	if !r.Given(column.Observations) || text.Key(r.Text(column.Observations)) == "continuous" {
		return 0
	}
	n := r.Number(column.Observations)
	if n != math.Trunc(n) || n < 0 || n > products.MaxDates {
		r.Failf(column.Observations, "must be a whole number of dates from 1 to %d, not %v", products.MaxDates, n)
		return 0
	}
	return int(n)
}

// parisian reads the Parisian period, which is a length of time and so never a date.
func parisian(r *cells.Row, expiry float64) float64 {
	if !r.Given(column.Parisian) {
		return 0
	}
	if _, err := text.Date(r.Text(column.Parisian), text.DayFirst); err == nil {
		r.Failf(column.Parisian, "must be a length of time, such as 10d, not a date")
	}
	r.RefuseBareDays(column.Parisian, r.WithUnit(column.Parisian), expiry)
	return r.Time(column.Parisian)
}

func refuseBarrierTerms(r *cells.Row, expiry float64) {
	for c := column.Barrier; c <= column.Parisian; c++ {
		isDefault := !r.Given(c) ||
			c == column.WindowStart && r.Time(c) == 0 || c == column.WindowEnd && r.Time(c) == expiry ||
			c == column.Observations && observations(r) == 0 || c == column.After && r.List(c, " ") == ""
		if !isDefault {
			r.Refuse(c, "the row has no "+r.Name(column.BarrierType))
		}
	}
}

// after reads levels to be reached in order, as in "down 90 then up 110".
func after(r *cells.Row) []boundary.Barrier {
	const mostLinks = products.MaxStates - 2
	list := r.List(column.After, " then ")
	if list == "" {
		return nil
	}
	links := strings.Split(strings.ToLower(list), "then")
	if len(links) > mostLinks {
		r.Failf(column.After, "%d levels is over the limit of %d", len(links), mostLinks)
		return nil
	}
	barriers := make([]boundary.Barrier, len(links))
	for i, link := range links {
		link = strings.Trim(link, " \t\r\n,;")
		level := strings.TrimLeft(link, "abcdefghijklmnopqrstuvwxyz")
		kind, known := column.Sides[link[:len(link)-len(level)]]
		if !known || level == "" {
			r.Failf(column.After, "must be like \"up 110\" or \"down 90 then up 110\", not %s", text.Quote(list))
		}
		x := r.Positive(column.After, r.Read(column.After, text.Trim(level), column.ParseNumber))
		barriers[i] = boundary.Barrier{Kind: kind, Level: boundary.Constant(x)}
	}
	return barriers
}
