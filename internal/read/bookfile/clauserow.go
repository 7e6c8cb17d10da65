package bookfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/cells"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/table"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/marketterms"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// clauseRow turns a record that names a clause file into a row.
type clauseRow struct {
	cells.Row
	book *portfolio
	file *file
	// header outlasts the record, which the reader reuses.
	header *table.Header

	request clausefile.Request
	// columns has the column of each of the first settings in the request. The others are from --set.
	columns []int
}

// parseClause completes a row that has its Index, Set and Label.
func (p *portfolio) parseClause(path string, rec *table.Record, row *read.Row) {
	r := &clauseRow{book: p, file: p.load(path), header: rec.Header}
	r.LoadOnly(&p.parser.Book, rec, row.Index, row.Set, func(c column.Column) bool {
		i := rec.Header.Index[c]
		return c.OfAnyRow() && (i < 0 || r.file.err != nil || !r.file.use(p.parser.Layout, rec.Header, i).Named())
	})
	if r.FailRow(r.file.err); r.Err == nil {
		r.takeCells()
		r.takeFlags()
	}
	if r.Given(column.ValuationDate) {
		r.request.Dated = r.Style
	}
	if r.Err == nil && p.options.Vary != "" {
		r.vary(row)
	} else if r.Err == nil {
		r.evaluate(row)
	}
	row.Bytes += r.file.bytes
	p.spend(row.Bytes)
	if finish(&r.Row, row); r.Err != nil {
		p.fail(row, r.Err)
	}
}

// takeCells makes a setting of each cell that the file has a target for, and that no market file replaces.
func (r *clauseRow) takeCells() {
	h, market := r.header, r.book.options.Market
	for i := 0; i < min(len(h.Names), len(r.Record.Cells)) && r.Err == nil; i++ {
		s := r.Record.Cells[i].Text
		if isBlank(s) {
			continue
		}
		switch u := r.file.use(r.Layout, h, i); {
		case u.unread, u.lacking && isNothing(s):
		case u.figures && !strings.ContainsAny(s[:1], "0123456789.$+-"):
			r.book.notices.ignore(h.Names[i])
		case u.err != nil:
			r.FailAt(i, u.err)
		case !u.sets():
			r.book.ignoreCell(&r.Row, i, r.file.path)
		case market == nil || u.Section != clausefile.InMarket || !market.Replaces(u.Key):
			r.takeCell(i, u)
		}
	}
}

func (r *clauseRow) takeCell(i int, u *use) {
	if slices.ContainsFunc(r.file.flags, func(flag use) bool { return r.replaces(flag.Target, u.Target) }) {
		return
	}
	setting := clausefile.Setting{Target: u.Target, Value: r.Spell(i, u.Spelling)}
	k := slices.IndexFunc(r.request.Set, func(s clausefile.Setting) bool { return s.Target == u.Target })
	switch {
	case k < 0:
		r.request.Set, r.columns = append(r.request.Set, setting), append(r.columns, i)
	case u.assigned:
		r.request.Set[k], r.columns[k] = setting, i
	case r.request.Set[k] != setting && !r.file.use(r.Layout, r.header, r.columns[k]).assigned:
		r.FailAt(i, fmt.Errorf("it differs from %s, which also gives %s", text.Quote(r.header.Names[r.columns[k]]), u.Key))
	}
}

// replaces reports whether the target of a flag takes the place of a cell's.
func (r *clauseRow) replaces(flag, cell clausefile.Target) bool {
	return flag == cell || flag.Section == clausefile.InMarket && cell.Section == clausefile.InMarket && marketfile.Displaces(flag.Key, cell.Key) && r.applies(flag)
}

// applies reports whether a flag's target exists in this row. A model's parameter does if the file has
// the model, or if a cell or a flag gives the model's first parameter.
func (r *clauseRow) applies(flag clausefile.Target) bool {
	if !r.file.lacksModel(flag) {
		return flag.Key != ""
	}
	model := marketterms.Of(flag.Key)
	first := clausefile.Target{Section: clausefile.InMarket, Key: model.Key + "." + model.Parameters[0].Key}
	return slices.ContainsFunc(r.file.flags, func(u use) bool { return u.Target == first }) ||
		slices.ContainsFunc(r.request.Set, func(s clausefile.Setting) bool { return s.Target == first })
}

// takeFlags makes a setting of each --set that applies to the file.
func (r *clauseRow) takeFlags() {
	for k, flag := range r.file.flags {
		name := r.book.options.Set[k].Name
		switch {
		case flag.err != nil:
			r.FailRow(fmt.Errorf("%s: --set %s: %w", r.file.path, text.Quote(name), flag.err))
		case r.applies(flag.Target):
			r.request.Set = append(r.request.Set, clausefile.Setting{Target: flag.Target, Value: r.Set[k]})
			r.book.applied[k] = true
		case !flag.unread:
			r.book.skipFlag(k, r.file.path)
		}
	}
}

func (r *clauseRow) evaluate(row *read.Row) {
	own := r.file.Row(r.request)
	r.FailRow(r.located(own.Err))
	own.Index, own.Label, own.Set, own.Bytes = row.Index, row.Label, row.Set, row.Bytes
	*row = own
	r.book.parser.readExpected(&r.Row, row)
}

// vary leaves open the term that --for names.
func (r *clauseRow) vary(row *read.Row) {
	open := r.file.open
	if err := open.err; err != nil || !open.sets() {
		r.FailRow(fmt.Errorf("%s: --for %s: %w", r.file.path, text.Quote(r.book.options.Vary), cmp.Or(err, clausefile.ErrNoTarget)))
		return
	}
	v, err := r.file.Varied(r.request, open.Target)
	if r.FailRow(r.located(err)); err != nil {
		return
	}
	if price, given := r.Quote(0); given {
		v.Quote, v.HasQuote = price, true
	}
	at, place := v.At, r.Place()
	v.At = func(x float64) read.Row {
		tried := at(x)
		if tried.Err != nil {
			tried.Err = fmt.Errorf("%s: %w", place, r.located(tried.Err))
		}
		return tried
	}
	row.Varied = v
}

// located puts the file's name before any error of its reader, and names the column where that says --set.
func (r *clauseRow) located(err error) error {
	if err == nil {
		return nil
	}
	for k, i := range r.columns {
		err = term.SetBy(err, r.request.Set[k].Key, "column "+r.header.Names[i])
	}
	return fmt.Errorf("%s: %w", r.file.path, err)
}

// isBlank reports whether a cell says that its column does not apply to the row.
func isBlank(s string) bool {
	return s == "" || len(s) <= len("null") && slices.Contains([]string{"-", "--", "n/a", "na", "null"}, strings.ToLower(text.Plain(s)))
}

// isNothing reports whether a cell is how a file fills in a term that a contract does not have.
func isNothing(s string) bool { return isBlank(s) || strings.EqualFold(s, "none") || column.IsZero(s) }
