package text

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// namedDays has the money market's short tenors, and the days from today to the end of each: overnight, tomorrow-next,
// spot-next and spot-week. As in every tenor, weekends count.
var namedDays = map[string]float64{"on": 1, "o/n": 1, "overnight": 1, "tn": 2, "t/n": 2, "sn": 3, "s/n": 3, "sw": 7, "s/w": 7}

// NamedTenor reads a tenor that is a word, such as ON or O/N, in years, and reports whether s is one.
func NamedTenor(s string) (years float64, ok bool) {
	days, ok := namedDays[strings.ToLower(Plain(s))]
	return days / 365, ok
}

// contractMonth matches a month and a year. It leaves out "Apr 30", which is more likely a day with no year.
var contractMonth = regexp.MustCompile(`^([A-Za-z]{3,9})(?:(?:[-/_]| ?')?(\d\d)|[-/_ ]?(20\d\d))$`)

// MonthNotice is what the user is told of a [ContractMonth].
const MonthNotice = "a month such as Dec-27 is read as its third Friday, on which listed options expire; write the date if it is another day"

// ContractMonth reads a month such as Dec-25, DEC25 or December 2025 as its third Friday, and reports whether s is one.
func ContractMonth(s string) (date time.Time, ok bool) {
	if s == "" || isDigit(s[0]) {
		return date, false
	}
	m := contractMonth.FindStringSubmatch(Plain(s))
	if m == nil || monthNamed(m[1]) == 0 {
		return date, false
	}
	year, _ := strconv.Atoi(m[2] + m[3]) // one of them has the digits
	earliest := time.Date(2000+year%100, time.Month(monthNamed(m[1])), 15, 0, 0, 0, 0, time.UTC)
	return earliest.AddDate(0, 0, int(time.Friday-earliest.Weekday()+7)%7), true
}
