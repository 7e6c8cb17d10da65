package bookfile

import (
	"regexp"
	"slices"
	"strings"
)

// sided matches a name for one side of a row, such as C_IV, CallBid or bid_put.
var sided = regexp.MustCompile(`(?i)^\W*(?:(calls?|puts?)[ _.-]*(.+?)|([cp])[ _.](.+?)|(.+?)[ _.(]+(calls?|puts?|[cp]))\W*$`)

// splitSides returns the names as the call and the put of each row see them, if the rows of a chain hold both.
// The sides are marked in their names, or else repeat them, with the calls left of the strike.
func (l *layout) splitSides(names []string) (calls, puts []string, paired bool) {
	calls, puts = slices.Clone(names), slices.Clone(names)
	var ofCalls, ofPuts bool
	for i, name := range names {
		m := sided.FindStringSubmatch(name)
		if _, known := readTitle(name); m == nil || known || l.ignores(name) {
			continue
		}
		if side, term := strings.ToLower(m[1]+m[3]+m[6]), m[2]+m[4]+m[5]; side[0] == 'c' {
			calls[i], puts[i], ofCalls = term, "", ofCalls || quoted(term)
		} else {
			calls[i], puts[i], ofPuts = "", term, ofPuts || quoted(term)
		}
	}
	if ofCalls && ofPuts {
		return calls, puts, !slices.ContainsFunc(names, func(name string) bool {
			t, known := readTitle(name)
			return known && t.column == colType && !t.fallback
		})
	}
	return repeatedSides(names)
}

// quoted reports whether a name is that of a term that a call and a put each have.
func quoted(name string) bool {
	t, known := readTitle(name)
	return known && (t.column == colVol || t.column == colQuote || t.column.identifies())
}

func repeatedSides(names []string) (calls, puts []string, paired bool) {
	calls, puts = slices.Clone(names), slices.Clone(names)
	strike := slices.IndexFunc(names, func(name string) bool { t, known := readTitle(name); return known && t.column == colStrike })
	if strike < 0 && findName(names, "calls") >= 0 {
		strike = findName(names, "puts") - 1
	}
	repeats := 0
	for i := range max(strike+1, 0) {
		// pandas tells a repeated name from the first by .1.
		j := slices.IndexFunc(names[strike+1:], func(name string) bool {
			return sameName(strings.TrimSuffix(name, ".1"), names[i]) || sameName(names[i], "calls") && sameName(name, "puts")
		})
		if j += strike + 1; j > strike && names[i] != "" && !sameName(names[i], "strike") {
			if calls[j], puts[i], puts[j] = "", "", names[i]; quoted(names[i]) {
				repeats++
			}
		}
	}
	if before, after := findName(names, "puts"), findName(names, "calls"); before >= 0 && before < after {
		calls, puts = puts, calls
		calls[before], puts[after] = "", ""
	}
	return calls, puts, repeats >= 2
}
