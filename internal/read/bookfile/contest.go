package bookfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// sampleRows is how many rows decide between two columns.
const sampleRows = 200

// candidate is a column of a file that might give a term.
type candidate struct {
	title
	index int
}

// contest chooses a column for each term: by the flags, then by the values, and then by the better name.
type contest struct {
	*layout
	*header
	sample sampler
	keys   []string
}

func (c *contest) decide(names []string) {
	var all [maxColumns][]candidate
	var taken []int
	for term, a := range c.assigned {
		c.index[term] = -1
		if i := findName(names, a.header); a.header != "" && i >= 0 {
			t, known := readTitle(names[i])
			if m := withUnit.FindStringSubmatch(names[i]); !known || t.column != column(term) {
				if t = (title{column: column(term)}); m != nil {
					t.unit = m[2] + m[3] + m[4]
				}
			}
			if a.times > 0 {
				t.unit = ""
			}
			c.place(candidate{t, i})
			taken = append(taken, i)
		}
	}
	for i, name := range names {
		t, known := readTitle(name)
		if c.keys = append(c.keys, t.key); known && !slices.Contains(taken, i) && !c.ignores(c.names[i]) && c.assigned[t.column].header == "" {
			all[t.column] = append(all[t.column], candidate{t, i})
		}
	}
	// The others depend on these two.
	c.choose(colValuationDate, all[colValuationDate])
	c.choose(colSymbol, all[colSymbol])
	for term, candidates := range all {
		if term := column(term); term != colValuationDate && term != colSymbol {
			c.choose(term, candidates)
		}
	}
}

func (c *contest) choose(term column, all []candidate) {
	if len(all) == 0 {
		return
	}
	left := slices.DeleteFunc(slices.Clone(all), func(k candidate) bool { return c.meansAnother(k, len(all) > 1) })
	if len(left) > 1 && term == colBarrierType && c.joinBarrier(left) {
		return
	}
	if len(left) > 1 && term != colID {
		left = prefer(left, func(k candidate) bool { return c.suits(k, sampleRows) })
		left = prefer(left, func(k candidate) bool { return len(c.values(k, sampleRows)) > 0 })
		left = prefer(left, func(k candidate) bool { return !k.fallback })
		left = prefer(left, func(k candidate) bool { return k.key != "time" && k.key != "indexprice" })
		// Of two times that agree, a date is the more exact, and one with its hour more so.
		for _, marks := range []string{"-/ ", ":"} {
			if term == colValuationDate || term == colExpiry && (c.has(colValuationDate) || !c.style.Today.IsZero()) {
				slices.SortStableFunc(left, func(a, b candidate) int { return cmp.Compare(c.count(b, marks), c.count(a, marks)) })
			} else if term == colExpiry {
				slices.SortStableFunc(left, func(a, b candidate) int { return cmp.Compare(c.count(a, marks), c.count(b, marks)) })
			}
		}
	}
	if len(left) == 0 {
		return
	}
	if c.place(left[0]); term == colID || term.identifies() || c.settles(term) {
		return
	}
	for _, k := range left[1:] {
		if c.twins = append(c.twins, k); slices.ContainsFunc(c.sample(sampleRows), func(r sheet.Record) bool { return !c.agree(&r, k, c.styleOf(&r)) }) {
			c.fail("duplicate column: %s (column %d) and %s (column %d) both give %s, and differ; choose with %s or %s",
				text.Quote(c.name(term)), c.index[term]+1, text.Quote(c.names[k.index]), k.index+1, columns[term].name,
				flag("column", columns[term].name+"="+c.name(term)), flag("column", columns[term].name+"="+c.names[k.index]))
		}
	}
	var others []string
	for _, k := range all {
		if k.index != left[0].index {
			others = append(others, text.Quote(c.names[k.index]))
		}
	}
	if others != nil {
		c.notices = append(c.notices, fmt.Sprintf("taking %s from %s, and not from %s; --column chooses", columns[term].name, text.Quote(c.name(term)), strings.Join(others, " or ")))
	} else if term == colValuationDate && left[0].vendor {
		c.notices = append(c.notices, fmt.Sprintf("taking the valuation date from %s; --today replaces it", text.Quote(c.name(term))))
	}
}

// flag writes one as a shell would need it.
func flag(name, value string) string {
	if strings.ContainsAny(value, " \t()[]*?&|;<>~$#!\"") {
		value = "'" + value + "'"
	}
	return "--" + name + " " + value
}

// prefer returns the candidates that are good, or all if none is.
func prefer(all []candidate, good func(candidate) bool) []candidate {
	if kept := slices.DeleteFunc(slices.Clone(all), func(k candidate) bool { return !good(k) }); len(kept) > 0 {
		return kept
	}
	return all
}

func (c *contest) beside(keys ...string) bool {
	return slices.ContainsFunc(keys, func(key string) bool { return slices.Contains(c.keys, key) })
}

// meansAnother reports whether a column is plainly not the term that its name suggests.
func (c *contest) meansAnother(k candidate, rivalled bool) bool {
	chain := c.beside("bid", "ask", "openint", "openinterest", "oi", "lastprice", "lastsale") || c.has(colSymbol)
	switch {
	case k.column == colValuationDate && k.vendor:
		// A bare date or timestamp is a trade's, but for OptionMetrics and Deribit.
		return !c.style.Today.IsZero() || k.key == "date" && !c.beside("exdate") || strings.HasSuffix(k.key, "timestamp") && !c.beside("markiv") || !c.suits(k, 1)
	case (k.key == "vol" || k.key == "v") && k.unit == "" && (rivalled || chain): // a volume
		values := c.values(k, sampleRows)
		return len(values) > 0 && !slices.ContainsFunc(values, isNoCount)
	case k.key == "time" && chain: // of the last trade
		return c.count(k, "-/:") > 0
	case k.column == colSymbol:
		return len(c.values(k, 1)) == 0 || !c.suits(k, 1)
	}
	return (k.vendor && !k.column.identifies() || k.key == "underlying" || k.key == "stock") && !c.suits(k, 1) && k.column != colVol
}

// isNoCount reports whether a cell is anything but a whole number, such as 12 or 1,204.
func isNoCount(cell sheet.Cell) bool {
	return cell.Kind == sheet.Fraction || strings.Trim(strings.TrimSuffix(cell.Text, ".0"), "0123456789,") != "" ||
		strings.HasPrefix(cell.Text, "0,") || text.MarkOf(cell.Text) == text.Comma
}

// values returns the cells of a column among the first n rows, but for the missing ones.
func (c *contest) values(k candidate, n int) (cells []sheet.Cell) {
	for _, r := range c.sample(n) {
		if cell := r.At(k.index); cell.Text != "" && !isMissing(cell.Text) {
			cells = append(cells, cell)
		}
	}
	return cells
}

// count returns how many of a column's values have one of some marks.
func (c *contest) count(k candidate, marks string) (n int) {
	for _, cell := range c.values(k, sampleRows) {
		if strings.ContainsAny(cell.Dated(), marks) {
			n++
		}
	}
	return n
}

// suits reports whether at least half of a column's values have the form of its term's.
func (c *contest) suits(k candidate, n int) bool {
	values, good := c.values(k, n), 0
	for _, cell := range values {
		_, side := sides[text.Key(cell.Text)]
		_, effect := effects[text.Key(cell.Text)]
		_, whole := barrierTypes[text.Key(cell.Text)]
		_, typed := readType(cell.Text)
		_, symbolic := readSymbol(cell.Text)
		_, numeric := k.value(cell, text.Style{Mark: text.Point, Order: text.DayFirst, Today: text.SerialDate(0)})
		if fits, special := map[column]bool{colType: typed, colSymbol: symbolic, colBarrierType: side || effect || whole}[k.column]; fits ||
			!special && (numeric || isBare(cell.Text) || text.OrderOf(cell.Text) != text.AnyOrder || columns[k.column].holds == words && k.column != colValuationDate) {
			good++
		}
	}
	return 2*good >= len(values)
}

// joinBarrier takes a barrier's type from two columns, if one has its side and the other its effect.
func (c *contest) joinBarrier(all []candidate) bool {
	holding := func(known func(key string) bool) int {
		return slices.IndexFunc(all, func(k candidate) bool {
			return slices.ContainsFunc(c.values(k, sampleRows), func(cell sheet.Cell) bool { return known(text.Key(cell.Text)) })
		})
	}
	side, effect := holding(func(key string) bool { _, ok := sides[key]; return ok }), holding(func(key string) bool { return effects[key] != "" })
	if side < 0 || effect < 0 || side == effect {
		return false
	}
	all[effect].column = colKnock
	c.place(all[side])
	c.place(all[effect])
	c.notices = append(c.notices, fmt.Sprintf("taking barrier_type from %s and %s together", text.Quote(c.name(colBarrierType)), text.Quote(c.name(colKnock))))
	return true
}

// styleOf returns the style of a row, as far as the row itself shows it.
func (c *contest) styleOf(r *sheet.Record) text.Style {
	style := c.style
	if date, err := text.Date(r.At(c.index[colValuationDate]).Dated(), style.Order); err == nil {
		style.Today = date
	}
	return style
}

// value returns a cell of a column as a number, if it is one. A time is in years.
func (t title) value(cell sheet.Cell, style text.Style) (float64, bool) {
	s := cell.Text
	if suffix, _ := t.suffix(); isBare(s) && cell.Kind != sheet.Fraction {
		s += suffix
	}
	style.Mark = cmp.Or(style.Mark, text.MarkOf(cell.Text), text.Point)
	parse := parseFraction
	if columns[t.column].holds == period || t.column == colValuationDate {
		s, parse = sheet.Cell{Text: s, Kind: cell.Kind}.Dated(), parseAnyTime
	}
	x, err := parse(s, style)
	return x, err == nil
}

// agree reports whether a row has the same value under a twin as under the chosen column, as far as can be told.
func (h *header) agree(r *sheet.Record, twin candidate, style text.Style) bool {
	term := twin.column
	a, b := r.At(h.index[term]), r.At(twin.index)
	if term == colValuationDate {
		style.Today = text.SerialDate(0)
	}
	if a.Text == "" || b.Text == "" || isMissing(b.Text) {
		return b.Text == "" || isMissing(b.Text) || a.Text != ""
	}
	for _, style.Order = range []text.Order{cmp.Or(style.Order, text.MonthFirst), cmp.Or(style.Order, text.DayFirst)} {
		x, xOK := h.titles[term].value(a, style)
		y, yOK := twin.value(b, style)
		room := 1e-9 * math.Abs(x)
		if term == colValuationDate {
			room = 0.5 / 365
		} else if columns[term].holds == period { // a count of days may be rounded, and a year have 365.25
			room = 1.01/365 + 0.003*math.Abs(x)
		}
		if xOK && yOK && math.Abs(x-y) <= room {
			return true
		}
		// With no valuation date, a date cannot contradict a count of days.
		if _, err := text.Date(b.Dated(), style.Order); err == nil && xOK && style.Today.IsZero() && h.suffix[term] == "days" {
			return true
		}
	}
	x, xOK := readType(a.Text)
	y, yOK := readType(b.Text)
	return columns[term].holds == words && text.Key(a.Text) == text.Key(b.Text) || a.Text == b.Text && h.titles[term].unit == twin.unit || term == colType && xOK && yOK && x == y
}
