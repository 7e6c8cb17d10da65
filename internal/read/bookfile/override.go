package bookfile

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/text"
)

// overrides are the values of --set. Each row is repeated for each combination.
type overrides struct {
	all          []text.Override
	of           [maxColumns]int // index in all, plus 1
	combinations int
	// elsewhere marks the columns that a market file states.
	elsewhere [maxColumns]bool
	open      column // that a solver varies
}

func newOverrides(all []text.Override) (*overrides, error) {
	o := &overrides{all: all, combinations: 1}
	for i, set := range all {
		c, known := columnNamed(set.Name)
		switch {
		case !known:
			hint := cmp.Or(text.Suggestion(set.Name, "", Columns()), "; the columns are "+strings.Join(Columns(), ", "))
			return nil, fmt.Errorf("--set: a book has no column %s%s", text.Quote(set.Name), hint)
		case o.has(c):
			return nil, fmt.Errorf("--set: %s is set twice", columns[c].name)
		}
		o.of[c], o.combinations = i+1, o.combinations*len(set.Values)
	}
	return o, nil
}

func (o *overrides) has(c column) bool { return o.of[c] > 0 }

// states reports whether an override or a market file gives a column.
func (o *overrides) states(c column) bool { return o.has(c) || o.elsewhere[c] }
