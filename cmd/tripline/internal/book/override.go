package book

import (
	"fmt"
	"strings"

	"github.com/tripline-quant/tripline/internal/text"
)

// Override replaces a column in every row, or supplies it. With several values
// it is a sweep: each row is repeated for each. Numbers have a decimal point.
type Override struct {
	Column string
	Values []string
}

// overrides counts through every combination of values, the last fastest.
type overrides struct {
	all    []Override
	of     [numColumns]int // index in all, plus 1
	chosen []int
}

func newOverrides(all []Override) (*overrides, error) {
	o := &overrides{all: all, chosen: make([]int, len(all))}
	for i, set := range all {
		c, known := columnNamed(set.Column)
		switch {
		case !known:
			hint := "the columns are " + strings.Join(Columns(), ", ")
			if near := text.Closest(set.Column, Columns()); near != "" {
				hint = "did you mean " + near + "?"
			}
			return nil, fmt.Errorf("--set: a book has no column %s; %s", text.Quote(set.Column), hint)
		case o.has(c):
			return nil, fmt.Errorf("--set: %s is set twice", columns[c].name)
		case len(set.Values) == 0:
			return nil, fmt.Errorf("--set: %s has no value", set.Column)
		}
		o.of[c] = i + 1
	}
	return o, nil
}

func (o *overrides) has(c column) bool { return o.of[c] > 0 }

// values returns the present combination, and its part of a row's id.
func (o *overrides) values() (values []string, label string) {
	for i, set := range o.all {
		values = append(values, set.Values[o.chosen[i]])
		if len(set.Values) > 1 {
			label += " " + set.Column + "=" + values[i]
		}
	}
	return values, label
}

// advance moves to the next combination, and reports false on coming back to
// the first.
func (o *overrides) advance() bool {
	for i := len(o.all) - 1; i >= 0; i-- {
		if o.chosen[i]++; o.chosen[i] < len(o.all[i].Values) {
			return true
		}
		o.chosen[i] = 0
	}
	return false
}

// progress returns the share of the combinations that come before the present one.
func (o *overrides) progress() (share float64) {
	for i := len(o.all) - 1; i >= 0; i-- {
		share = (share + float64(o.chosen[i])) / float64(len(o.all[i].Values))
	}
	return share
}
