package voltable

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// columns says where each term is in a table with one quote a row.
type columns struct {
	index [numTerms]int // −1 if absent
	unit  [numTerms]string
	width int
}

// list reads a table with one quote a row. The first row is the header, which may be repeated further down.
func (r *reading) list(rows []sheet.Record) (entries []entry, err error) {
	var c columns
	for i := range rows {
		row := &rows[i]
		switch texts := row.Texts(); {
		case isListHeader(texts):
			c, err = r.columns(row)
		case !slices.ContainsFunc(texts, isFigure) && (i == 1 && c.takeUnits(row) || row.Width() == 1):
		default:
			err = r.checkWidth(row, slices.Max(c.index[:])+1, c.width)
			var e entry
			for t := range e {
				e[t] = fieldOf(row, c.index[t], c.unit[t])
			}
			entries = append(entries, e)
		}
		if err != nil {
			return nil, err
		}
	}
	return entries, nil
}

func (r *reading) columns(header *sheet.Record) (columns, error) {
	c := columns{index: [...]int{-1, -1, -1}, width: header.Width()}
	for _, fallbacks := range []bool{false, true} {
		for i, name := range header.Texts() {
			t, known := readTitle(name)
			switch first := c.index[t.term]; {
			case !known || t.fallback != fallbacks || fallbacks && first >= 0:
			case first >= 0:
				return c, fmt.Errorf("the columns %s and %s both give the %s; keep one", text.Quote(header.At(first).Text), text.Quote(name), names[t.term].usual)
			default:
				c.index[t.term], c.unit[t.term] = i, t.unit
			}
		}
	}
	var ignored []string
	for i, name := range header.Texts() {
		if name == "" || slices.Contains(c.index[:], i) {
			continue
		}
		if key := text.Key(name); c.index[strike] < 0 && (text.Distance(key, "strike") <= 2 || strings.Contains(key, "strike") || strings.Contains(key, "money") || strings.Contains(key, "delta")) {
			return c, fmt.Errorf("the column %s is not read, and there is no strike: give strikes as amounts, or in percent of the spot", text.Quote(name))
		}
		ignored = append(ignored, text.Quote(name))
	}
	r.tellIgnored(ignored)
	return c, nil
}

func (r *reading) tellIgnored(ignored []string) {
	if notice := "ignoring unknown columns: " + strings.Join(ignored, ", "); ignored != nil && !slices.Contains(r.notices, notice) {
		r.notify("%s", notice)
	}
}

// takeUnits adds a row of units to the header, and reports whether it was one.
func (c *columns) takeUnits(row *sheet.Record) (found bool) {
	for t, i := range c.index {
		if unit := unitOf(term(t), "", strings.Trim(row.At(i).Text, "()[] ")); unit != "" {
			c.unit[t], found = unit, true
		}
	}
	return found
}
