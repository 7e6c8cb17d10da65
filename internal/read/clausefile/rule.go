package clausefile

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"time"

	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/time/calendar"
	"github.com/tripline-quant/tripline/products"
)

func scheduleSchema() schema {
	return schema{{"every"}, {"periods"}, {"from"}, {"to"}, {"roll"}, {"end_of_month"}}
}

// rule is the terms of a schedule such as {every: 3m} or {periods: 52}.
type rule struct {
	from, to end
	// forward says that dates are counted on from the first end, and not back from the last.
	// dated says that a month is one of the calendar, and not a twelfth of a year.
	forward, dated bool
	roll           calendar.Roll
	monthEnds      bool
	// zone is that of the dates between the ends.
	zone zone
}

// end is one end of a schedule.
type end struct {
	time           float64
	stated, isDate bool
	zone           zone
	// inner is where the dates that are counted stop. It is time, unless that is a tenor of whole months
	// whose day in the calendar lies further in: that day is then the end itself, and not one more date.
	inner float64
}

// generated evaluates a rule.
func (b *builder) generated(t Term) schedule {
	fields, err := scheduleSchema().fields(t)
	if b.err = cmp.Or(b.err, err); len(fields.only("every", "periods")) != 1 {
		b.failf(t, "a schedule needs either every or periods, as in {every: 3m} or {periods: 52}")
	}
	r := b.rule(fields)
	if b.err != nil {
		return schedule{}
	}
	s := b.count(t, &r, b.stride(fields.only("every", "periods")[0], &r))
	for i, at := range s.dates {
		s.dates[i] = b.moment(at)
	}
	slices.Sort(s.dates)
	s.dates = slices.Compact(s.dates)
	if s.from = min(s.from, s.dates[0]); !r.dated && !r.from.stated {
		s.from = 0
	}
	return s
}

func (b *builder) rule(fields Fields) rule {
	r := rule{to: end{time: b.expiry}, roll: b.roll(fields), monthEnds: b.monthEnds(fields)}
	to, stated := fields.Get("to")
	if stated {
		r.to.time = b.time(to)
	} else {
		to, _ = b.terms.Contract.Get("expiry")
	}
	q := b.quantity(to, 0)
	r.to.isDate, r.to.zone = q.whole&date != 0, q.zone
	if from, ok := fields.Get("from"); ok {
		q = b.quantity(from, 0)
		if r.from = (end{time: b.time(from), stated: true, isDate: q.whole&date != 0, zone: q.zone}); r.from.time >= r.to.time {
			b.failf(from, "must be before the schedule's end, %.6g, not %.6g", r.to.time, r.from.time)
		}
	}
	if r.to.time > b.line.After(b.expiry) {
		b.failf(to, "%.6g is after expiry, %.6g", r.to.time, b.expiry)
	}
	r.from.inner, r.to.inner = r.from.time, r.to.time
	r.dated = r.from.isDate || r.to.isDate || r.roll != "" || r.monthEnds
	r.forward = r.from.isDate || !r.to.isDate && (r.from.stated || r.dated)
	if r.zone = r.to.zone; r.from.isDate {
		r.zone = r.from.zone
	}
	return r
}

// count returns the rolled dates of a rule, in no order. With no from, the schedule is already running:
// it has every date that rolls to after today, and it began on the latest that does not.
func (b *builder) count(t Term, r *rule, nth func(n int) float64) schedule {
	s := schedule{from: r.from.time, dates: []float64{b.rolled(r.to.zone, r.to.time, r.roll)}}
	if r.from.isDate {
		s.from = b.rolled(r.from.zone, s.from, r.roll)
	}
	for n, previous := 1, r.from.time; b.err == nil; n++ {
		if n > products.MaxDates || !b.budget.Spend(termCost) {
			b.failf(t, "the schedule has more than the limit of %d dates", products.MaxDates)
		}
		unrolled := nth(n)
		at := b.rolled(r.zone, unrolled, r.roll)
		begun := at > b.line.After(s.from) && (!r.from.stated || unrolled > b.line.After(r.from.inner))
		switch {
		case r.forward && b.ends(r, previous, unrolled):
			return s
		case begun:
			s.dates = append(s.dates, at)
		case !r.forward && !r.from.stated:
			return schedule{min(at, 0), s.dates}
		case !r.forward:
			return s
		}
		previous = unrolled
	}
	return s
}

// ends reports whether a step forward reaches a rule's last date. A step of a day or more does so
// at any time of that day.
func (b *builder) ends(r *rule, from, to float64) bool {
	return to >= b.line.Before(r.to.inner) ||
		b.style.Now.Known && r.to.isDate && b.line.After(to-from) >= 1.0/daysAYear && b.dateIn(r.zone, to).Equal(b.dateIn(r.to.zone, r.to.time))
}

// rolled moves a time off a holiday, but not past expiry.
func (b *builder) rolled(z zone, t float64, roll calendar.Roll) float64 {
	if roll == "" || b.calendar.Open(b.dateIn(z, t)) {
		return t
	}
	return min(b.onDay(z, b.calendar.Adjust(b.dateIn(z, t), roll), t), b.expiry)
}

// stride returns the function that gives a schedule's n-th date from the end that it is counted from.
func (b *builder) stride(t Term, r *rule) func(n int) float64 {
	days, business := b.inBusinessDays(t)
	months, monthly := 0, false
	if t.Key == "every" && !business {
		months, monthly = wholeMonths(b.period(t))
		monthly = monthly && months > 0 && r.dated && !inDays.MatchString(t.Text)
	}
	anchor, way := r.to.time, -1
	if r.forward {
		anchor, way = r.from.time, 1
	}
	switch {
	case monthly:
		return b.monthly(t, r, way*months)
	case r.monthEnds:
		b.failf(t, "with end_of_month, a schedule needs every in whole months or years, such as 3m")
	case t.Key == "periods":
		periods := float64(b.whole(t))
		r.forward = true
		return func(n int) float64 { return r.from.time + (r.to.time-r.from.time)*float64(n)/periods }
	case days > 0:
		day := b.dateIn(r.zone, anchor)
		return func(int) float64 {
			day = b.calendar.Add(day, way*days)
			return b.onDay(r.zone, day, anchor)
		}
	}
	every := b.period(t)
	if !(every > 0) {
		b.failf(t, "must be a positive length of time, such as 3m")
	}
	return func(n int) float64 { return anchor + float64(way*n)*every }
}

// inDays tells 365d from 1y.
var inDays = regexp.MustCompile(`(?i)\d ?d(ays?)?$`)

func wholeMonths(years float64) (months int, ok bool) {
	whole := math.Round(years * 12)
	return int(whole), math.Abs(years*12-whole) < countRounding
}

// monthly is stride for a step of some months of the calendar, which is negative if it goes back.
func (b *builder) monthly(t Term, r *rule, step int) func(n int) float64 {
	if months, ok := wholeMonths(r.to.time); ok && !r.to.isDate {
		r.to.inner = min(r.to.time, b.timeOf(calendar.AddMonths(b.style.Today, months)))
	}
	anchor, offset := r.to.time, 0
	if r.forward {
		anchor = r.from.time
	}
	if months, ok := wholeMonths(r.from.time); ok && !r.from.isDate {
		r.from.inner = max(r.from.time, b.timeOf(calendar.AddMonths(b.style.Today, months)))
		if r.forward {
			anchor, offset = 0, months
		}
	}
	day := b.dateIn(r.zone, anchor)
	if !r.monthEnds {
		return func(n int) float64 { return b.onDay(r.zone, calendar.AddMonths(day, offset+n*step), anchor) }
	}
	if first := calendar.AddMonths(day, offset); !b.endsMonth(first) {
		b.tell(t, "the schedule is counted from "+first.Format(time.DateOnly)+", which does not end a month; end_of_month puts its other dates on the ends of months")
		if r.forward {
			offset -= step // the end of that month is still ahead
		}
	}
	return func(n int) float64 {
		return b.onDay(r.zone, calendar.EndOfMonth(calendar.AddMonths(day, offset+n*step)), anchor)
	}
}

// endsMonth reports whether a day's month has no later one, or no later business day if there is a calendar.
func (b *builder) endsMonth(day time.Time) bool {
	next := day.AddDate(0, 0, 1)
	if b.calendar != nil {
		next = b.calendar.Add(day, 1)
	}
	return next.Month() != day.Month()
}

func (b *builder) monthEnds(fields Fields) bool {
	t, ok := fields.Get("end_of_month")
	if !ok || b.word(t, "true", "false") != "true" {
		return false
	}
	if b.style.Today.IsZero() {
		b.failf(t, "%w", withRemedy(text.ErrNoToday))
	}
	return true
}

func (b *builder) roll(fields Fields) calendar.Roll {
	t, ok := fields.Get("roll")
	if !ok {
		return ""
	}
	if b.calendar == nil {
		b.failf(t, "needs a calendar, such as calendar: nyse")
	}
	return calendar.Roll(b.word(t, string(calendar.Following), string(calendar.ModifiedFollowing), string(calendar.Preceding)))
}
