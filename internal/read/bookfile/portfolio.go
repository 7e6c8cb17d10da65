package bookfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/cells"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/table"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// Limits on what is remembered of all the clause files together.
const (
	mostNames   = 100_000
	mostNotices = 100
)

// portfolio is what the rows of a book have to know of each other when some name clause files: which
// names are the params of some file, and which flags apply to some row.
type portfolio struct {
	shelf
	parser  *parser
	notices *notices

	// These describe the rows so far, and any that have been previewed. sample is the first file that could be read.
	hasClauses, hasPlain bool
	sample               *file
	owners               map[string]string // a file that has each param or variable, by its text.Key
	applied              []bool            // for each --set, and then for --for, whether some file has its name

	columns map[string]columnName
	noticed int
}

// columnName is what the name of a column says, whatever the row.
type columnName struct {
	key      string
	settable bool // any clause file would take it
}

func newPortfolio(parser *parser, n *notices, o read.Options) *portfolio {
	p := &portfolio{parser: parser, notices: n, owners: map[string]string{}, applied: make([]bool, len(o.Set)+1), columns: map[string]columnName{}}
	p.shelf = shelf{options: o, notify: p.notifyOf}
	return p
}

// notifyOf passes on a notice of a clause file.
func (p *portfolio) notifyOf(path, notice string) {
	if notice = path + ": " + notice; p.notices.told[notice] {
		return
	}
	if p.noticed++; p.noticed > mostNotices {
		notice = "there are more notices of the clause files; price one alone to see its own"
	}
	p.notices.tell(notice, notice)
}

// load returns the file of a path, and learns its names.
func (p *portfolio) load(path string) *file {
	f, fresh := p.get(path)
	if p.hasClauses = true; !fresh || f.err != nil {
		return f
	}
	p.sample = cmp.Or(p.sample, f)
	for _, name := range f.Names() {
		if key := text.Key(name); p.owners[key] == "" && len(p.owners) < mostNames {
			p.owners[key] = f.path
		}
	}
	for k, set := range p.options.Set {
		flag := f.find(set.Name)
		if c, known := column.Named(set.Name); known && c.OfAnyRow() && (!flag.Named() || set.Name == c.Spec().Name && c.OfPortfolio()) {
			flag = use{unread: true}
		}
		f.flags, p.applied[k] = append(f.flags, flag), p.applied[k] || flag != use{}
	}
	if p.options.Vary != "" {
		f.open = f.find(p.options.Vary)
		p.applied[len(p.options.Set)] = p.applied[len(p.options.Set)] || f.open != use{}
	}
	return f
}

// preview learns of the rows ahead, and reports whether they are the last.
func (p *portfolio) preview() bool {
	fresh, last := p.parser.Table.Preview()
	for i := range fresh {
		if path := fresh[i].Clause(); path != "" {
			p.load(path)
		} else {
			p.hasPlain = true
		}
	}
	return last
}

// checkFlags refuses, before any row is priced, a flag that the rows ahead show to apply to none.
func (p *portfolio) checkFlags() error {
	t, foreign := p.parser.Table, p.parser.Layout.Foreign
	marked := t.First != nil && t.First.Portfolio
	if foreign == nil && (!marked || len(p.options.Set) == 0 && p.options.Vary == "") || !marked && !t.Keyed {
		return foreign
	}
	switch last := p.preview(); {
	case !p.hasClauses && (last || !marked):
		return foreign
	case last:
		return p.unusedFlag()
	}
	return nil
}

// unusedFlag returns an error if --set or --for names what no row so far has.
func (p *portfolio) unusedFlag() error {
	if !p.hasClauses {
		return p.parser.Layout.Foreign
	}
	for k, applied := range p.applied {
		flag, name := "--for", p.options.Vary
		if k < len(p.options.Set) {
			flag, name = "--set", p.options.Set[k].Name
		}
		// If no file could be read, the rows' own errors say more.
		if _, known := column.Named(name); name != "" && !applied && !(known && p.hasPlain) && p.sample != nil {
			names := append(p.sample.Names(), "spot", "rate", "yield", "vol", "expiry")
			return fmt.Errorf("%s %s: no row has a param, a market field or a term of this name%s", flag, text.Quote(name), text.Suggestion(name, "", names))
		}
	}
	return nil
}

// skipFlag tells the user that the kth --set does not apply to some rows.
func (p *portfolio) skipFlag(k int, first string) {
	name := p.options.Set[k].Name
	if subject := "--set " + name; !p.notices.told[subject] {
		p.notices.tell(subject, fmt.Sprintf("%s leaves alone the contracts that have no %s, such as %s", subject, name, first))
	}
}

// plain is what messages call the contracts of rows that name no clause file.
const plain = "plain options"

// ignoreCell passes over the ith cell of a row, whose contract has no term of its name. It fails
// the row if another row's contract has, since the value was then meant to matter.
func (p *portfolio) ignoreCell(r *cells.Row, i int, contract string) {
	p.preview()
	header := r.Record.Header.Names[i]
	name := p.columnName(header)
	switch owner := p.owners[name.key]; {
	case owner == "" && !name.settable:
		p.notices.ignore(header)
	case contract == plain && name.key == "tradedate" && !isNothing(r.Record.At(i).Text):
		r.FailAt(i, errors.New("a plain option is replayed from its trade date only with --fixings: give that, or empty the cell"))
	case !isNothing(r.Record.At(i).Text):
		r.FailAt(i, fmt.Errorf("%s would be ignored: it is a term of %s, but not of %s; empty the cell",
			text.Quote(r.Record.At(i).Text), cmp.Or(owner, "clause files"), contract))
	}
}

func (p *portfolio) columnName(header string) columnName {
	name, known := p.columns[header]
	if known {
		return name
	}
	term, _ := p.parser.Layout.Renamed(header)
	bare, _ := column.CutUnit(header)
	if p.owners[text.Key(header)] != "" {
		bare = header
	}
	bare = cmp.Or(term, bare)
	if name.key = text.Key(bare); p.sample == nil {
		return name
	}
	_, isColumn := column.Named(bare)
	anyFile := file{Template: clausefile.File{}.Template(read.Options{}, nil)}
	if name.settable = !isColumn && (ofClauses(bare) || anyFile.find(bare).Key != ""); len(p.columns) < mostNames {
		p.columns[header] = name
	}
	return name
}

// parsePlain completes a row that names no clause file, and that has its Index, Set and Label.
func (p *portfolio) parsePlain(rec *table.Record, row *read.Row) {
	p.hasPlain = true
	if p.parser.Weigh(rec, row.Set); p.parser.Layout.Open != column.ID {
		p.parser.parseOpen(*rec, row)
	} else {
		p.parser.parse(new(cells.Row), rec, row)
	}
	if !rec.Header.Portfolio && !p.hasClauses {
		return
	}
	r := &cells.Row{Book: &p.parser.Book, Record: rec, Index: row.Index}
	if p.checkPlain(r); r.Err != nil && rec.Fault == nil {
		p.fail(row, r.Err)
	}
	if row.Err == nil || rec.Fault != nil || !rec.Header.Has(column.Clause) {
		return
	}
	if s := rec.At(rec.Header.Index[column.Clause]).Text; !isNothing(s) {
		row.Err = fmt.Errorf("%w; this is read as a plain row, since %s does not end in .yaml, .yml or .json", row.Err, text.Quote(s))
	} else if rec.Header.Err != nil {
		row.Err = fmt.Errorf("%w; or name a clause file in this row", row.Err)
	}
}

// checkPlain fails a plain row that has a value, or is asked for one, where only a clause file could use it.
func (p *portfolio) checkPlain(r *cells.Row) {
	h := r.Record.Header
	if p.options.Vary != "" && r.Layout.Open == column.ID {
		r.FailRow(fmt.Errorf("--for %s: %s have no such term", text.Quote(p.options.Vary), plain))
	}
	for i := 0; i < len(h.Names) && h.Err == nil; i++ {
		s := r.Record.At(i).Text
		if !isBlank(s) && slices.Contains(h.Unread, i) && !p.parser.isReplayed(h.Names[i]) {
			p.ignoreCell(r, i, plain)
		}
		if fault := h.Faults[i]; fault != nil && !isNothing(s) {
			r.FailRow(fault)
		}
	}
	for k := range p.options.Set {
		if !slices.ContainsFunc(r.Layout.Sources[:], func(s table.Source) bool { return s.Override == k+1 }) {
			p.skipFlag(k, plain)
		}
	}
}

// fail leaves a row with no problem, whatever the value of any term that is open.
func (p *portfolio) fail(row *read.Row, err error) {
	row.Problem, row.Err = read.Row{}.Problem, err
	if p.options.Vary != "" {
		row.Varied = &read.Varied{At: func(float64) read.Row { return read.Row{Err: err} }}
	}
}
