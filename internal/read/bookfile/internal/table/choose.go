package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
)

// sampleRows is how many rows decide between two columns.
const sampleRows = 200

// Candidate is a column of a file that might give a term.
type Candidate struct {
	column.Title
	Index int
}

// chooser picks one of a file's columns for each term: by the flags, then by the values, and then by the better name.
type chooser struct {
	*Layout
	*Header
	sample sampler
	// keys has the [vendors.Key] of each name, and known whether it is that of a column.
	keys  []string
	known []bool
	own   []vendors.Name // the names that count only in this vendor's files
	// strikes says that the strike does not have to come from a symbol.
	strikes bool
}

func (c *chooser) decide(names, otherSide []string) {
	var taken []int
	for term, s := range c.Sources {
		c.Index[term] = -1
		if s.header == "" {
			continue
		}
		if i := findName(c.Names, s.header); i >= 0 { // a flag that names the call's column is for the put's too
			s.header = cmp.Or(names[i], otherSide[i])
		}
		if i := findName(names, s.header); i >= 0 {
			t, known := column.ReadTitle(names[i])
			if _, unit := column.CutUnit(names[i]); !known || t.Column != column.Column(term) {
				t = column.Title{Column: column.Column(term), Unit: unit}
			}
			if t.Forward = false; s.Times > 0 {
				t.Unit = ""
			}
			c.place(Candidate{t, i})
			taken = append(taken, i)
		}
	}
	all, inner := c.candidates(names, taken)
	all = c.withInner(names, all, inner)
	// The choice of the other columns depends on these three.
	c.chooseClause(all[column.Clause])
	c.choose(column.ValuationDate, all[column.ValuationDate])
	c.strikes = len(all[column.Strike]) > 0 || c.Settles(column.Strike)
	if c.choose(column.Symbol, all[column.Symbol]); !c.strikes && !c.Has(column.Symbol) && !c.Portfolio && !c.Layout.Named(column.Symbol) {
		c.findSymbols()
	}
	for _, name := range column.Names {
		if term, _ := column.Named(name); term != column.Clause && term != column.ValuationDate && term != column.Symbol {
			c.choose(term, slices.DeleteFunc(all[term], func(k Candidate) bool { return k.Index == c.Index[column.Symbol] }))
		}
	}
	if !c.Has(column.Type) && c.Has(column.Strike) {
		c.lettered = slices.ContainsFunc(c.sample(1), func(r sheet.Record) bool {
			_, kind := vendors.CutType(r.At(c.Index[column.Strike]).Text)
			return kind != ""
		})
	}
}

// candidates returns the columns whose names suggest each term, and apart from them those that lie inside other objects.
func (c *chooser) candidates(names []string, taken []int) (all, inner [column.Max][]Candidate) {
	c.keys = list.Map(names, func(name string) string { return vendors.Key(c.leaf(name)) })
	c.own = vendors.Own(c.keys)
	for i, name := range names {
		leaf, to := c.leaf(name), &all
		t, known := column.ReadTitle(leaf)
		if k := slices.IndexFunc(c.own, func(own vendors.Name) bool { return own.Key == c.keys[i] }); k >= 0 {
			plain := known && !t.Fallback
			t, known = column.TitleOf(c.own[k])
			t.Fallback, t.Vendor = !plain, !plain
		}
		if t.Column == column.Quantity && text.Key(t.Unit) == "quantity" { // it spells out an abbreviation
			t.Unit = ""
		}
		if leaf != name {
			t.Fallback, to = true, &inner
			known = known && (!slices.Contains(c.keys, "clause") || strings.HasPrefix(name, sheet.Shared)) // in a portfolio, A.spot is an asset's
		}
		if c.known = append(c.known, known); known && !slices.Contains(taken, i) && !c.Ignores(c.Names[i]) && c.Sources[t.Column].header == "" {
			to[t.Column] = append(to[t.Column], Candidate{t, i})
		}
	}
	return all, inner
}

// withInner adds the members of inner objects for the terms that no other column gives. An optional term is taken only from
// an object that is about the contract: a vendor's, or one that gives a required term. So mc.lower is no barrier.
func (c *chooser) withInner(names []string, all, inner [column.Max][]Candidate) [column.Max][]Candidate {
	about := map[string]bool{}
	for _, required := range [...]bool{true, false} {
		for term, spec := range column.Specs {
			if spec.Required != required || all[term] != nil && column.Column(term) != column.Symbol {
				continue
			}
			for _, k := range inner[term] {
				path, group, _ := cutMember(names[k.Index])
				about[path] = about[path] || required || vendors.Means(group, "group") || strings.HasPrefix(names[k.Index], sheet.Shared)
				if c.known[k.Index] = about[path] || k.Column.Auxiliary(); c.known[k.Index] {
					all[term] = append(all[term], k)
				}
			}
		}
	}
	return all
}

// where returns the columns whose names stand for a term of the vendors' table, in the table's order.
func (c *chooser) where(term string) (columns []int) {
	for _, name := range slices.Concat(c.own, vendors.Names) {
		if i := slices.Index(c.keys, name.Key); name.Term == term && i >= 0 && !c.Ignores(c.Names[i]) {
			columns = append(columns, i)
		}
	}
	return columns
}

// findSymbols takes the symbols from any column that starts with one, whatever its name.
func (c *chooser) findSymbols() {
	for _, r := range c.sample(1) {
		if i := slices.IndexFunc(r.Cells, isSymbol); i >= 0 && i < len(c.Names) && c.keys[i] != "" && !c.Ignores(c.Names[i]) {
			c.place(Candidate{column.Title{Column: column.Symbol}, i})
		}
	}
}

func isSymbol(cell sheet.Cell) bool {
	_, ok := vendors.ReadSymbol(cell.Text)
	return ok
}

// saysNoHour reports whether a column of settlements holds something else than their time of day, such as a lag or "cash".
func (c *chooser) saysNoHour(i int) bool {
	return slices.ContainsFunc(c.values(Candidate{Index: i}, 1), func(cell sheet.Cell) bool {
		_, ok := column.IsMorning(cell.Text)
		return !ok && !column.IsHour(cell.Text) || column.IsBare(cell.Text) && !strings.Contains(c.keys[i], "am")
	})
}

// chooseClause finds whether the book is a portfolio. If it is, only its plain rows decide between columns.
func (c *chooser) chooseClause(all []Candidate) {
	c.choose(column.Clause, all)
	if i := c.Sources[column.Clause].Override; i > 0 {
		c.clause = c.Set[i-1].Values[0]
	}
	if c.Portfolio = c.Has(column.Clause) || c.clause != ""; c.Portfolio {
		every := c.sample
		c.sample = func(n int) []sheet.Record {
			plain := slices.DeleteFunc(every(sampleRows), func(r sheet.Record) bool { return c.ClauseOf(&r) != "" })
			return plain[:min(n, len(plain))]
		}
	}
}

func (c *chooser) choose(term column.Column, all []Candidate) {
	if len(all) == 0 {
		return
	}
	left := slices.DeleteFunc(slices.Clone(all), func(k Candidate) bool { return c.meansAnother(k, len(all) > 1) || c.isLevel(k) })
	if len(left) > 1 && term == column.BarrierType && c.joinBarrier(left) {
		return
	}
	if len(left) > 1 && term != column.ID {
		left = c.rank(term, left)
	}
	if len(left) == 0 {
		return
	}
	if c.place(left[0]); term == column.ID || term.Auxiliary() || term.OfPortfolio() || c.Settles(term) {
		return
	}
	for _, k := range left[1:] {
		if c.Duplicates = append(c.Duplicates, k); slices.ContainsFunc(c.sample(sampleRows), func(r sheet.Record) bool { return !c.Agree(&r, k, c.Style) }) {
			c.fail("duplicate column: %s (column %d) and %s (column %d) both give %s, and differ; choose with %s or %s",
				text.Quote(c.Name(term)), c.Index[term]+1, text.Quote(c.Names[k.Index]), k.Index+1, term.Spec().Name,
				Flag("column", term.Spec().Name+"="+c.Name(term)), Flag("column", term.Spec().Name+"="+c.Names[k.Index]))
		}
	}
	var others []string
	for _, k := range all {
		if k.Index != left[0].Index {
			others = append(others, text.Quote(c.Names[k.Index]))
		}
	}
	if others != nil && !c.onlyClauses() {
		c.Notices = append(c.Notices, fmt.Sprintf("taking %s from %s, and not from %s; --column chooses", term.Spec().Name, text.Quote(c.Name(term)), strings.Join(others, " or ")))
	} else if term == column.ValuationDate && left[0].Vendor {
		c.Notices = append(c.Notices, fmt.Sprintf("taking the valuation date from %s; --today replaces it", text.Quote(c.Name(term))))
	}
}

// rank returns the best of several candidates for a term, in order.
func (c *chooser) rank(term column.Column, left []Candidate) []Candidate {
	if c.onlyClauses() { // K beside strike is taken for a param
		left = prefer(left, func(k Candidate) bool { return k.Key == text.Key(term.Spec().Name) })
	}
	left = prefer(left, func(k Candidate) bool { return c.suits(k, sampleRows) })
	left = prefer(left, func(k Candidate) bool { return len(c.values(k, sampleRows)) > 0 })
	left = prefer(left, func(k Candidate) bool { return !k.Fallback })
	left = prefer(left, func(k Candidate) bool { return !k.LastResort })
	// Prefer a date to a count of days, and a date with a time of day to one without, since they are
	// more exact. With no valuation date an expiry must be a count, so there the order is reversed.
	for _, marks := range []string{"-/ ", ":"} {
		if term == column.ValuationDate || term == column.Expiry && (c.Has(column.ValuationDate) || !c.Style.Today.IsZero()) {
			slices.SortStableFunc(left, func(a, b Candidate) int { return cmp.Compare(c.count(b, marks), c.count(a, marks)) })
		} else if term == column.Expiry {
			slices.SortStableFunc(left, func(a, b Candidate) int { return cmp.Compare(c.count(a, marks), c.count(b, marks)) })
		}
	}
	return left
}

// onlyClauses reports whether the book is a portfolio with no plain row in sight.
func (c *chooser) onlyClauses() bool { return c.Portfolio && len(c.sample(1)) == 0 }

// prefer returns the candidates that are good, or all if none is.
func prefer(all []Candidate, good func(Candidate) bool) []Candidate {
	if kept := slices.DeleteFunc(slices.Clone(all), func(k Candidate) bool { return !good(k) }); len(kept) > 0 {
		return kept
	}
	return all
}

// isLevel reports whether a column named bound holds numbers, and so does not say which bound an expected price is.
func (c *chooser) isLevel(k Candidate) bool { return k.Key == "bound" && c.count(k, "0123456789") > 0 }

// meansAnother reports whether a column is plainly not the term that its name suggests.
func (c *chooser) meansAnother(k Candidate, contested bool) bool {
	chain := c.where("activity") != nil || c.Has(column.Symbol)
	switch {
	case k.Column.OfPortfolio():
		return k.Unit != ""
	case k.Column == column.ValuationDate && k.Vendor:
		return !c.Style.Today.IsZero() || !c.suits(k, 1)
	case (k.Key == "vol" || k.Key == "v") && k.Unit == "" && (contested || chain): // it may be a volume
		values := c.values(k, sampleRows)
		return len(values) > 0 && !slices.ContainsFunc(values, isNotCount)
	case k.Key == "time" && chain: // it may be the time of the last trade
		return c.count(k, "-/:") > 0
	case k.Column == column.Symbol:
		return !c.holdsSymbols(k)
	}
	return c.isUnsuited(k, contested)
}

// holdsSymbols reports whether a column starts with a symbol. If the strikes depend on it, it may start with shares.
func (c *chooser) holdsSymbols(k Candidate) bool {
	return slices.ContainsFunc(c.values(k, 1), isSymbol) || !c.strikes && slices.ContainsFunc(c.values(k, sampleRows), isSymbol)
}

// isUnsuited reports whether a column has a name with other meanings, and starts with a value that its term cannot have.
func (c *chooser) isUnsuited(k Candidate, contested bool) bool {
	if k.Column == column.Type && !contested && !c.Has(column.Symbol) && c.Side == "" { // a chain may start with futures
		return false
	}
	return (k.Vendor && !k.Column.Auxiliary() || k.Key == "underlying" || k.Key == "stock") && !c.suits(k, 1) && k.Column != column.Vol
}

// isNotCount reports whether a cell is anything but a whole number, such as 12 or 1,204.
func isNotCount(cell sheet.Cell) bool {
	return cell.Kind == sheet.Fraction || strings.Trim(strings.TrimSuffix(cell.Text, ".0"), "0123456789,") != "" ||
		strings.HasPrefix(cell.Text, "0,") || text.MarkOf(cell.Text) == text.Comma
}

// values returns the cells of a column among the first n rows, but for the missing ones.
func (c *chooser) values(k Candidate, n int) (cells []sheet.Cell) {
	for _, r := range c.sample(n) {
		if cell := r.At(k.Index); cell.Text != "" && !vendors.IsMissing(cell.Text) {
			cells = append(cells, cell)
		}
	}
	return cells
}

// count returns how many of a column's values contain one of some characters.
func (c *chooser) count(k Candidate, marks string) int {
	return list.Count(c.values(k, sampleRows), func(cell sheet.Cell) bool { return strings.ContainsAny(cell.Dated(), marks) })
}

// suits reports whether at least half of a column's values have the form of its term's.
func (c *chooser) suits(k Candidate, n int) bool {
	values, good := c.values(k, n), 0
	for _, cell := range values {
		_, side := column.Sides[text.Key(cell.Text)]
		_, effect := column.Effects[text.Key(cell.Text)]
		_, whole := column.BarrierTypes[text.Key(cell.Text)]
		_, typed := column.ReadType(cell.Text)
		_, numeric := value(k.Title, cell, text.Style{Mark: text.Point, Order: text.DayFirst, Today: text.SerialDate(0)})
		if fits, special := map[column.Column]bool{column.Type: typed, column.Symbol: isSymbol(cell), column.BarrierType: side || effect || whole}[k.Column]; fits ||
			!special && (numeric || column.IsBare(cell.Text) || text.OrderOf(cell.Text) != text.AnyOrder || k.Column.Spec().Holds == column.Words && k.Column != column.ValuationDate) {
			good++
		}
	}
	return 2*good >= len(values)
}

// joinBarrier takes a barrier's type from two columns, if one has its side and the other its effect.
func (c *chooser) joinBarrier(all []Candidate) bool {
	holding := func(known func(key string) bool) int {
		return slices.IndexFunc(all, func(k Candidate) bool {
			return slices.ContainsFunc(c.values(k, sampleRows), func(cell sheet.Cell) bool { return known(text.Key(cell.Text)) })
		})
	}
	side, effect := holding(func(key string) bool { _, ok := column.Sides[key]; return ok }), holding(func(key string) bool { return column.Effects[key] != "" })
	if side < 0 || effect < 0 || side == effect {
		return false
	}
	all[effect].Column = column.Knock
	c.place(all[side])
	c.place(all[effect])
	c.Notices = append(c.Notices, fmt.Sprintf("taking barrier_type from %s and %s together", text.Quote(c.Name(column.BarrierType)), text.Quote(c.Name(column.Knock))))
	return true
}

// value returns a cell of a column as a number, if it is one. A time is in years.
func value(t column.Title, cell sheet.Cell, style text.Style) (float64, bool) {
	s := cell.Text
	if suffix, _ := t.Suffix(); column.IsBare(s) && cell.Kind != sheet.Fraction {
		s += suffix
	}
	style.Mark = cmp.Or(style.Mark, text.MarkOf(cell.Text), text.Point)
	parse := column.ParseFraction
	if t.Column.Spec().Holds == column.Time || t.Column == column.ValuationDate {
		s, parse = sheet.Cell{Text: s, Kind: cell.Kind}.Dated(), text.Style.SignedTime
	}
	x, err := parse(style, s)
	return x, err == nil
}

// Agree reports whether a row has the same value in a duplicate as in the chosen column, as far as can be told.
func (h *Header) Agree(r *sheet.Record, duplicate Candidate, style text.Style) bool {
	term := duplicate.Column
	a, b := r.At(h.Index[term]), r.At(duplicate.Index)
	if term == column.ValuationDate {
		style.Today = text.SerialDate(0)
	}
	if a.Text == "" || b.Text == "" || vendors.IsMissing(b.Text) {
		return b.Text == "" || vendors.IsMissing(b.Text) || a.Text != ""
	}
	for _, style.Order = range []text.Order{cmp.Or(style.Order, text.MonthFirst), cmp.Or(style.Order, text.DayFirst)} {
		style := style
		date, _ := text.Date(r.At(h.Index[column.ValuationDate]).Dated(), style.Order) // it is zero if there is none
		style.Today = cmp.Or(style.Today, date)
		x, xOK := value(h.Titles[term], a, style)
		y, yOK := value(duplicate.Title, b, style)
		tolerance := 1e-9 * math.Abs(x)
		if term == column.ValuationDate {
			tolerance = 0.5 / 365
		} else if term.Spec().Holds == column.Time { // a count of days may be rounded, and a year may have 365.25 days
			tolerance = 1.01/365 + 0.003*math.Abs(x)
		}
		if xOK && yOK && math.Abs(x-y) <= tolerance {
			return true
		}
		// With no valuation date, a date cannot contradict a count of days or years.
		if _, err := text.Date(b.Dated(), style.Order); err == nil && xOK && style.Today.IsZero() && h.Suffix[term] != "" {
			return true
		}
	}
	x, xOK := column.ReadType(a.Text)
	y, yOK := column.ReadType(b.Text)
	return term.Spec().Holds == column.Words && text.Key(a.Text) == text.Key(b.Text) || a.Text == b.Text && h.Titles[term].Unit == duplicate.Unit || term == column.Type && xOK && yOK && x == y
}
