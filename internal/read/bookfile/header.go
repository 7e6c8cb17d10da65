package bookfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// header says where each known column is among a record's cells.
type header struct {
	names  []string
	named  int             // names, less the empty ones at the end
	index  [maxColumns]int // −1 if absent
	titles [maxColumns]title
	suffix [maxColumns]string
	twins  []candidate // further columns for a term, which must agree with the chosen one

	// side is "call" or "put" if each row holds both. The calls' header then has the puts'.
	side string
	puts *header

	ignored []string
	unread  []int // where the ignored columns are
	roots   []int // and those that may hold a ticker
	notices []string
	err     error // why no row under this header can be trusted
}

// sampler returns up to n of the first rows under a header.
type sampler func(n int) []sheet.Record

// newHeader reads a row of names. It looks at the rows below only where the names leave a doubt.
func (l *layout) newHeader(names []string, sample sampler) *header {
	calls, puts, paired := l.splitSides(names)
	if !paired {
		return l.oneSide(names, names, "", sample)
	}
	h := l.oneSide(names, calls, "call", sample)
	h.puts = l.oneSide(names, puts, "put", sample)
	h.notices = append(h.notices, "each row holds a call and a put, which are priced in turn")
	if h.err == nil {
		h.err = h.puts.err
	}
	return h
}

// oneSide makes a header from the names as one side of a row sees them.
func (l *layout) oneSide(names, seen []string, side string, sample sampler) *header {
	h := &header{names: names, side: side}
	c := contest{layout: l, header: h, sample: sample}
	c.decide(seen)
	for i, name := range names {
		if name != "" {
			h.named = i + 1
		}
		if namesRoot(name) && !l.ignores(name) {
			h.roots = append(h.roots, i)
		}
		if seen[i] != "" && !l.ignores(name) && !slices.Contains(h.index[:], i) && !slices.ContainsFunc(h.twins, func(t candidate) bool { return t.index == i }) {
			h.ignored, h.unread = append(h.ignored, name), append(h.unread, i)
			if _, known := readTitle(seen[i]); !known {
				h.checkIgnored(name, l)
			}
		}
	}
	return h
}

func (h *header) fail(format string, args ...any) {
	if h.err == nil {
		h.err = fmt.Errorf(format, args...)
	}
}

func (h *header) place(c candidate) {
	suffix, ok := c.suffix()
	if !ok {
		h.fail("column %s: %s cannot be given in %s", text.Quote(h.names[c.index]), columns[c.column].name, text.Quote(c.unit))
	}
	h.index[c.column], h.titles[c.column], h.suffix[c.column] = c.index, c.title, suffix
}

func (h *header) has(c column) bool { return h.index[c] >= 0 }

// name returns a column's name as the file has it.
func (h *header) name(c column) string {
	if i := h.index[c]; i >= 0 {
		return h.names[i]
	}
	return columns[c].name
}

// implies reports whether other columns stand in for one.
func (h *header) implies(c column) bool {
	return c == colType && h.side != "" || c == colVol && hasVolModel(h.has) || h.has(colSymbol) && (c == colType || c == colStrike || c == colExpiry)
}

// complete returns an error if a required column is neither here nor set.
func (h *header) complete(set *overrides) error {
	var missing []string
	var first string
	for c, spec := range columns {
		if !spec.required || h.has(column(c)) || h.implies(column(c)) || set.states(column(c)) || column(c) == colVol && hasVolModel(set.has) {
			continue
		}
		name := spec.name
		first = cmp.Or(first, name)
		if near := text.Closest(name, h.ignored); near != "" {
			name += " (is it " + text.Quote(near) + "?)"
		}
		missing = append(missing, name)
	}
	if missing == nil {
		return nil
	}
	return fmt.Errorf("missing required column: %s; give --column %s=HEADER or --set %[2]s=VALUE", strings.Join(missing, ", "), first)
}

// hasVolModel reports whether the first column of some model that replaces vol passes a test.
func hasVolModel(has func(column) bool) bool {
	return slices.ContainsFunc(models, func(m model) bool { return m.Replaces == "vol" && has(m.first) })
}
