package corpus

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// rounded returns x to some significant digits, so that a file is short.
func rounded(x float64, digits int) float64 {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	return short
}

// spell is fmt.Sprintf with every negative number in brackets.
func spell(format string, args ...any) string {
	for i, arg := range args {
		if x, ok := arg.(float64); ok && x < 0 {
			args[i] = fmt.Sprintf("(%v)", x)
		}
	}
	return fmt.Sprintf(format, args...)
}

// term is a key and an expression.
func term(key, format string, args ...any) string {
	return key + ": " + strconv.Quote(spell(format, args...))
}

// mapping joins terms, but for those that are empty.
func mapping(terms ...string) string { return "{" + joined(terms, ", ") + "}" }

// list is a key and its items, or nothing if there are none.
func list(key string, items ...string) string {
	if all := joined(items, ", "); all != "" {
		return key + ": [" + all + "]"
	}
	return ""
}

func joined(parts []string, separator string) string {
	var kept []string
	for _, part := range parts {
		if part != "" {
			kept = append(kept, part)
		}
	}
	return strings.Join(kept, separator)
}

// state is a line of the file's states.
func state(name string, terms ...string) string { return "  " + name + ": " + mapping(terms...) }

var valuationDate = time.Date(2027, time.March, 15, 0, 0, 0, 0, time.UTC)

// file is a whole clause file. Its first state is the start.
func (d *draw) file(market string, states ...string) string {
	if d.underlying != "" {
		market += "\n" + term("underlying", "%s", d.underlying)
	}
	return joined([]string{
		"valuation_date: " + valuationDate.Format(time.DateOnly),
		"market: " + market,
		"expiry: " + d.tenor(d.ticks),
		"states:",
		joined(states, "\n"),
	}, "\n") + "\n"
}

func (d *draw) tenor(tick int) string {
	if d.perYear == 12 {
		return fmt.Sprintf("%dm", tick)
	}
	return fmt.Sprintf("%dd", tick)
}

// date spells a tick in one of several ways, which may differ by rounding.
func (d *draw) date(tick int) string {
	switch way := d.IntN(5); {
	case way == 0:
		return fmt.Sprintf("(%d / %v)", tick, d.perYear)
	case way == 1:
		return fmt.Sprintf("(expiry * %d / %d)", tick, d.ticks)
	case way == 2 && d.perYear == 365:
		return valuationDate.AddDate(0, 0, tick).Format(time.DateOnly)
	}
	return d.tenor(tick)
}

// dateList is a key and a list of dates.
func (d *draw) dateList(key string, ticks ...int) string {
	items := make([]string, len(ticks))
	for i, tick := range ticks {
		items[i] = d.date(tick)
	}
	return list(key, items...)
}

// onDates is a condition that holds only on the given dates.
func (d *draw) onDates(ticks []int) string {
	parts := make([]string, len(ticks))
	for i, tick := range ticks {
		parts[i] = "t == " + d.date(tick)
	}
	return "(" + strings.Join(parts, " or ") + ")"
}

// side names a trigger above the spot (1) or below it (−1).
func side(sign float64) string {
	if sign > 0 {
		return "up"
	}
	return "down"
}
