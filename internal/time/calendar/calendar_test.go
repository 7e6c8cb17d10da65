package calendar_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/time/calendar"
)

func date(year int, month time.Month, day int) time.Time {
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}

func TestHolidaysAreThoseThatTheExchangesPublish(t *testing.T) {
	for _, c := range []struct {
		name string
		year int
		want string
	}{
		{"nyse", 2021, "01-01 01-18 02-15 04-02 05-31 07-05 09-06 11-25 12-24"},
		{"nyse", 2022, "01-17 02-21 04-15 05-30 06-20 07-04 09-05 11-24 12-26"},
		{"nyse", 2025, "01-01 01-09 01-20 02-17 04-18 05-26 06-19 07-04 09-01 11-27 12-25"},
		{"nyse", 2027, "01-01 01-18 02-15 03-26 05-31 06-18 07-05 09-06 11-25 12-24"},
		{"london", 2020, "01-01 04-10 04-13 05-08 05-25 08-31 12-25 12-28"},
		{"london", 2022, "01-03 04-15 04-18 05-02 06-02 06-03 08-29 09-19 12-26 12-27"},
		{"london", 2027, "01-01 03-26 03-29 05-03 05-31 08-30 12-27 12-28"},
		{"target", 2026, "01-01 04-03 04-06 05-01 12-25"},
		{"weekdays", 2026, ""},
	} {
		days, known := calendar.Named(c.name)
		require.True(t, known)
		var closed []string
		for d := date(c.year, 1, 1); d.Year() == c.year; d = d.AddDate(0, 0, 1) {
			if !days.Open(d) && d.Weekday() != time.Saturday && d.Weekday() != time.Sunday {
				closed = append(closed, d.Format("01-02"))
			}
		}
		assert.Equal(t, c.want, strings.Join(closed, " "), "%s in %d", c.name, c.year)
	}
}

func TestDatesMoveOffHolidays(t *testing.T) {
	nyse, _ := calendar.Named("nyse", date(2027, 6, 1))
	assert.Equal(t, date(2027, 6, 2), nyse.Adjust(date(2027, 5, 29), calendar.Following))
	assert.Equal(t, date(2027, 5, 28), nyse.Adjust(date(2027, 5, 29), calendar.ModifiedFollowing))
	assert.Equal(t, date(2027, 3, 25), nyse.Adjust(date(2027, 3, 28), calendar.Preceding))
	assert.Equal(t, date(2027, 3, 30), nyse.Add(date(2027, 3, 25), 2))
	assert.Equal(t, date(2028, 2, 29), calendar.AddMonths(date(2027, 12, 31), 2))
}
