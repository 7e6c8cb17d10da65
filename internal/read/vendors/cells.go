package vendors

import (
	"regexp"
	"strings"
)

// LeastImplied is the implied vol under which a vendor means that it found none.
const LeastImplied = 1e-4

// lettered matches a strike that ends in its option's type, as in 60.00C.
var lettered = regexp.MustCompile(`^([\d.,]+) ?([CP])$`)

// CutType splits a strike from the letter of its type, if it has one.
func CutType(s string) (strike, kind string) {
	if s != "" && s[len(s)-1] > '9' {
		if m := lettered.FindStringSubmatch(s); m != nil {
			return m[1], strings.ToLower(m[2])
		}
	}
	return s, ""
}
