package voltable

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

// evaluate converts entries to quotes. It leaves out those that have no vol or have expired.
func (r *reading) evaluate(entries []entry) ([]market.Quote, error) {
	entries = slices.DeleteFunc(entries, func(e entry) bool { return isGap(e[vol].Text) })
	if len(entries) == 0 {
		return nil, errors.New("there are no quotes")
	}
	r.survey(entries)
	quotes := make([]market.Quote, len(entries))
	if err := cmp.Or(r.expiries(entries, quotes), r.strikes(entries, quotes), r.vols(entries, quotes)); err != nil {
		return nil, err
	}
	quotes = slices.DeleteFunc(quotes, func(q market.Quote) bool { return q.Expiry == 0 })
	if expired := len(entries) - len(quotes); len(quotes) == 0 {
		return nil, errors.New("every quote has expired")
	} else if expired > 0 {
		r.notify("%d of the quotes have expired, and are left out", expired)
	}
	return quotes, nil
}

// survey infers the decimal mark and the order of dates from the whole table.
func (r *reading) survey(entries []entry) {
	var shown text.Style
	for _, e := range entries {
		shown.Order |= text.OrderOf(e[expiry].Text)
		for _, f := range e {
			if f.Kind == sheet.Typed && isNumber(f.Text) {
				shown.Mark |= text.MarkOf(f.Text)
			}
		}
	}
	r.style.Mark = cmp.Or(text.Sole(shown.Mark), r.style.Mark)
	r.style.Order = cmp.Or(text.Sole(shown.Order), r.style.Order)
}

// advised adds to an error the advice on how to fix it.
func advised(s string, err error) error {
	if s == "" {
		return errors.New("a value is required")
	}
	return text.Advise(s, err, "add valuation_date to the file that names the table, or pass --today")
}

// expiries sets each quote's Expiry. One that is in the past is left as 0.
func (r *reading) expiries(entries []entry, quotes []market.Quote) error {
	const fewestDays = 12 // whole numbers that reach this are more likely days or months than years
	whole, longest := true, 0
	for i, e := range entries {
		f := e[expiry]
		s := f.Dated()
		bare := isNumber(s)
		if bare {
			s += f.unit
		}
		years, err := f.Style(r.style).Time(s)
		if _, past := errors.AsType[text.PastError](err); err != nil && !past {
			return f.fail(expiry, advised(f.Text, err))
		}
		if years < 0 {
			return f.fail(expiry, fmt.Errorf("must not be negative, not %v", years))
		}
		quotes[i].Expiry, whole = years, whole && bare && f.unit == "" && years == math.Trunc(years)
		if years > quotes[longest].Expiry {
			longest = i
		}
	}
	if years := quotes[longest].Expiry; whole && years >= fewestDays {
		return entries[longest][expiry].fail(expiry, fmt.Errorf("%[1]v with no unit is ambiguous: write %[1]vd, %[1]vm or %[1]vy, or put the unit in the header, as in expiry (days)", years))
	}
	return nil
}

// figure reads a positive number, and reports whether it or its header says that it
// is a percent.
func (r *reading) figure(f field, t term) (x float64, percent bool, err error) {
	mark := f.Style(r.style).Mark
	x, percent, err = text.Fraction(f.Text, mark)
	if percent = percent || f.Kind == sheet.Fraction; err == nil && !percent && (f.unit == "%" || f.unit == "bp") {
		x, percent, err = text.Fraction(f.Text+f.unit, mark)
	}
	switch {
	case err != nil:
		return 0, false, f.fail(t, advised(f.Text, err))
	case x <= 0:
		return 0, false, f.fail(t, fmt.Errorf("must be positive, not %s; leave a gap empty", f.Text))
	}
	return x, percent, nil
}

func (r *reading) strikes(entries []entry, quotes []market.Quote) error {
	const largestMultiple = 10 // of the spot; a larger moneyness is a percent
	var bare []float64
	for i, e := range entries {
		f := e[strike]
		if f.column == 0 {
			continue
		}
		if f.unit == ofTheForward {
			return f.fail(strike, errors.New("give strikes as amounts or in percent of the spot, not by forward or delta"))
		}
		x, percent, err := 1.0, true, error(nil)
		if !isATM(f.Text) {
			x, percent, err = r.figure(f, strike)
		}
		switch {
		case err != nil:
			return err
		case percent || f.unit == relative && x < largestMultiple:
			x *= r.spot
		case f.unit == relative:
			x *= r.spot / 100
		default:
			bare = append(bare, x)
		}
		quotes[i].Strike = x
	}
	return CheckStrikes(bare, r.spot)
}

// CheckStrikes refuses absolute strikes that are more likely percents or multiples of the spot, because they lie around
// 100 or 1 and are all on one side of the spot.
func CheckStrikes(strikes []float64, spot float64) error {
	if len(strikes) == 0 {
		return nil
	}
	lo, hi := slices.Min(strikes), slices.Max(strikes)
	if around := func(x float64) bool { return lo <= x && x <= hi }; lo < hi && !around(spot) && (around(100) || around(1)) {
		return fmt.Errorf("the strikes, %v to %v, are all to one side of the spot, %v: if they are relative to it, write them as in 90%%, or name them moneyness", lo, hi, spot)
	}
	return nil
}

// vols sets each quote's Vol. If every one is too large to be a fraction, they are all read as percents.
func (r *reading) vols(entries []entry, quotes []market.Quote) error {
	const leastPercent = 0.01 // vols all below this, under a % header, are probably fractions that were divided by 100 again
	var ambiguity error
	allLarge, allSmall := true, true
	for i, e := range entries {
		x, percent, err := r.figure(e[vol], vol)
		if err != nil {
			return err
		}
		if err = text.CheckBare(x, text.BareVol); err != nil && !percent && ambiguity == nil {
			ambiguity = e[vol].fail(vol, err)
		}
		quotes[i].Vol, allLarge, allSmall = x, allLarge && err != nil && !percent, allSmall && x < leastPercent && e[vol].unit == "%"
	}
	if first := entries[0][vol]; allSmall {
		return first.fail(vol, fmt.Errorf("%s under a header of percents is ambiguous: drop the %% from the header if these are fractions", first.Text))
	}
	if !allLarge {
		return ambiguity
	}
	r.notify("every vol is %d or more, so they are read as percents", text.BareVol)
	for i := range entries {
		entries[i][vol].unit = "%"
	}
	return r.vols(entries, quotes)
}
