package clausefile

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/time/calendar"
)

var businessDays = regexp.MustCompile(`(?i)^(\d{1,5}) ?bd$`)

func calendarSchema() schema { return schema{{"base"}, {"holidays"}} }

// readCalendar sets the reader's calendar, if the file has one.
func (r *reader) readCalendar() (err error) {
	t, ok := r.terms.Contract.Get("calendar")
	if !ok {
		return nil
	}
	if r.style.Today.IsZero() {
		return t.errorf("%w", withRemedy(text.ErrNoToday))
	}
	base, fields := t, Fields(nil)
	if t.form == mapping {
		if fields, err = calendarSchema().fields(t); err != nil {
			return err
		}
		if base, ok = fields.Get("base"); !ok {
			base.Text = "weekdays"
		}
	}
	listed, ok := fields.Get("holidays")
	if ok && listed.form != list {
		return listed.errorf("must be a list of dates")
	}
	holidays := make([]time.Time, len(listed.Items))
	for i, item := range listed.Items {
		if holidays[i], err = text.Date(item.Text, r.style.Order); err != nil {
			return item.errorf("%w", withRemedy(err))
		}
	}
	if r.calendar, ok = calendar.Named(strings.ToLower(base.Text), holidays...); !ok {
		return base.errorf("unknown calendar %s%s", text.Quote(base.String()), didYouMean(base.Text, calendar.Names()))
	}
	return nil
}

// businessDays reads a count of them, as the time to that business day from today.
func (r *reader) businessDays(count string) (quantity, error) {
	n, err := strconv.Atoi(count)
	if err != nil || r.calendar == nil {
		return quantity{}, errors.New("business days need a calendar, such as calendar: nyse")
	}
	r.budget.Spend(bindCost * n)
	return figure(r.timeOf(r.calendar.Add(r.style.Today, n)), tenor|business), nil
}

// inBusinessDays returns how many of them a term is, if it is written as such.
func (b *builder) inBusinessDays(t Term) (n int, ok bool) {
	q := b.quantity(t, 0)
	if q.whole&business == 0 {
		return 0, false
	}
	for day, last := b.style.Today, b.dateOf(q.At(0, 0)); day.Before(last); n++ {
		day = b.calendar.Add(day, 1)
	}
	return n, true
}

const daysAYear = 365

// timeOf and dateOf convert between dates and years from today.
func (r *reader) timeOf(date time.Time) float64 {
	return float64((date.Unix()-r.style.Today.Unix())/(24*60*60)) / daysAYear
}

func (r *reader) dateOf(t float64) time.Time { return r.style.DateOf(t) }

// zone is how far a time zone is ahead of the valuation's, in years. An instant may be on a Friday
// in one zone and on a Saturday in another.
type zone float64

func (r *reader) dateIn(z zone, t float64) time.Time { return r.dateOf(t + float64(z)) }

// onDay returns the time of a date in a zone, at the same time of day as another time if hours count.
func (r *reader) onDay(z zone, date time.Time, like float64) float64 {
	if !r.style.Now.Known {
		return r.timeOf(date)
	}
	return r.timeOf(date) + (like - r.timeOf(r.dateIn(z, like)))
}
