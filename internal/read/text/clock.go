package text

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Clock is the time of day that follows a date. The zero Clock means that none was given.
type Clock struct {
	// Known says that there is a time of day, and Since is that time from midnight.
	Known bool
	Since time.Duration
	// zoned says that the time names its zone, and offset is how far that is ahead of UTC.
	zoned  bool
	offset time.Duration
}

// timeOfDay has the groups hour, minute, second, half of the day, zone, and the sign,
// hours and minutes of an offset.
var timeOfDay = regexp.MustCompile(`(?i)(?:T|[ ,]+(?:at |@ ?)?)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([AP]M)? ?` +
	`(Z|UTC|GMT|[ECMP][SD]?T|CES?T|BST|JST|HKT|SGT)?(?: ?([+-])(\d\d?):?(\d\d)?)?$`)

// hoursAhead has the UTC offset of each abbreviation that stands for a fixed one. CST is Chicago's, not China's.
var hoursAhead = map[string]int{
	"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
	"CET": 1, "CEST": 2, "BST": 1, "JST": 9, "HKT": 8, "SGT": 8,
}

// ClockOf returns the time of day at the end of s, which is on the given date.
func ClockOf(s string, date time.Time) Clock {
	if !strings.Contains(s, ":") {
		return Clock{}
	}
	m := timeOfDay.FindStringSubmatch(strings.ToUpper(Plain(s)))
	if m == nil {
		return Clock{}
	}
	part := func(i int, unit time.Duration) time.Duration {
		x, _ := strconv.ParseFloat(strings.Replace(m[i], ",", ".", 1), 64) // an absent part is 0
		return time.Duration(x * float64(unit))
	}
	hours, zone := part(1, time.Hour), m[5]
	if m[4] != "" {
		hours %= 12 * time.Hour
	}
	if m[4] == "PM" {
		hours += 12 * time.Hour
	}
	c := Clock{Known: true, Since: hours + part(2, time.Minute) + part(3, time.Second), zoned: zone+m[6] != ""}
	if c.offset = part(7, time.Hour) + part(8, time.Minute); m[6] == "-" {
		c.offset = -c.offset
	}
	if len(zone) == len("ET") {
		zone = zone[:1] + americanSeason(date)
	}
	c.offset += time.Duration(hoursAhead[zone]) * time.Hour
	return c
}

// americanSeason returns DT during US daylight saving time, from the second Sunday of March to the first Sunday of
// November, and otherwise ST.
func americanSeason(date time.Time) string {
	sundayFrom := func(month time.Month, day int) time.Time {
		d := time.Date(date.Year(), month, day, 0, 0, 0, 0, time.UTC)
		return d.AddDate(0, 0, (7-int(d.Weekday()))%7)
	}
	if date.Before(sundayFrom(time.March, 8)) || !date.Before(sundayFrom(time.November, 1)) {
		return "ST"
	}
	return "DT"
}

// Sub returns how much later in the day c is than start, or 0 unless both are known. If either names no time zone, both
// are taken to be in the same one.
func (c Clock) Sub(start Clock) time.Duration {
	if !c.Known || !start.Known {
		return 0
	}
	return c.Since - start.Since - c.ahead(start)
}

// ahead returns how far the zone of c is ahead of another's, or 0 unless both name one.
func (c Clock) ahead(other Clock) time.Duration {
	if !c.zoned || !other.zoned {
		return 0
	}
	return c.offset - other.offset
}

// String writes a known time of day as [ClockOf] reads it.
func (c Clock) String() string {
	layout, zone := "15:04:05.999999999", time.FixedZone("", int(c.offset.Seconds()))
	if c.zoned {
		layout += " -07:00"
	}
	return time.Date(2000, 1, 1, 0, 0, 0, 0, zone).Add(c.Since).Format(layout)
}

// cutWeekday removes the name of a day from before or after a date. It returns −1 for
// the day if there is none.
func cutWeekday(s string) (date string, day time.Weekday) {
	const gaps = " ,.()"
	first, rest, _ := strings.Cut(strings.Replace(s, ",", " ", 1), " ")
	last := strings.LastIndexByte(s, ' ') + 1
	for day = range time.Saturday + 1 {
		if abbreviates(strings.Trim(first, gaps), day.String()) {
			return strings.TrimLeft(rest, gaps), day
		}
		if abbreviates(strings.Trim(s[last:], gaps), day.String()) {
			return strings.TrimRight(s[:last], gaps), day
		}
	}
	return s, -1
}

func abbreviates(name, full string) bool {
	return len(name) >= 3 && len(name) <= len(full) && strings.EqualFold(name, full[:len(name)])
}
