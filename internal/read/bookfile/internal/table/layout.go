package table

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
)

// Layout is what the user has said of a book's columns, with flags or a market file.
type Layout struct {
	Style   text.Style
	Sources [column.Max]Source
	// Set has the overrides, and one more for any column that a solver varies, which is Open.
	// If none is varied, Open is column.ID.
	Set  []read.Override
	Open column.Column
	// Foreign is the error for the first flag that names what no plain row has. Only a clause file can excuse it.
	Foreign error

	renamed []renaming
	ignored []string
	keyed   bool // the file is JSON
}

// Source says where a column's values come from. The zero Source is the column of its own name.
type Source struct {
	// Override is the column's index in Set plus 1, or 0 if it has none.
	Override int
	// Field is the market field that the column states, if any. InMarketFile says that a market file replaces it.
	Field        string
	InMarketFile bool
	// header is the name that --column gives. Its values are scaled by Times/Over, if Times is not 0.
	header      string
	Times, Over float64
}

// renaming is a value of --column, with its term as it was typed.
type renaming struct {
	term string
	Source
}

// NewLayout checks the options that concern columns.
func NewLayout(o read.Options) (_ *Layout, err error) {
	l := &Layout{Style: o.Style, Set: slices.Clone(o.Set), ignored: o.Ignore}
	for i, set := range o.Set {
		c, known := column.Named(set.Name)
		switch {
		case !known:
			hint := cmp.Or(text.Suggestion(set.Name, "", column.Names), "; the columns are "+strings.Join(column.Names, ", "))
			l.Foreign = cmp.Or(l.Foreign, fmt.Errorf("--set: a book has no column %s%s", text.Quote(set.Name), hint))
			continue
		case l.Overrides(c):
			return nil, fmt.Errorf("--set: %s is set twice", c.Spec().Name)
		}
		l.Sources[c].Override = i + 1
	}
	if o.Vary != "" {
		l.Foreign = cmp.Or(l.Foreign, l.leaveOpen(o.Vary))
	}
	if o.Market != nil {
		settable := marketfile.Settable(nil)
		for c, spec := range column.Specs {
			field := settable.Usual(spec.Name)
			l.Sources[c].Field, l.Sources[c].InMarketFile = field, o.Market.Replaces(field)
		}
		l.Style, err = o.Market.Dated(l.Style)
	}
	for _, flag := range o.Columns {
		err = cmp.Or(err, l.assign(flag))
	}
	return l, err
}

// leaveOpen makes an override of the named column, whose value each row then chooses.
func (l *Layout) leaveOpen(name string) error {
	c, known := column.Named(name)
	switch {
	case !known:
		return fmt.Errorf("--for: a book has no column %s%s", text.Quote(name), text.Suggestion(name, "", column.Names))
	case c.Spec().Holds == column.Words || c == column.Observations || column.Expected <= c && c <= column.Knock:
		return fmt.Errorf("--for: %s is not a term that the price varies with smoothly", c.Spec().Name)
	}
	if l.Open = c; !l.Overrides(c) {
		l.Set = append(l.Set, read.Override{Name: name, Values: []string{""}})
		l.Sources[c].Override = len(l.Set)
	}
	return nil
}

var factor = regexp.MustCompile(`^(.+?) *([*/]) *([0-9.][0-9.eE+-]*)$`)

// assign applies a value of --column.
func (l *Layout) assign(flag string) error {
	term, name, _ := strings.Cut(flag, "=")
	c, known := column.Named(text.Trim(term))
	s := &l.Sources[c]
	if !known {
		s = new(Source)
	}
	switch name = text.Trim(name); {
	case name == "":
		return fmt.Errorf("--column %s: write TERM=HEADER, TERM=HEADER/N or TERM=HEADER*N", flag)
	case !known:
		l.Foreign = cmp.Or(l.Foreign, fmt.Errorf("--column: a book has no term %s%s", text.Quote(term), text.Suggestion(term, "", column.Names)))
	case s.header != "":
		return fmt.Errorf("--column: %s is given twice", c.Spec().Name)
	}
	s.header = name
	if m := factor.FindStringSubmatch(name); m != nil && (!known || c.Spec().Holds != column.Words) {
		n, err := strconv.ParseFloat(m[3], 64)
		if err != nil || !(n > 0) || math.IsInf(n, 0) {
			return fmt.Errorf("--column %s: the factor must be a positive number", flag)
		}
		if s.header, s.Times, s.Over = m[1], n, 1; m[2] == "/" {
			s.Times, s.Over = 1, n
		}
	}
	l.renamed = append(l.renamed, renaming{text.Trim(term), *s})
	return nil
}

// Renamed returns the term that --column takes from the column of a name, as it was typed, and any factor. If
// there is none, it returns "".
func (l *Layout) Renamed(name string) (term string, _ Source) {
	if i := slices.IndexFunc(l.renamed, func(r renaming) bool { return sameName(r.header, name) }); i >= 0 {
		return l.renamed[i].term, l.renamed[i].Source
	}
	return "", Source{}
}

// Overrides reports whether --set gives a column.
func (l *Layout) Overrides(c column.Column) bool { return l.Sources[c].Override > 0 }

// Supplies reports whether --set or a market file gives a column.
func (l *Layout) Supplies(c column.Column) bool { return l.Overrides(c) || l.Sources[c].InMarketFile }

// Named reports whether --column names a column.
func (l *Layout) Named(c column.Column) bool { return l.Sources[c].header != "" }

// Settles reports whether a flag or a market file says where a column's values come from.
func (l *Layout) Settles(c column.Column) bool { return l.Supplies(c) || l.Named(c) }

// Ignores reports whether --ignore names a column.
func (l *Layout) Ignores(name string) bool { return findName(l.ignored, name) >= 0 }

func sameName(a, b string) bool { return a == b || text.Key(a) != "" && text.Key(a) == text.Key(b) }

// findName returns where a name is, as it is spelt or else loosely, or −1.
func findName(names []string, name string) int {
	if i := slices.Index(names, name); i >= 0 {
		return i
	}
	return slices.IndexFunc(names, func(s string) bool { return sameName(s, name) })
}

// knownNames counts the terms that some names give. A clause column and any other are a sure header.
func (l *Layout) knownNames(names []string) int {
	seen := map[column.Column]bool{}
	for _, name := range names {
		if c := slices.IndexFunc(l.Sources[:], func(s Source) bool { return s.header != "" && sameName(s.header, name) }); c >= 0 {
			seen[column.Column(c)] = true
		} else if t, known := column.ReadTitle(l.leaf(name)); known {
			seen[t.Column] = true
		}
	}
	if seen[column.Clause] {
		return len(seen) + SureHeader - 2
	}
	return len(seen)
}

// leaf returns the name by which a member of a nested object is known, as strike_price for details.strike_price. Outside
// JSON a dot may be a mere separator, so the object must be one that a vendor has. So it must for a single letter, such as
// the h of a day's high. The underlying's bid is not the option's.
func (l *Layout) leaf(name string) string {
	name = strings.TrimPrefix(name, sheet.Shared)
	path, group, member := cutMember(name)
	if path == "" {
		return name
	}
	switch _, known := column.ReadTitle(name); {
	case known, member == "", member[0] <= '9', (!l.keyed || len(member) == 1) && !vendors.Means(group, "group"):
		return name
	case strings.Contains(text.Key(path), "underlying"):
		return "underlying_" + member
	}
	return member
}

// cutMember splits a name such as a.b.c into the path of its object with the last dot, that object's own name, and the member's.
func cutMember(name string) (path, group, member string) {
	path = name[:strings.LastIndexByte(name, '.')+1]
	group = strings.TrimSuffix(path, ".")
	return path, group[strings.LastIndexByte(group, '.')+1:], name[len(path):]
}

// Judge tells package sheet how to recognise a header, and the rows of a JSON file.
func (l *Layout) Judge() sheet.Judge {
	inJSON := &Layout{keyed: true}
	title := func(key string) (t column.Title, priced bool) {
		t, priced = column.ReadTitle(inJSON.leaf(key))
		return t, priced && (t.Column == column.ValuationDate || !t.Column.OfAnyRow() && !t.Column.Auxiliary())
	}
	return sheet.Judge{
		Score: l.knownNames, Sure: SureHeader,
		Matters: func(key string) bool {
			t, priced := title(key)
			return priced && !t.Vendor && !t.LastResort && !l.Supplies(t.Column) && !strings.Contains(key, ".")
		},
		Marks: func(key string) bool {
			t, _ := title(key)
			term, _ := l.Renamed(key)
			return t.Column == column.Strike || t.Column == column.Clause || term == "strike"
		},
		Shares: func(key string, isList bool) string {
			if _, isType := column.ReadType(key); isList {
				return map[bool]string{true: "type"}[isType]
			}
			t, priced := title(key)
			term, _ := l.Renamed(key)
			return map[bool]string{true: key}[priced && t.Key != "time" || term != "" || vendors.Means(inJSON.leaf(key), "root")]
		},
	}
}

// Flag writes a flag as a shell would need it.
func Flag(name, value string) string {
	if strings.ContainsAny(value, " \t()[]*?&|;<>~$#!\"") {
		value = "'" + value + "'"
	}
	return "--" + name + " " + value
}
