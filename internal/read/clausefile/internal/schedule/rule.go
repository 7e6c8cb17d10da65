package schedule

import (
	"math"
	"regexp"
	"slices"
	"time"

	"github.com/tripline-quant/tripline/internal/read/scope"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/time/calendar"
	"github.com/tripline-quant/tripline/products"
)

// rule is the terms of a schedule such as {every: 3m} or {periods: 52}.
type rule struct {
	*scope.Scope
	from, to end
	// forward says that dates are counted on from the start, and not back from the end.
	// dated says that a month is a calendar month, and not a twelfth of a year.
	forward, dated bool
	roll           calendar.Roll
	monthEnds      bool
	// zone is the time zone of the dates between the ends, as in [end].
	zone float64
}

// end is the start or the end of a schedule.
type end struct {
	time           float64
	stated, isDate bool
	// zone is how far the time zone is ahead of the valuation's, in years. It matters because an
	// instant may be on a Friday in one zone and on a Saturday in another.
	zone float64
	// inner is where the generated dates stop. It differs from time only for a tenor of whole months whose
	// calendar date lies inside the schedule: that date is then the end itself, and not one more date.
	inner float64
}

// generate evaluates a rule.
func generate(s *scope.Scope, t term.Term) schedule {
	fields := term.ScheduleKeys.Fields(&s.Errors, t)
	step := fields.Only("every", "periods")
	if len(step) != 1 {
		s.Failf(t, "a schedule needs either every or periods, as in {every: 3m} or {periods: 52}")
	}
	r := &rule{Scope: s}
	r.readConventions(fields)
	if r.readEnds(fields); s.Err != nil {
		return schedule{}
	}
	all := r.rolledDates(t, r.stride(step[0]))
	for i, at := range all.dates {
		all.dates[i] = s.Moment(at)
	}
	slices.Sort(all.dates)
	all.dates = slices.Compact(all.dates)
	if all.from = min(all.from, all.dates[0]); !r.dated && !r.from.stated {
		all.from = 0
	}
	return all
}

func (r *rule) readConventions(fields term.Fields) {
	if t, ok := fields.Get("roll"); ok {
		if r.Calendar == nil {
			r.Failf(t, "needs a calendar, such as calendar: nyse")
		}
		r.roll = calendar.Roll(r.Word(t, string(calendar.Following), string(calendar.ModifiedFollowing), string(calendar.Preceding)))
	}
	t, ok := fields.Get("end_of_month")
	if r.monthEnds = ok && r.Word(t, "true", "false") == "true"; r.monthEnds && r.Style.Today.IsZero() {
		r.Failf(t, "%w", scope.WithRemedy(text.ErrNoToday))
	}
}

func (r *rule) readEnds(fields term.Fields) {
	endAt := func(t term.Term, time float64) end {
		q := r.Quantity(t, 0)
		return end{time: time, stated: true, isDate: q.Unit&scope.Date != 0, zone: q.Zone, inner: time}
	}
	to, stated := fields.Get("to")
	if stated {
		r.to = endAt(to, r.Time(to))
	} else {
		r.to = endAt(r.Names.Expiry, r.Expiry)
	}
	if from, ok := fields.Get("from"); ok {
		if r.from = endAt(from, r.Time(from)); r.from.time >= r.to.time {
			r.Failf(from, "must be before the schedule's end, %.6g, not %.6g", r.to.time, r.from.time)
		}
	}
	if r.to.time > r.Line.After(r.Expiry) {
		r.Failf(to, "%.6g is after expiry, %.6g", r.to.time, r.Expiry)
	}
	r.dated = r.from.isDate || r.to.isDate || r.roll != "" || r.monthEnds
	r.forward = r.from.isDate || !r.to.isDate && (r.from.stated || r.dated)
	if r.zone = r.to.zone; r.from.isDate {
		r.zone = r.from.zone
	}
}

// rolledDates returns the dates of a rule after rolling, in no order. With no from, the schedule is already
// running: it has every date that rolls to after today, and it began on the latest that does not.
func (r *rule) rolledDates(t term.Term, nth func(n int) float64) schedule {
	s := schedule{from: r.from.time, dates: []float64{r.rolled(r.to.zone, r.to.time)}}
	if r.from.isDate {
		s.from = r.rolled(r.from.zone, s.from)
	}
	for n, previous := 1, r.from.time; r.Err == nil; n++ {
		if n > products.MaxDates || !r.Budget.Spend(scope.TermCost) {
			r.Failf(t, "the schedule has more than the limit of %d dates", products.MaxDates)
		}
		unrolled := nth(n)
		at := r.rolled(r.zone, unrolled)
		begun := at > r.Line.After(s.from) && (!r.from.stated || unrolled > r.Line.After(r.from.inner))
		switch {
		case r.forward && r.ends(previous, unrolled):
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
func (r *rule) ends(from, to float64) bool {
	return to >= r.Line.Before(r.to.inner) ||
		r.Style.Now.Known && r.to.isDate && r.Line.After(to-from) >= 1.0/scope.DaysAYear && r.dateIn(r.zone, to).Equal(r.dateIn(r.to.zone, r.to.time))
}

// rolled moves a time off a holiday, but not past expiry.
func (r *rule) rolled(z, t float64) float64 {
	if r.roll == "" || r.Calendar.Open(r.dateIn(z, t)) {
		return t
	}
	return min(r.onDay(z, r.Calendar.Adjust(r.dateIn(z, t), r.roll), t), r.Expiry)
}

// stride returns the function that gives a schedule's n-th date before rolling, counted from its start or its end.
func (r *rule) stride(t term.Term) func(n int) float64 {
	days, business := r.InBusinessDays(t)
	months, monthly := 0, false
	if t.Key == "every" && !business {
		months, monthly = wholeMonths(r.Period(t))
		monthly = monthly && months > 0 && r.dated && !inDays.MatchString(t.Text)
	}
	anchor, way := r.to.time, -1
	if r.forward {
		anchor, way = r.from.time, 1
	}
	switch {
	case monthly:
		return r.monthly(t, anchor, way*months)
	case r.monthEnds:
		r.Failf(t, "with end_of_month, a schedule needs every in whole months or years, such as 3m")
	case t.Key == "periods":
		periods := float64(r.Count(t, r.Number(t), ""))
		r.forward = true
		return func(n int) float64 { return r.from.time + (r.to.time-r.from.time)*float64(n)/periods }
	case days > 0:
		day := r.dateIn(r.zone, anchor)
		return func(int) float64 {
			day = r.Calendar.Add(day, way*days)
			return r.onDay(r.zone, day, anchor)
		}
	}
	every := r.Period(t)
	if !(every > 0) {
		r.Failf(t, "must be a positive length of time, such as 3m")
	}
	return func(n int) float64 { return anchor + float64(way*n)*every }
}

// inDays matches a tenor in days: 365d is not twelve calendar months, as 1y is.
var inDays = regexp.MustCompile(`(?i)\d ?d(ays?)?$`)

func wholeMonths(years float64) (months int, ok bool) {
	whole := math.Round(years * 12)
	return int(whole), math.Abs(years*12-whole) < scope.CountRounding
}

// monthly is [rule.stride] for a step of whole calendar months from anchor. A negative step goes back.
func (r *rule) monthly(t term.Term, anchor float64, step int) func(n int) float64 {
	if months, ok := wholeMonths(r.to.time); ok && !r.to.isDate {
		r.to.inner = min(r.to.time, scope.TimeOf(calendar.AddMonths(r.Style.Today, months), r.Style.Today))
	}
	offset := 0
	if months, ok := wholeMonths(r.from.time); ok && !r.from.isDate {
		r.from.inner = max(r.from.time, scope.TimeOf(calendar.AddMonths(r.Style.Today, months), r.Style.Today))
		if r.forward {
			anchor, offset = 0, months
		}
	}
	day := r.dateIn(r.zone, anchor)
	if !r.monthEnds {
		return func(n int) float64 { return r.onDay(r.zone, calendar.AddMonths(day, offset+n*step), anchor) }
	}
	if first := calendar.AddMonths(day, offset); !r.endsMonth(first) {
		r.Tell(t, "the schedule is counted from "+first.Format(time.DateOnly)+", which does not end a month; end_of_month puts its other dates on the ends of months")
		if r.forward {
			offset -= step // the end of that month is still ahead
		}
	}
	return func(n int) float64 {
		return r.onDay(r.zone, calendar.EndOfMonth(calendar.AddMonths(day, offset+n*step)), anchor)
	}
}

// endsMonth reports whether a day is the last of its month, or the last business day if there is a calendar.
func (r *rule) endsMonth(day time.Time) bool {
	next := day.AddDate(0, 0, 1)
	if r.Calendar != nil {
		next = r.Calendar.Add(day, 1)
	}
	return next.Month() != day.Month()
}

func (r *rule) dateIn(zone, t float64) time.Time { return r.Style.DateOf(t + zone) }

// onDay returns the time of a date in a zone. If the valuation has a time of day, the result has the same time of day as like.
func (r *rule) onDay(zone float64, date time.Time, like float64) float64 {
	t := scope.TimeOf(date, r.Style.Today)
	if !r.Style.Now.Known {
		return t
	}
	return t + (like - scope.TimeOf(r.dateIn(zone, like), r.Style.Today))
}
