package text

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Order says which of day and month comes first in a date such as 03/04/2027. Orders can be
// combined with |, for [Sole].
type Order uint8

// The orders. Under AnyOrder, each date must itself make clear which one it uses.
const (
	AnyOrder Order = iota
	DayFirst
	MonthFirst
)

// Errors that a fuller [Style] would resolve.
var (
	ErrWhichOrder = errors.New("nothing says which is the day and which the month")
	ErrNoToday    = errors.New("a date needs today's date")
)

// Advise adds to an error about the cell s the way to resolve it. The caller supplies that for [ErrNoToday].
func Advise(s string, err error, noToday string) error {
	switch {
	case errors.Is(err, ErrWhichMark):
		return fmt.Errorf("%s is ambiguous: %w; give --decimal point or --decimal comma", Quote(s), err)
	case errors.Is(err, ErrWhichOrder):
		return fmt.Errorf("%s is ambiguous: %w; write it as YYYY-MM-DD, or give --date-order dmy or mdy", Quote(s), err)
	case errors.Is(err, ErrNoToday):
		return fmt.Errorf("%s: %w; %s", Quote(s), err, noToday)
	}
	return err
}

// BareYears is the longest time that may be given with no unit. A larger number
// is more likely a count of days.
const BareYears = 100

// Style has the conventions that a value alone may leave ambiguous.
type Style struct {
	Mark  Mark
	Order Order
	// Today is the date from which dates are counted, or zero if it is unknown.
	Today time.Time
	// Now is the time of day at which counting starts.
	Now Clock
}

// NamedStyle returns the style for a decimal mark, "point" or "comma", and an order of dates,
// "dmy" or "mdy". Either may be empty. It reports whether both names are known.
func NamedStyle(decimal, dateOrder string) (_ Style, ok bool) {
	mark, knownMark := map[string]Mark{"": AnyMark, "point": Point, "comma": Comma}[decimal]
	order, knownOrder := map[string]Order{"": AnyOrder, "dmy": DayFirst, "mdy": MonthFirst}[dateOrder]
	return Style{Mark: mark, Order: order}, knownMark && knownOrder
}

// Time reads a time in years from today: a number of years, a [Tenor] or a [NamedTenor], or a [Date] or a
// [ContractMonth] counted by Actual/365 Fixed. Hours count if both dates have a time of day. The error
// for a date in the past is a [PastError].
func (st Style) Time(s string) (float64, error) {
	years, err := Number(s, st.Mark)
	bare := err == nil
	if bare && years <= BareYears || errors.Is(err, ErrWhichMark) {
		return years, err
	}
	if years, ok, err := Tenor(s, st.Mark); ok {
		return years, err
	}
	if years, ok := NamedTenor(s); ok {
		return years, nil
	}
	date, err := Date(s, st.Order)
	if friday, ok := ContractMonth(s); ok {
		date, err = friday, nil
	}
	switch {
	case err != nil && bare:
		return 0, fmt.Errorf("%[1]v with no unit is ambiguous: write %[1]vd for days or %[1]vy for years", years)
	case errors.Is(err, errNotDate):
		return 0, fmt.Errorf("%s is not a number of years, a tenor such as 6m, or a date such as 2027-06-18", Quote(s))
	case err != nil:
		return 0, err
	case st.Today.IsZero():
		return 0, ErrNoToday
	}
	const secondsADay = 24 * 60 * 60
	days := float64((date.Unix() - st.Today.Unix()) / secondsADay)
	if st.Now.Known {
		days += ClockOf(s, date).Sub(st.Now).Hours() / 24
	}
	switch {
	case days >= 0:
		return days / 365, nil
	case date.Before(st.Today):
		return 0, PastError{days / 365, fmt.Sprintf("%s is before today, %s", date.Format(time.DateOnly), st.Today.Format(time.DateOnly))}
	}
	return 0, PastError{days / 365, Quote(s) + " is before the time of valuation"}
}

// SignedTime is [Style.Time], but gives a date in the past a negative time and no error.
func (st Style) SignedTime(s string) (float64, error) {
	years, err := st.Time(s)
	if past, ok := errors.AsType[PastError](err); ok {
		return past.Years, nil
	}
	return years, err
}

// ZoneAhead returns how far the zone of a date's time of day is ahead of the valuation's, in years.
func (st Style) ZoneAhead(s string) float64 {
	date, _ := Date(s, st.Order) // what is not a date has no time of day
	return ClockOf(s, date).ahead(st.Now).Hours() / 24 / 365
}

// DateOf returns the date on which a time in years from today falls. If the time of day is not known, counting starts
// at noon, which rounds to the nearest date.
func (st Style) DateOf(years float64) time.Time {
	const rounding = 1e-8 // days, so that midnight belongs to the day that it begins
	start := 0.5
	if st.Now.Known {
		start = st.Now.Since.Hours()/24 + rounding
	}
	return st.Today.AddDate(0, 0, int(math.Floor(start+years*365)))
}

// PastError is the error for a date that has gone by.
type PastError struct {
	// Years is the date's time from today, which is negative.
	Years   float64
	message string
}

func (p PastError) Error() string { return p.message }

// Tenor reads a period such as 6h, 30d, 2w, 6m, 1.5 years or 1y6m, in years, and
// reports whether s has that form. A year is 365 days or 12 months.
func Tenor(s string, mark Mark) (years float64, ok bool, err error) {
	for s = Plain(s); s != ""; ok = true {
		i := strings.IndexFunc(s, unicode.IsLetter)
		if i > 0 && (s[i] == 'e' || s[i] == 'E') { // an exponent, since no unit starts so
			i = len(s) - len(strings.TrimLeft(s[i+1:], "+-0123456789 "))
		}
		if i < 1 || !isDigit(s[0]) && s[0] != '.' {
			return 0, false, nil
		}
		rest := strings.TrimLeftFunc(s[i:], unicode.IsLetter)
		count, err := Number(s[:i], mark)
		part, known := InYears(count, s[i:len(s)-len(rest)])
		if !known {
			return 0, false, nil
		}
		if err != nil {
			return 0, true, err
		}
		years, s = years+part, Trim(rest)
	}
	return years, ok, nil
}

// InYears converts a count of hours, days, weeks, months or years, and reports whether
// the unit is one of those.
func InYears(count float64, unit string) (float64, bool) {
	switch strings.ToLower(unit) {
	case "h", "hr", "hrs", "hour", "hours":
		return count / 24 / 365, true
	case "d", "day", "days":
		return count / 365, true
	case "w", "wk", "wks", "week", "weeks":
		return count * 7 / 365, true
	case "m", "mo", "mos", "mth", "mths", "month", "months":
		return count / 12, true
	case "y", "yr", "yrs", "year", "years":
		return count, true
	}
	return 0, false
}

var errNotDate = errors.New("is not a date such as 2027-06-18")

// Date reads a date as midnight UTC: 2027-06-18, 2027/06/18, 20270618,
// 18 Jun 2027, June 18, 2027, 18-Jun-27, 18/06/2027, 6/18/2027, 18.06.2027, or a
// spreadsheet's serial number from 2000 to 2099. It may have a weekday, and a
// time of day, which [ClockOf] reads.
func Date(s string, order Order) (time.Time, error) {
	if date, ok := numberedDate(s); ok {
		return date, nil
	}
	f, ok := dateFields(s)
	if !ok {
		return time.Time{}, fmt.Errorf("%s %w", Quote(s), errNotDate)
	}
	if !f.settled {
		if order == AnyOrder {
			order = f.order()
		}
		if order == AnyOrder && f.day != f.month && f.day <= 12 {
			return time.Time{}, ErrWhichOrder
		}
		if order == MonthFirst {
			f.day, f.month = f.month, f.day
		}
	}
	date := time.Date(f.year, time.Month(f.month), f.day, 0, 0, 0, 0, time.UTC)
	if date.Day() != f.day || int(date.Month()) != f.month {
		return time.Time{}, fmt.Errorf("%s is not in the calendar: there is no day %d of month %d", Quote(s), f.day, f.month)
	}
	if f.weekday >= 0 && f.weekday != date.Weekday() {
		return time.Time{}, fmt.Errorf("%s has the wrong weekday: %s is a %s", Quote(s), date.Format(time.DateOnly), date.Weekday())
	}
	return date, nil
}

// OrderOf returns the order of a date such as 25/04/2027, or AnyOrder if the text does not decide it.
func OrderOf(s string) Order {
	if len(s) < len("1/13/27") || strings.IndexAny(s, "/.-") == strings.LastIndexAny(s, "/.-") {
		return AnyOrder
	}
	if f, ok := dateFields(s); ok && !f.settled {
		return f.order()
	}
	return AnyOrder
}

// SerialDate returns the date that a spreadsheet stores as a count of days.
func SerialDate(days int) time.Time { return time.Date(1899, 12, 30+days, 0, 0, 0, 0, time.UTC) }

func numberedDate(s string) (time.Time, bool) {
	const firstSerial, lastSerial = 36526, 73050
	s = strings.TrimSuffix(Plain(s), ".0")
	if !allDigits(s) {
		return time.Time{}, false
	}
	if n, err := strconv.Atoi(s); err == nil && n >= firstSerial && n <= lastSerial {
		return SerialDate(n), true
	}
	date, err := time.Parse("20060102", s)
	return date, err == nil
}

// fields are the parts of a date. Unless settled, day and month are as written
// and may be the other way round.
type fields struct {
	year, month, day int
	settled          bool
	weekday          time.Weekday // −1 if none is named
}

func (f fields) order() Order {
	switch {
	case f.day > 12 && f.month <= 12:
		return DayFirst
	case f.month > 12 && f.day <= 12:
		return MonthFirst
	}
	return AnyOrder
}

func dateFields(s string) (f fields, ok bool) {
	if s = Plain(s); strings.Contains(s, ":") {
		s = timeOfDay.ReplaceAllString(s, "")
	}
	f.weekday = -1
	parts, ok := threeParts(s)
	if !ok {
		s, f.weekday = cutWeekday(s)
		parts, ok = threeParts(s)
	}
	if !ok {
		return f, false
	}
	year, month, day := parts[2], parts[1], parts[0]
	switch {
	case !isDigit(parts[0][0]):
		month, day, f.settled = parts[0], parts[1], true
	case len(parts[0]) == 4:
		year, day, f.settled = parts[0], parts[2], true
	}
	f.year, _ = strconv.Atoi(year) // a word gives 0, which is refused below
	f.day, _ = strconv.Atoi(day)
	f.month, _ = strconv.Atoi(month)
	if !isDigit(month[0]) {
		f.month, f.settled = monthNamed(month), true
	}
	if len(year) == 2 && allDigits(year) {
		f.year += 2000
	}
	return f, f.year >= 1900 && f.year <= 9999 && f.day > 0 && f.month > 0 && len(day) <= 2 && f.month <= 31
}

// threeParts splits s into runs of digits and runs of letters.
func threeParts(s string) (parts [3]string, ok bool) {
	for i := range parts {
		if i > 0 {
			s = strings.TrimLeft(s, "/.-, ")
		}
		rest := strings.TrimLeft(s, "0123456789")
		if rest == s {
			rest = strings.TrimLeftFunc(s, unicode.IsLetter)
		}
		if parts[i], s = s[:len(s)-len(rest)], rest; parts[i] == "" {
			return parts, false
		}
	}
	return parts, s == ""
}

func monthNamed(name string) int {
	for m := time.January; m <= time.December; m++ {
		if abbreviates(name, m.String()) {
			return int(m)
		}
	}
	return 0
}
