package calendar

import "time"

// nyse returns the days on which the New York Stock Exchange closes, by its rules since 1998. They differ from the
// federal holidays: it closes on Good Friday, opens on Columbus Day and Veterans Day, and takes no day off for a New
// Year's Day that is a Saturday.
func nyse(year int) []time.Time {
	observed := func(month time.Month, d int) time.Time {
		date := day(year, month, d)
		return date.AddDate(0, 0, map[time.Weekday]int{time.Saturday: -1, time.Sunday: 1}[date.Weekday()])
	}
	days := []time.Time{
		observed(time.January, 1), next(time.Monday, day(year, time.January, 15)), next(time.Monday, day(year, time.February, 15)),
		easter(year, -2), next(time.Monday, day(year, time.May, 25)), observed(time.July, 4),
		next(time.Monday, day(year, time.September, 1)), next(time.Thursday, day(year, time.November, 22)), observed(time.December, 25),
		// Emergencies, and days of mourning.
		day(2001, 9, 11), day(2001, 9, 12), day(2001, 9, 13), day(2001, 9, 14), day(2004, 6, 11), day(2007, 1, 2),
		day(2012, 10, 29), day(2012, 10, 30), day(2018, 12, 5), day(2025, 1, 9),
	}
	if year >= 2022 {
		days = append(days, observed(time.June, 19))
	}
	return days
}

// london returns the days on which the London Stock Exchange closes: England's bank holidays.
func london(year int) []time.Time {
	early, spring := next(time.Monday, day(year, time.May, 1)), next(time.Monday, day(year, time.May, 25))
	switch year {
	case 2020:
		early = day(year, time.May, 8)
	case 2002, 2012:
		spring = day(year, time.June, 4)
	case 2022:
		spring = day(year, time.June, 2)
	}
	christmas := weekday(day(year, time.December, 25))
	return []time.Time{
		weekday(day(year, time.January, 1)), easter(year, -2), easter(year, 1), early, spring, next(time.Monday, day(year, time.August, 25)),
		christmas, weekday(christmas.AddDate(0, 0, 1)),
		// Royal occasions.
		day(2002, 6, 3), day(2011, 4, 29), day(2012, 6, 5), day(2022, 6, 3), day(2022, 9, 19), day(2023, 5, 8),
	}
}

// target returns the closing days of TARGET, the euro's payment system, by its rules since 2002.
func target(year int) []time.Time {
	return []time.Time{
		day(year, time.January, 1), easter(year, -2), easter(year, 1), day(year, time.May, 1), day(year, time.December, 25), day(year, time.December, 26),
	}
}

// easter returns the date that is offset days after Easter Sunday, by the anonymous Gregorian algorithm.
func easter(year, offset int) time.Time {
	golden, century, rest := year%19, year/100, year%100
	epact := (19*golden + century - century/4 - (century-(century+8)/25+1)/3 + 15) % 30
	toSunday := (32 + 2*(century%4) + 2*(rest/4) - epact - rest%4) % 7
	return day(year, time.March, 22+epact+toSunday-7*((golden+11*epact+22*toSunday)/451)+offset)
}

func day(year int, month time.Month, d int) time.Time {
	return time.Date(year, month, d, 0, 0, 0, 0, time.UTC)
}

// next returns the first such day of the week on or after a date.
func next(w time.Weekday, from time.Time) time.Time {
	return from.AddDate(0, 0, int(w-from.Weekday()+7)%7)
}

func weekend(date time.Time) bool {
	return date.Weekday() == time.Saturday || date.Weekday() == time.Sunday
}

// weekday returns a date, or the Monday after it if it is in a weekend.
func weekday(date time.Time) time.Time {
	if weekend(date) {
		return next(time.Monday, date)
	}
	return date
}
