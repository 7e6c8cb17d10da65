package tabular

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"time"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
)

// Time reads years from today. Only a date may be in the past, and its time is then negative.
func (r *Reading) Time(f Field) (years float64, _ error) {
	s := f.Dated()
	if _, isPeriod := text.InYears(1, f.Unit); isPeriod && IsNumber(s) && !isDate(s) {
		s += f.Unit
	}
	err := r.resolve(f, func(style text.Style) (err error) {
		years, err = style.SignedTime(s)
		return err
	})
	if _, isMonth := text.ContractMonth(s); isMonth {
		r.Notify("%s", text.MonthNotice)
	} else if err == nil && years < 0 && !isDate(s) {
		err = f.Errorf("must not be negative, not %v", years)
	}
	return years, err
}

// Times is [Reading.Time] for a whole column. It refuses one that [MayBeDays].
func (r *Reading) Times(fields []Field) (all []float64, _ error) {
	bare := true
	for _, f := range fields {
		years, err := r.Time(f)
		if err != nil {
			return nil, err
		}
		_, isPeriod := text.InYears(1, f.Unit)
		all, bare = append(all, years), bare && !isPeriod && IsNumber(f.Text) && !f.IsDate()
	}
	if bare && MayBeDays(all) {
		longest := slices.Max(all)
		return nil, fields[slices.Index(all, longest)].Errorf(
			"%[1]v with no unit is ambiguous: write %[1]vd, %[1]vm or %[1]vy, or put the unit in the header, as in expiry (days)", longest)
	}
	return all, nil
}

// MayBeDays reports whether some times with no unit may well be days or months, and not years: they are whole, and reach 12.
func MayBeDays(times []float64) bool {
	const months = 12
	return len(times) > 0 && slices.Max(times) >= months && !slices.ContainsFunc(times, func(t float64) bool { return t != math.Trunc(t) })
}

// The names of a column of times. A loose name often means something else, and so counts only if there is no better.
const (
	timeNames  = "expiry expiries t maturity maturities expiration expirydate expdate maturitydate expirationdate timetoexpiry timetomaturity ttm"
	looseNames = "tenor tenors term time tau years days months weeks daystoexpiry daystomaturity yearstoexpiry yearstomaturity"
	lastNames  = "date pillar pillars pillardate enddate node period horizon yearfraction yearfrac"
	// asOfNames are those of the date on which a row was quoted.
	asOfNames = "valuationdate asof asofdate curvedate pricingdate referencedate"
)

// TimeRank returns 0 if a title does not name a column of times, and otherwise 1 to 3, from the surest name to the loosest.
func TimeRank(t Title) int {
	if _, known := vendorTimes[t.Key]; known && !t.Is(timeNames) {
		return 2
	}
	return 1 + slices.IndexFunc([]string{timeNames, looseNames, lastNames}, t.Is)
}

// vendorTimes has the vendors' names for an expiry, and the unit of each.
var vendorTimes = func() map[string]string {
	units := map[string]string{}
	for _, n := range vendors.Names {
		if n.Term == "expiry" {
			units[n.Key] = n.Unit
		}
	}
	return units
}()

// IsAsOf reports whether a column has the date on which each row was quoted.
func IsAsOf(c *Column) bool { return c.Is(asOfNames) || vendors.Means(c.Text, "valuation_date") }

var period = regexp.MustCompile(`^(days|weeks|months|years)`)

// TimeUnit returns the period that the title of a column of times gives its bare numbers, or "".
func TimeUnit(t Title) string {
	if _, isPeriod := text.InYears(1, UnitOf(t.After)); isPeriod {
		return UnitOf(t.After)
	}
	return cmp.Or(vendorTimes[t.Key], period.FindString(t.Key))
}

var businessDays = regexp.MustCompile(`(?i)business|trading|working|^bd$`)

// TakeTimes returns the cells of the column of times, or nil if there is none. The rank of a column is
// like [TimeRank]. If a table has several such columns, as a date and a count of days, they check each other.
// If it has the quotes of several days, only today's rows are left.
func (f *Frame) TakeTimes(name string, rank func(*Column) int) ([]Field, error) {
	columns := f.Where(func(c *Column) bool { return rank(c) > 0 && !businessDays.MatchString(c.After) })
	slices.SortStableFunc(columns, func(a, b *Column) int { return cmp.Compare(rank(a), rank(b)) })
	if len(columns) == 0 {
		return nil, nil
	}
	asOf := f.Where(IsAsOf)
	if i := slices.IndexFunc(columns, func(c *Column) bool { return c.Key == "date" }); i > 0 && f.datesQuotes(columns[i], columns[0]) {
		asOf, columns = append(asOf, columns[i]), slices.Delete(columns, i, i+1)
	}
	if len(asOf) > 0 {
		if err := f.KeepToday(asOf[0]); err != nil {
			return nil, err
		}
	}
	i := f.exactest(columns, rank)
	columns[0], columns[i] = columns[i], columns[0]
	times := InUnit(f.Take(columns[0], name), TimeUnit(columns[0].Title))
	for _, other := range columns[1:] {
		other.Taken = true
		if err := f.compareTimes(times, other); err != nil && rank(other) == 1 {
			return nil, fmt.Errorf("%w; check the valuation date, or keep one column", err)
		} else if err != nil {
			f.Notify("%v, which is not used", err)
		}
	}
	return times, nil
}

// exactest returns the index of the column to read, among those of times in order of rank. A date is exact, but needs
// today's. It is taken before a tenor or a count if its name is as sure, or if it comes first and they agree.
func (f *Frame) exactest(columns []*Column, rank func(*Column) int) int {
	i := slices.IndexFunc(columns, func(c *Column) bool { return f.Holds(c, Field.IsDate) != f.Style.Today.IsZero() })
	if i > 0 && (f.Style.Today.IsZero() || rank(columns[i]) == 1 ||
		rank(columns[0]) > 1 && columns[i].Index < columns[0].Index && f.compareTimes(f.Fields(columns[i], ""), columns[0]) == nil) {
		return i
	}
	return 0
}

// compareTimes returns an error if another column's times differ from some by more than conventions explain. Settlement and
// weekends add a few days, and a year may have 360.
func (f *Frame) compareTimes(times []Field, other *Column) error {
	const days, share = 6, 0.02
	for i, field := range InUnit(f.Fields(other, ""), TimeUnit(other.Title)) {
		a, errA := f.Time(times[i])
		b, errB := f.Time(field)
		if errA == nil && errB == nil && math.Abs(a-b) > days/365.0+share*a {
			return times[i].Errorf("%s is %.4g days from today, but the column %s says %.4g", times[i].Text, 365*a, text.Quote(other.Text), 365*b)
		}
	}
	return nil
}

// datesQuotes reports whether a column called date has the day of each quote, and not another spelling of its time.
// Then one of its dates has several times, or it has only one date, which is not after today.
func (f *Frame) datesQuotes(dates, times *Column) bool {
	timeOn := map[string]string{}
	for _, row := range f.Rows {
		date, when := row.At(dates.Index).Text, row.At(times.Index).Text
		if earlier, seen := timeOn[date]; seen && earlier != when {
			return true
		}
		timeOn[date] = when
	}
	if len(timeOn) != 1 {
		return false
	}
	years, err := f.Time(f.Fields(dates, "")[0])
	return errors.Is(err, text.ErrNoToday) || err == nil && years <= 0
}

// KeepToday takes the column of the dates on which the rows were quoted. If there are several, it leaves today's rows.
// If there is one, that is today unless the reading has its own.
func (f *Frame) KeepToday(c *Column) error {
	c.Taken = true
	var dates []time.Time
	for _, field := range f.Fields(c, "") {
		if date, err := f.Date(field); err == nil {
			dates = append(dates, date)
		}
	}
	today := f.Style.Today
	switch dates = slices.CompactFunc(slices.SortedFunc(slices.Values(dates), time.Time.Compare), time.Time.Equal); {
	case len(dates) > 1 && !slices.ContainsFunc(dates, today.Equal):
		ends := list.Map([]time.Time{dates[0], dates[len(dates)-1]}, func(d time.Time) string { return d.Format(time.DateOnly) })
		return fmt.Errorf("the column %s has the days from %s to %s: choose one of them with valuation_date or --today", text.Quote(c.Text), ends[0], ends[1])
	case len(dates) > 1:
		f.keep(c, func(field Field) bool {
			date, _ := f.Date(field) // what is no date is not today
			return date.Equal(today)
		})
		f.Notify("only the rows of %s are read", today.Format(time.DateOnly))
	case len(dates) == 1 && today.IsZero():
		f.Style.Today = dates[0]
	case len(dates) == 1 && !dates[0].Equal(today):
		f.Notify("the table is of %s, but today is %s", dates[0].Format(time.DateOnly), today.Format(time.DateOnly))
	}
	return nil
}
