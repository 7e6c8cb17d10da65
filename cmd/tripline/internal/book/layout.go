package book

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/internal/sheet"
	"github.com/tripline-quant/tripline/internal/text"
)

// layout is what the user has said of a book's columns.
type layout struct {
	style    text.Style
	set      *overrides
	assigned [numColumns]assignment
	ignored  []string
}

// assignment is a value of --column. The zero assignment is none.
type assignment struct {
	header      string
	times, over float64 // 0 if there is no factor
}

var factor = regexp.MustCompile(`^(.+?) *([*/]) *([0-9.][0-9.eE+-]*)$`)

func newLayout(o Options, set *overrides) (*layout, error) {
	l := &layout{style: o.Style, set: set, ignored: o.Ignore}
	for _, flag := range o.Columns {
		term, name, _ := strings.Cut(flag, "=")
		c, known := columnNamed(text.Trim(term))
		a := assignment{header: text.Trim(name)}
		switch {
		case a.header == "":
			return nil, fmt.Errorf("--column %s: write TERM=HEADER, TERM=HEADER/N or TERM=HEADER*N", flag)
		case !known:
			return nil, fmt.Errorf("--column: a book has no term %s%s", text.Quote(term), text.Suggestion(term, "", Columns()))
		case l.assigned[c].header != "":
			return nil, fmt.Errorf("--column: %s is given twice", columns[c].name)
		}
		if m := factor.FindStringSubmatch(a.header); m != nil && columns[c].holds != words {
			n, err := strconv.ParseFloat(m[3], 64)
			if err != nil || !(n > 0) || math.IsInf(n, 0) {
				return nil, fmt.Errorf("--column %s: the factor must be a positive number", flag)
			}
			if a = (assignment{m[1], n, 1}); m[2] == "/" {
				a.times, a.over = 1, n
			}
		}
		l.assigned[c] = a
	}
	return l, nil
}

// settles reports whether a flag or a market file leaves no doubt about a term.
func (l *layout) settles(c column) bool { return l.set.states(c) || l.assigned[c].header != "" }

func (l *layout) ignores(name string) bool {
	return slices.ContainsFunc(l.ignored, func(s string) bool { return sameName(s, name) })
}

func sameName(a, b string) bool { return a == b || text.Key(a) != "" && text.Key(a) == text.Key(b) }

// findName returns where a name is, as it is spelt or else loosely, or −1.
func findName(names []string, name string) int {
	if i := slices.Index(names, name); i >= 0 {
		return i
	}
	return slices.IndexFunc(names, func(s string) bool { return sameName(s, name) })
}

// check returns an error if a flag names a column that a header lacks.
func (l *layout) check(h *header) error {
	for c, a := range l.assigned {
		if a.header != "" && !h.has(column(c)) {
			return fmt.Errorf("--column %s: no column is named %s%s", columns[c].name, text.Quote(a.header), text.Suggestion(a.header, "", h.names))
		}
	}
	return cmp.Or(h.err, h.complete(l.set))
}

// knownNames counts the terms that some names give.
func (l *layout) knownNames(names []string) int {
	seen := map[column]bool{}
	for _, name := range names {
		c := slices.IndexFunc(l.assigned[:], func(a assignment) bool { return a.header != "" && sameName(a.header, name) })
		if t, known := readTitle(name); c >= 0 {
			seen[column(c)] = true
		} else if known {
			seen[t.column] = true
		}
	}
	return len(seen)
}

func (l *layout) judge() sheet.Judge {
	return sheet.Judge{Score: l.knownNames, Sure: sureHeader, Matters: func(key string) bool {
		t, known := titles[text.Key(key)]
		return known && !t.vendor
	}}
}

// sided matches a name for one side of a row, such as C_IV, CallBid or bid_put.
var sided = regexp.MustCompile(`(?i)^\W*(?:(calls?|puts?)[ _.-]*(.+?)|([cp])[ _.](.+?)|(.+?)[ _.(]+(calls?|puts?|[cp]))\W*$`)

// splitSides returns the names as the call and the put of each row see them, if the rows of a chain hold both.
// The sides are marked in their names, or else repeat them, with the calls left of the strike.
func (l *layout) splitSides(names []string) (calls, puts []string, paired bool) {
	calls, puts = slices.Clone(names), slices.Clone(names)
	quoted := func(name string) bool {
		t, known := readTitle(name)
		return known && (t.column == colVol || t.column >= colQuote)
	}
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
	calls, puts = slices.Clone(names), slices.Clone(names)
	strike := slices.IndexFunc(names, func(name string) bool { t, known := readTitle(name); return known && t.column == colStrike })
	repeats := 0
	for i := range max(strike, 0) {
		// pandas tells a repeated name from the first by .1.
		j := slices.IndexFunc(names[strike+1:], func(name string) bool {
			return sameName(strings.TrimSuffix(name, ".1"), names[i]) || sameName(names[i], "calls") && sameName(name, "puts")
		})
		if j += strike + 1; j > strike && names[i] != "" {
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
