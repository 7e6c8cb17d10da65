package bookfile

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// layout is what the user has said of a book's columns.
type layout struct {
	style    text.Style
	set      *overrides
	assigned [maxColumns]assignment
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
