package table

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
)

// Header says where each known column is among a record's cells.
type Header struct {
	Names  []string
	Named  int             // the number of names, less the empty ones at the end
	Index  [column.Max]int // −1 if absent
	Titles [column.Max]column.Title
	Suffix [column.Max]string // the unit of a bare number, as it would follow the number
	// Used lists the columns that the file has or that a flag gives, so that a row need look at no others.
	Used []column.Column
	// Duplicates are further columns for a term, which must agree with the chosen one.
	Duplicates []Candidate

	// Side is "call" or "put" if the names say which each column is for. The calls' header points to any of the puts.
	Side string
	puts *Header

	// Portfolio says that a row may name a clause file. The rest of the header then describes only the plain rows,
	// and Faults has, by position, why a plain row must leave a column empty.
	Portfolio bool
	Faults    map[int]error
	// clause is the file that --set gives to every row, if it does.
	clause string
	// lettered says that the strikes end in the letter of their type.
	lettered bool

	// Listed says that the rows are of listed options, as a symbol, an implied vol or a bid shows.
	Listed bool
	// Aliased says that a required column has another name than its own, so the file may not have been written for Tripline.
	Aliased bool
	// Roots has where the columns are that may hold the option's root or the underlying's ticker, the best first.
	// QuotedVol and AMSettlement are where the columns of those terms in the vendors' table are, or −1.
	Roots                   []int
	QuotedVol, AMSettlement int
	// Shifted says that the file's header lacks the name of the first column, which is empty.
	Shifted bool

	Unread  []int // where the unknown columns are
	Notices []string
	Err     error // why no plain row under this header can be trusted
}

// sampler returns up to n of the first rows under a header.
type sampler func(n int) []sheet.Record

// newHeader reads a row of names. It looks at the rows below only where the names are ambiguous.
func (l *Layout) newHeader(names []string, sample sampler) *Header {
	calls, puts := l.splitSides(names)
	switch {
	case calls != nil && puts == nil:
		return l.oneSide(names, calls, calls, "call", sample)
	case calls == nil && puts != nil:
		return l.oneSide(names, puts, puts, "put", sample)
	}
	if h := l.oneSide(names, names, names, "", sample); calls == nil || h.namesClause(sample) {
		return h // in a portfolio, names such as call_vol and put_vol are params
	}
	h := l.oneSide(names, calls, puts, "call", sample)
	h.puts = l.oneSide(names, puts, calls, "put", sample)
	h.Notices = append(h.Notices, "each row holds a call and a put, which are priced in turn")
	h.Err = cmp.Or(h.Err, h.puts.Err)
	return h
}

// oneSide makes the header for the call or the put of each row. seen is names, with "" for the other side's
// columns, and other is the same for that side.
func (l *Layout) oneSide(names, seen, other []string, side string, sample sampler) *Header {
	h := &Header{Names: names, Side: side, Faults: map[int]error{}}
	c := chooser{Layout: l, Header: h, sample: sample}
	c.decide(seen, other)
	for term := range column.Column(len(column.Specs)) {
		if h.Has(term) || l.Settles(term) {
			h.Used = append(h.Used, term)
		}
		h.Aliased = h.Aliased || term.Spec().Required && h.Has(term) && h.Titles[term].Key != term.Spec().Name
	}
	h.Listed = h.Has(column.Symbol) || h.Has(column.Bid) || h.Titles[column.Vol].Implied() || h.Titles[column.Type].Vendor || h.Titles[column.Strike].Thousandths || h.lettered || side != ""
	h.Roots, h.QuotedVol, h.AMSettlement = c.where("root"), append(c.where("quoted_vol"), -1)[0], append(slices.DeleteFunc(c.where("am_settlement"), c.saysNoHour), -1)[0]
	for i, name := range names {
		if name != "" {
			h.Named = i + 1
		}
		if seen[i] != "" && !l.Ignores(name) && i != h.AMSettlement && !slices.Contains(h.Index[:], i) && !slices.ContainsFunc(h.Duplicates, func(t Candidate) bool { return t.Index == i }) {
			if h.Unread = append(h.Unread, i); !c.known[i] {
				h.failColumn(i, h.checkIgnored(name, l))
			}
		}
	}
	if h.Has(column.Clause) { // in a plain row it is free text
		h.Unread = append(h.Unread, h.Index[column.Clause])
	}
	return h
}

// ClauseOf returns the path of the clause file that a record names, or "" if it is a plain row.
func (h *Header) ClauseOf(r *sheet.Record) string {
	if s := r.At(h.Index[column.Clause]).Text; h.clause == "" && column.IsClausePath(s) {
		return s
	}
	return h.clause
}

// namesClause reports whether one of the first rows names a clause file.
func (h *Header) namesClause(sample sampler) bool {
	return h.Portfolio && slices.ContainsFunc(sample(sampleRows), func(r sheet.Record) bool { return h.ClauseOf(&r) != "" })
}

// failColumn records any fault in one column's name. In a portfolio the name may be a param's.
func (h *Header) failColumn(i int, err error) {
	if !h.Portfolio {
		h.Err = cmp.Or(h.Err, err)
	} else if err != nil {
		h.Faults[i] = err
	}
}

func (h *Header) fail(format string, args ...any) { h.Err = cmp.Or(h.Err, fmt.Errorf(format, args...)) }

func (h *Header) place(c Candidate) {
	suffix, ok := c.Suffix()
	if !ok {
		h.failColumn(c.Index, fmt.Errorf("column %s: %s cannot be given in %s", text.Quote(h.Names[c.Index]), c.Column.Spec().Name, text.Quote(c.Unit)))
	}
	h.Index[c.Column], h.Titles[c.Column], h.Suffix[c.Column] = c.Index, c.Title, suffix
}

// Has reports whether the file has a column.
func (h *Header) Has(c column.Column) bool { return h.Index[c] >= 0 }

// Name returns a column's name as the file has it.
func (h *Header) Name(c column.Column) string {
	if i := h.Index[c]; i >= 0 {
		return h.Names[i]
	}
	return c.Spec().Name
}

// check returns an error if the header lacks a column that a flag names, or one that is required.
// A portfolio requires none, so there only its plain rows fail.
func (h *Header) check(l *Layout) error {
	for _, r := range l.renamed {
		if c, known := column.Named(r.term); known && !h.Has(c) || !known && findName(h.Names, r.header) < 0 {
			return fmt.Errorf("--column %s: no column is named %s%s", r.term, text.Quote(r.header), text.Suggestion(r.header, "", h.Names))
		}
	}
	if h.Err = cmp.Or(h.Err, h.checkRequired(l)); h.Portfolio {
		return nil
	}
	return h.Err
}

// checkRequired returns an error if a required column is neither in the file nor supplied in another way.
func (h *Header) checkRequired(l *Layout) error {
	var missing []string
	unknown := list.Map(h.Unread, func(i int) string { return h.Names[i] })
	var first string
	for i, spec := range column.Specs {
		if c := column.Column(i); !spec.Required || h.Has(c) || l.Supplies(c) || h.implies(c, l) {
			continue
		}
		first = cmp.Or(first, spec.Name)
		if near := text.Closest(spec.Name, unknown); near != "" {
			spec.Name += " (is it " + text.Quote(near) + "?)"
		}
		missing = append(missing, spec.Name)
	}
	if missing == nil {
		return nil
	}
	return fmt.Errorf("missing required column: %s; give --column %s=HEADER or --set %[2]s=VALUE", strings.Join(missing, ", "), first)
}

// implies reports whether other columns stand in for one.
func (h *Header) implies(c column.Column, l *Layout) bool {
	if c == column.Vol {
		return slices.ContainsFunc(column.Models, func(m column.Model) bool { return m.Replaces == "vol" && (h.Has(m.First) || l.Overrides(m.First)) })
	}
	return c == column.Type && (h.Side != "" || h.lettered) || h.Has(column.Symbol) && (c == column.Type || c == column.Strike || c == column.Expiry)
}

// sided matches a name for one side of a row, such as C_IV, CallBid, cBidPx or bid_put. Each of its four forms
// has a group for the side and one for the term.
var sided = func() *regexp.Regexp {
	sides := "calls?|puts?|[cp]"
	for _, side := range slices.Sorted(maps.Keys(vendors.Sides)) {
		sides = strings.Join(strings.Split(side, ""), "_?") + "|" + sides
	}
	return regexp.MustCompile(`^[^\pL\d]*(?:(?i:(` + sides + `)[ _.-]+(.+?)|(calls?|puts?)(.+?)|(.+?)[ _.(]+(` + sides + `))|([cp])([A-Z].+?))[^\pL\d]*$`)
}()

// splitSides returns the names that apply to the call of each row and to its put, or nil for a side that it does not hold.
// Either the names say which side they are for, or they are repeated, with the calls to the left of the strike.
func (l *Layout) splitSides(names []string) (calls, puts []string) {
	calls, puts = slices.Clone(names), slices.Clone(names)
	var ofCalls, ofPuts bool
	for i, name := range names {
		m := sided.FindStringSubmatch(name)
		if m == nil && len(name) > len("pv") && quoted(name[1:]) { // cBidPx with its capitals lost
			m = sided.FindStringSubmatch(name[:1] + "_" + name[1:])
		}
		if _, known := column.ReadTitle(name); m == nil || known || l.Ignores(name) {
			continue
		}
		side, term := text.Key(m[1]+m[3]+m[6]+m[7]), m[2]+m[4]+m[5]+m[8]
		if cmp.Or(vendors.Sides[side], side)[0] == 'c' {
			calls[i], puts[i], ofCalls = term, "", ofCalls || quoted(l.leaf(term))
		} else {
			calls[i], puts[i], ofPuts = "", term, ofPuts || quoted(l.leaf(term))
		}
	}
	typed := slices.ContainsFunc(names, func(name string) bool {
		t, known := column.ReadTitle(name)
		return known && t.Column == column.Type && (!t.Fallback || ofCalls != ofPuts)
	})
	switch {
	case ofCalls && ofPuts && typed:
		return nil, nil
	case ofCalls && ofPuts:
		return calls, puts
	case !l.keyed || typed || l.Supplies(column.Type) || ofCalls == ofPuts:
		return repeatedSides(names)
	case ofCalls: // a JSON object leaves out a side that is not listed
		return calls, nil
	}
	return nil, puts
}

// quoted reports whether a name is that of a term that a call and a put each have.
func quoted(name string) bool {
	t, known := column.ReadTitle(name)
	return known && (t.Column == column.Vol || t.Column == column.Quote || t.Column.Auxiliary())
}

func repeatedSides(names []string) (calls, puts []string) {
	calls, puts = slices.Clone(names), slices.Clone(names)
	strike := slices.IndexFunc(names, func(name string) bool { t, known := column.ReadTitle(name); return known && t.Column == column.Strike })
	if strike < 0 && findName(names, "calls") >= 0 {
		strike = findName(names, "puts") - 1
	}
	repeats := 0
	for i := range max(strike+1, 0) {
		// pandas tells a repeated name from the first by .1.
		j := slices.IndexFunc(names[strike+1:], func(name string) bool {
			return !strings.HasPrefix(name, sheet.Shared) && sameName(strings.TrimSuffix(name, ".1"), names[i]) || sameName(names[i], "calls") && sameName(name, "puts")
		})
		if j += strike + 1; j > strike && names[i] != "" && !sameName(names[i], "strike") {
			if calls[j], puts[i], puts[j] = "", "", names[i]; quoted(names[i]) {
				repeats++
			}
		}
	}
	if before, after := findName(names, "puts"), findName(names, "calls"); before >= 0 && before < after {
		calls, puts = puts, calls
		calls[before], puts[after] = "", ""
	}
	if repeats < 2 {
		return nil, nil
	}
	return calls, puts
}
