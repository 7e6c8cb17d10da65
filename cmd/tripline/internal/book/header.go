package book

import (
	"fmt"
	"strings"

	"github.com/tripline-quant/tripline/internal/text"
)

// header says where each known column is among a record's cells.
type header struct {
	names   []string
	named   int             // names, less the empty ones at the end
	index   [numColumns]int // −1 if absent
	suffix  [numColumns]string
	ignored []string
	unread  []int // where the ignored columns are
	err     error // why no row under this header can be trusted
}

func newHeader(names []string) *header {
	h := &header{names: names}
	for c := range h.index {
		h.index[c] = -1
	}
	used := make([]bool, len(names))
	for _, fallbacks := range []bool{false, true} {
		for i, name := range names {
			if t, known := readTitle(name); known && t.fallback == fallbacks && (!fallbacks || h.index[t.column] < 0) {
				h.place(t, i)
				used[i] = true
			}
		}
	}
	for i, name := range names {
		if name != "" {
			h.named = i + 1
		}
		if name != "" && !used[i] {
			h.ignore(i)
		}
	}
	return h
}

func (h *header) fail(format string, args ...any) {
	if h.err == nil {
		h.err = fmt.Errorf(format, args...)
	}
}

func (h *header) place(t title, i int) {
	name := text.Quote(h.names[i])
	if first := h.index[t.column]; first >= 0 {
		h.fail("duplicate column: %s (column %d) and %s (column %d) both give %s; keep one",
			text.Quote(h.names[first]), first+1, name, i+1, columns[t.column].name)
	}
	suffix, ok := t.suffix()
	if !ok {
		h.fail("column %s: %s cannot be given in %s", name, columns[t.column].name, text.Quote(t.unit))
	}
	h.index[t.column], h.suffix[t.column] = i, suffix
}

func (h *header) has(c column) bool { return h.index[c] >= 0 }

// name returns a column's name as the file has it.
func (h *header) name(c column) string {
	if i := h.index[c]; i >= 0 {
		return h.names[i]
	}
	return columns[c].name
}

// complete returns an error if a required column is neither here nor set.
func (h *header) complete(set *overrides) error {
	var missing []string
	for c, spec := range columns {
		if !spec.required || h.has(column(c)) || set.has(column(c)) || set.elsewhere[c] || column(c) == colVol && (h.has(colHestonV0) || set.has(colHestonV0)) {
			continue
		}
		name := spec.name
		if near := text.Closest(name, h.ignored); near != "" {
			name += " (is it " + text.Quote(near) + "?)"
		}
		missing = append(missing, name)
	}
	if missing == nil {
		return nil
	}
	return fmt.Errorf("missing required column: %s", strings.Join(missing, ", "))
}
