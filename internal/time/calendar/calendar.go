// Package calendar says on which days a market is open. Every date is midnight in UTC.
package calendar

import (
	"slices"
	"time"
)

// Calendar is a set of business days: Monday to Friday, except for holidays. The zero Calendar has no holidays.
type Calendar struct {
	rule  func(year int) []time.Time
	extra []time.Time
	years map[int][]time.Time
}

// Names returns the names of the built-in calendars.
func Names() []string { return []string{"nyse", "london", "target", "weekdays"} }

// Named returns a built-in calendar with some extra holidays, and whether the name is known. The calendar is not safe
// for concurrent use.
func Named(name string, holidays ...time.Time) (*Calendar, bool) {
	rules := map[string]func(int) []time.Time{"nyse": nyse, "london": london, "target": target}
	return &Calendar{rules[name], holidays, map[int][]time.Time{}}, slices.Contains(Names(), name)
}

// Open reports whether a date is a business day.
func (c *Calendar) Open(date time.Time) bool {
	year := date.Year()
	if c.rule != nil && c.years[year] == nil {
		c.years[year] = c.rule(year)
	}
	return !weekend(date) && !slices.ContainsFunc(c.years[year], date.Equal) && !slices.ContainsFunc(c.extra, date.Equal)
}

// Add returns the n-th business day after a date, or before it if n is negative.
func (c *Calendar) Add(date time.Time, n int) time.Time {
	for way := min(max(n, -1), 1); n != 0; {
		if date = date.AddDate(0, 0, way); c.Open(date) {
			n -= way
		}
	}
	return date
}

// Roll is a business-day convention.
type Roll string

// The conventions.
const (
	Following         Roll = "following"
	ModifiedFollowing Roll = "modified-following" // but preceding, if that would leave the month
	Preceding         Roll = "preceding"
)

// Adjust moves a date that is not a business day, by the given convention.
func (c *Calendar) Adjust(date time.Time, roll Roll) time.Time {
	if c.Open(date) {
		return date
	}
	if next := c.Add(date, 1); roll == Following || roll == ModifiedFollowing && next.Month() == date.Month() {
		return next
	}
	return c.Add(date, -1)
}

// EndOfMonth returns the last day of a date's month.
func EndOfMonth(date time.Time) time.Time { return day(date.Year(), date.Month()+1, 0) }

// AddMonths returns the same day of another month, or its last if it has no such day.
func AddMonths(date time.Time, n int) time.Time {
	last := day(date.Year(), date.Month()+time.Month(n)+1, 0)
	return day(last.Year(), last.Month(), min(date.Day(), last.Day()))
}
