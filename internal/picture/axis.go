package picture

import (
	"math"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/plot"
)

// Axis is one direction of a chart.
type Axis struct {
	Label string
	// Log spaces powers of ten evenly, and leaves out what is not positive.
	Log bool
	// Min and Max fix the range if Min < Max. Otherwise the range is fitted to the data.
	Min, Max float64
	// Least is the shortest range to fit on a linear axis, so that noise is not magnified.
	Least float64
	// Today, if not zero, says that the values are years of 365 days from it, and are to be shown as dates.
	Today time.Time
}

// scale maps an axis's values to positions from 0 to 1. gonum is given only those positions, because its own scales
// panic on a range that is empty or, if logarithmic, includes 0.
type scale struct {
	log    bool
	lo, hi float64 // logarithms, if log
	today  time.Time
}

const (
	rounding = 1e-9  // the relative difference below which two values count as equal
	largest  = 1e300 // beyond any data, but small enough to subtract and pad without overflow
)

// fitted returns a scale that covers the values, widened at each end by the share pad. It reports false if none of them
// can be drawn.
func (a Axis) fitted(values []float64, pad float64) (scale, bool) {
	s := scale{today: a.Today, log: a.Log, lo: math.Inf(1), hi: math.Inf(-1)}
	for _, v := range values {
		if u := s.transform(v); math.Abs(u) < largest {
			s.lo, s.hi = min(s.lo, u), max(s.hi, u)
		}
	}
	if s.lo > s.hi {
		return s, false
	}
	if lo, hi := s.transform(a.Min), s.transform(a.Max); -largest < lo && lo < hi && hi < largest {
		s.lo, s.hi, pad = lo, hi, 0
	}
	room := pad * (s.hi - s.lo)
	if short := a.Least - (s.hi - s.lo); !a.Log && short > 0 && short < largest {
		s.lo, s.hi = s.lo-short/2, s.hi+short/2
	}
	if size := max(-s.lo, s.hi); s.hi-s.lo <= rounding*size+1/largest {
		if room = size / 10; a.Log || size < 1e-200 {
			room = 1
		}
	}
	s.lo, s.hi = s.lo-room, s.hi+room
	return s, true
}

func (s scale) transform(v float64) float64 {
	if s.log {
		return math.Log10(v)
	}
	return v
}

// place returns the position of v. It is NaN or infinite if v cannot be drawn.
func (s scale) place(v float64) float64 { return (s.transform(v) - s.lo) / (s.hi - s.lo) }

// ticks returns ticks at round values. The limit on their number is approximate.
func (s scale) ticks(most int) (ticks []plot.Tick) {
	add := func(v float64, label string) {
		if at := s.place(v); at > -rounding && at < 1+rounding {
			ticks = append(ticks, plot.Tick{Value: min(max(at, 0), 1), Label: strings.ReplaceAll(label, "-", "−")})
		}
	}
	if !s.today.IsZero() && s.hi-s.lo > 0.01 && s.hi < 1000 && s.lo > -1000 {
		s.eachDate(most*2/3, add)
		return ticks
	}
	if decades := s.hi - s.lo; s.log && decades >= 1 {
		multiples, stride := []float64{1}, math.Ceil(decades/float64(most+2))
		if 3*decades <= float64(most) {
			multiples = []float64{1, 2, 5}
		}
		for e := stride * math.Floor(s.lo/stride); e <= s.hi; e += stride {
			for _, m := range multiples {
				v := m * math.Pow(10, e)
				add(v, tickLabel(v, int(e), e < 0 && s.lo < -4 || e > 2 && s.hi > 6))
			}
		}
		return ticks
	}
	lo, hi := s.lo, s.hi
	if s.log {
		lo, hi = math.Pow(10, lo), math.Pow(10, hi)
	}
	step, last := roundStep((hi - lo) / float64(most))
	size := max(-lo, hi)
	for i := range most + 2 {
		v := (math.Floor(lo/step) + float64(i)) * step
		add(v, tickLabel(v, last, size < 1e-3 || size >= 1e7))
	}
	return ticks
}

// eachDate yields round dates (years, months or days) that cover the scale. Some may lie outside it.
func (s scale) eachDate(most int, yield func(years float64, label string)) {
	day := func(years float64) time.Time { return s.today.AddDate(0, 0, int(math.Floor(years*365))) }
	first, gap := day(s.lo), (s.hi-s.lo)/float64(max(most, 1))
	months, days, layout := 0, int(math.Ceil(gap*365)), time.DateOnly
	if gap > 1.0/24 {
		months, days, layout = 12*int(math.Ceil(gap)), 0, "2006"
		for _, n := range [...]int{6, 3, 2, 1} {
			if float64(n) >= 12*gap {
				months, layout = n, "Jan 2006"
			}
		}
		first = time.Date(first.Year(), 1, 1, 0, 0, 0, 0, first.Location())
	}
	for d := first; !d.After(day(s.hi)); d = d.AddDate(0, months, days) {
		yield(float64((d.Unix()-s.today.Unix())/(24*60*60))/365, d.Format(layout))
	}
}

// roundStep returns the smallest step of the form 1, 2 or 5 times 10^power that is at least least.
func roundStep(least float64) (step float64, power int) {
	power = int(math.Floor(math.Log10(least)))
	for _, m := range [...]float64{1, 2, 5} {
		if step = m * math.Pow10(power); step >= least*(1-rounding) {
			return step, power
		}
	}
	return math.Pow10(power + 1), power + 1
}

// tickLabel formats v down to the digit of 10^last.
func tickLabel(v float64, last int, scientific bool) string {
	switch {
	case v == 0:
		return "0"
	case !scientific:
		return strconv.FormatFloat(v, 'f', max(0, -last), 64)
	}
	digits := int(math.Floor(math.Log10(math.Abs(v))+rounding)) - last
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(v, 'e', min(max(digits, 0), 15), 64), "e")
	power, _ := strconv.Atoi(exponent)
	return mantissa + "e" + strconv.Itoa(power)
}
