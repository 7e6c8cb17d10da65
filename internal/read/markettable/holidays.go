package markettable

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// These match the titles and the rows of a table of holidays, in the form of [tabular.Words].
var (
	holidayTitle = regexp.MustCompile(`\b(dates?|days?|holidays?|start|from)\b`)
	firstDay     = regexp.MustCompile(`\b(start|from|begin|first)`)
	lastDay      = regexp.MustCompile(`\b(end|to|until|through|last)(date)?\b`)
	observedDay  = regexp.MustCompile(`\bobserved\b`)
	openDay      = regexp.MustCompile(`\b(re ?open\w*|resum\w*|previous|prev|pre\w*|next|make ?up)\b`)
	closedFlag   = regexp.MustCompile(`^(is ?)?(holiday|closed|off ?day)$`)
	openFlag     = regexp.MustCompile(`^(is ?)?(open|trading|(trading|trade|business|work|working) ?day)$`)
	// stillOpen matches a cell which says that the market trades on its row's date.
	stillOpen = regexp.MustCompile(`^(open|trading)$|early clos|clos\w* (early|at)|half ?(trading )?day|late open|partial|short\w* (day|session)|work(ing)? ?day|补班|上班`)
	negation  = regexp.MustCompile(`\b(non|not? )|[不非]`)
	closeTime = regexp.MustCompile(`(?i)\b\d\d?(:\d\d| ?[ap]\.?m)`)
	flags     = map[string]bool{"1": true, "true": true, "yes": true, "y": true, "0": false, "false": false, "no": false, "n": false}
)

func saysOpen(words string) bool { return stillOpen.MatchString(words) && !negation.MatchString(words) }

// Holidays returns the dates on which a table says that the market is closed. A row has a date, a range of dates, or a
// date under each of several years. It may say that the market is open.
func Holidays(r *tabular.Reading) (days []time.Time, _ error) {
	f, err := r.Frame(func(cells []string) bool {
		return score(cells) == tabular.Sure || len(cells) > 1 && slices.ContainsFunc(cells, func(s string) bool {
			return len(strings.Fields(s)) <= 2 && holidayTitle.MatchString(tabular.Words(s))
		}) && !slices.Contains(cells[1:], "")
	}, 1)
	if byYear := r.Frames(hasYears); len(byYear) > 0 {
		f, err = byYear[0], nil
	}
	if err == nil {
		err = f.KeepAsset("", "exchange calendar market mic country center centre currency ccy ticker")
	}
	if err == nil {
		err = dropOpenDays(f)
	}
	if err != nil {
		return nil, err
	}
	ranges, err := dateColumns(f)
	for i := 0; i < len(ranges) && err == nil; i++ {
		days, err = appendDays(days, f, ranges[i])
	}
	for i := 0; i < len(f.Rows) && err == nil; i++ {
		err = f.CheckRow(&f.Rows[i].Record, 0, len(f.Columns))
	}
	if days = slices.CompactFunc(slices.SortedFunc(slices.Values(days), time.Time.Compare), time.Time.Equal); len(days) > maxHolidays {
		return nil, fmt.Errorf("%d holidays is over the limit of %d", len(days), maxHolidays)
	}
	return days, err
}

// maxHolidays is enough for a table that lists every weekend for eighty years.
const maxHolidays = 10_000

var year = regexp.MustCompile(`^20\d\d$`)

// hasYears reports whether some cells are a header such as holiday,2027,2028.
func hasYears(cells []string) bool {
	return len(cells) > 1 && year.MatchString(cells[1]) && !slices.ContainsFunc(cells, func(s string) bool { return tabular.IsFigure(s) && !year.MatchString(s) })
}

// dropOpenDays leaves out the rows that a flag or a remark marks as open, such as an early close.
func dropOpenDays(f *tabular.Frame) error {
	open := map[int]bool{}
	for _, c := range f.Columns {
		title := tabular.Words(c.Text)
		isFlag := f.Holds(c, func(field tabular.Field) bool { _, ok := flags[strings.ToLower(field.Text)]; return ok })
		for i, field := range f.Fields(c, c.Text) {
			set, known := flags[strings.ToLower(field.Text)]
			switch {
			case isFlag && (openFlag.MatchString(title) || closedFlag.MatchString(title)):
				if !known {
					return field.Errorf("must be 1 or 0, not %s", text.Quote(field.Text))
				}
				open[i] = open[i] || set == openFlag.MatchString(title)
			case saysOpen(title):
				open[i] = open[i] || set || !known && !field.IsDate() && closeTime.MatchString(field.Text)
			case saysOpen(tabular.Words(field.Text)):
				open[i] = true
			}
		}
	}
	var closed []tabular.Row
	for i, row := range f.Rows {
		if !open[i] && !saysOpen(tabular.Words(row.Section)) {
			closed = append(closed, row)
		}
	}
	if n := len(f.Rows) - len(closed); n > 0 {
		f.Notify("%d of the rows say that the market is open, if only for part of the day, and are not holidays", n)
	}
	f.Rows = closed
	return nil
}

// span is a column of dates, and one that takes its place or ends its range where it is given.
type span struct{ first, observed, last *tabular.Column }

func dateColumns(f *tabular.Frame) (spans []span, _ error) {
	var s span
	var plain []*tabular.Column
	for _, c := range f.Columns {
		switch title := tabular.Words(c.Text); {
		case !slices.ContainsFunc(f.Fields(c, ""), tabular.Field.IsDate) && !year.MatchString(title), openDay.MatchString(title), saysOpen(title):
		case year.MatchString(title):
			spans = append(spans, span{first: c})
		case observedDay.MatchString(title):
			s.observed = c
		case lastDay.MatchString(title) && !firstDay.MatchString(title):
			s.last = c
		default:
			plain = append(plain, c)
		}
	}
	if len(spans) > 0 {
		return spans, nil
	}
	switch {
	case len(plain) > 2 && len(f.Rows) == 1 && plain[0].Text == "": // one line of dates
		for _, c := range plain {
			spans = append(spans, span{first: c})
		}
		return spans, nil
	case len(plain) > 1:
		return nil, fmt.Errorf("columns %d and %d both have dates: keep one, or call them from and to", plain[0].Index+1, plain[1].Index+1)
	case len(plain) == 1:
		s.first = plain[0]
	case s.observed != nil:
		s.first = s.observed
	default:
		return nil, errors.New("no column has holidays, as whole dates such as 2027-10-01")
	}
	return []span{s}, nil
}

func appendDays(days []time.Time, f *tabular.Frame, s span) ([]time.Time, error) {
	const longest = 62 * 24 * time.Hour // a longer closure is a mistyped date
	observed, ends := f.Fields(s.observed, "holiday"), f.Fields(s.last, "holiday")
	for i, field := range f.Fields(s.first, "holiday") {
		if !tabular.IsGap(observed[i].Text) {
			field = observed[i]
		}
		end := ends[i]
		if tabular.IsGap(end.Text) {
			end = field
		}
		if tabular.IsGap(end.Text) {
			continue
		}
		first, err := f.Date(field)
		if err != nil {
			return nil, err
		}
		last, err := f.Date(end)
		if err != nil {
			return nil, err
		}
		if last.Before(first) || last.Sub(first) > longest {
			return nil, end.Errorf("%s cannot end a holiday that begins on %s", end.Text, field.Text)
		}
		for day := first; !day.After(last); day = day.AddDate(0, 0, 1) {
			days = append(days, day)
		}
	}
	return days, nil
}
