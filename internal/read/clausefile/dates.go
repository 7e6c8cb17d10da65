package clausefile

import (
	"regexp"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/text"
)

// Three numbers with signs between them may be a date or a sum. They are a date only
// if written as one, and are in doubt if they would do as arithmetic too.
var (
	threeNumbers = regexp.MustCompile(`^(\d+)([/.,\- ]+)(\d+)([/.,\- ]+)(\d+)$`)
	isoDate      = regexp.MustCompile(`^\d{4}-\d\d-\d\d$`)
)

// isArithmetic reports whether s is like 1.25/2050 or 1 / 12 / 2050, which
// [text.Date] would take for a date.
func isArithmetic(s string) bool {
	m := threeNumbers.FindStringSubmatch(s)
	if m == nil {
		return false
	}
	first, second := strings.TrimSpace(m[2]), strings.TrimSpace(m[4])
	return first != second && second != "" || first != m[2] && mayBeArithmetic(s)
}

// mayBeArithmetic reports whether a date is like 1/12/2050 or 2050-10-15.
func mayBeArithmetic(s string) bool {
	m := threeNumbers.FindStringSubmatch(s)
	return m != nil && strings.ContainsAny(m[2], "/-") && m[1][0] != '0' && m[3][0] != '0' && m[5][0] != '0'
}

// dateOrder returns the order of day and month that the dates under t show, if they
// show just one.
func dateOrder(t Term) text.Order {
	shown := map[text.Order]bool{}
	for todo := []Term{t}; len(todo) > 0; todo = append(todo[1:], todo[0].Items...) {
		if s := todo[0].Text; !isArithmetic(s) {
			shown[text.OrderOf(s)] = true
		}
	}
	switch {
	case shown[text.DayFirst] == shown[text.MonthFirst]:
		return text.AnyOrder
	case shown[text.DayFirst]:
		return text.DayFirst
	}
	return text.MonthFirst
}
