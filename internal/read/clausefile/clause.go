// Package clausefile reads clause files for the public package clause, and for the
// command, which also needs sweeps and the file's own text.
//
// [Read] turns a file into [Terms], which keep their text and lines. Then
// [File.Evaluate] makes a contract and a market of them for each row of a sweep.
package clausefile

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/clausefile/internal/schedule"
	"github.com/tripline-quant/tripline/internal/read/fixings"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/scope"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// File is a clause file whose keys and graph have been checked. It is immutable.
type File struct {
	terms Terms
	// order says whether the day or the month comes first, if the file's dates show it.
	order  text.Order
	smiles *marketfile.Smiles
}

// Read reads a clause file in any encoding.
func Read(file io.Reader) (File, error) {
	root, err := term.Read(file)
	if err != nil {
		return File{}, err
	}
	terms, err := readTerms(root)
	return File{terms, scope.DateOrder(root), new(marketfile.Smiles)}, err
}

// In returns a copy of f that looks for any table in or under a folder. Otherwise f may name no table.
func (f File) In(folder string) File {
	f.smiles = &marketfile.Smiles{Folder: folder}
	return f
}

// Evaluate returns a row for each combination of the overrides' values, and the
// terms with the first value of each in its place. A row whose values make no
// sense fails alone; if no row is left, the error is that of the first.
func (f File) Evaluate(o read.Options) ([]read.Row, *Terms, error) {
	rows, err := combinations(o.Set, maxRows)
	if err != nil {
		return nil, nil, err
	}
	e, err := f.prepareWhole(o)
	if err != nil {
		return nil, nil, err
	}
	for i := range slices.Backward(rows) { // so that the terms are left with the first values
		if err := e.fill(&rows[i], o); err != nil {
			return nil, nil, err
		}
	}
	if !slices.ContainsFunc(rows, func(r read.Row) bool { return r.Err == nil }) {
		return nil, nil, rows[0].Err
	}
	return rows, &e.terms, nil
}

// evaluation is what the rows of a sweep share.
type evaluation struct {
	terms   Terms
	targets []target // of the overrides
	parser  *scope.Parser
	market  marketfile.Evaluator

	// holidays are those of the calendar's table, in order, if it has one.
	holidays []time.Time

	life    read.Life
	fixings *fixings.Table
	// marketParser counts times from today, and parser from the trade date.
	marketParser *scope.Parser
	// later says that today is after the file's valuation_date, and givenToday that it is known from outside the file.
	later, givenToday bool
}

// fill completes a row that has its Index and Set, whether of a sweep or of a portfolio. Its error means
// that the budget of work has run out.
func (e *evaluation) fill(row *read.Row, o read.Options) error {
	for j, value := range row.Set {
		e.targets[j].set(value)
	}
	s := e.newScope()
	if e.evaluate(s, row); len(o.Set) == 0 { // an override, a market file or a later date voids the expected price
		row.Expected, row.Accuracy, row.HasExpected = expected(s, e.terms.Contract)
		row.HasExpected = row.HasExpected && o.Market == nil && !e.later
	}
	if s.Err == nil && o.Notify != nil {
		e.adviseOnPast(s)
		e.adviseOnHolidays(s)
		advise(s, row, e.terms.States)
	}
	if row.Err = s.Err; *s.Budget < 0 {
		return expression.ErrBudget
	}
	return nil
}

// prepareWhole is [File.prepare], but refuses a market that is not whole.
func (f File) prepareWhole(o read.Options) (*evaluation, error) {
	e, err := f.prepare(o)
	if err != nil {
		return nil, err
	}
	return e, marketfile.CheckFields(e.terms.Market, e.market.Place)
}

// prepare applies any market file, and the first value of each override.
func (f File) prepare(o read.Options) (*evaluation, error) {
	e := &evaluation{terms: f.terms, market: marketfile.Evaluator{Place: f.terms.market, Own: f.smiles}}
	t, style := &e.terms, o.Style
	style.Order = cmp.Or(style.Order, f.order)
	if m := o.Market; m != nil {
		t.Market = m.Over(t.Market)
		if style.Order, e.market.Over = cmp.Or(style.Order, m.Order), &m.Smiles; t.market.Key == "" {
			e.market.Place = m.Place
		}
	}
	var err error
	if e.targets, err = t.override(o.Set); err != nil {
		return nil, err
	}
	if e.life, e.later, err = lifeOf(t.Contract, o.Market, style); err != nil {
		return nil, err
	}
	businessDays, err := schedule.Calendar(t.Contract, e.life.Trade, func(table term.Term) (days []time.Time, err error) {
		e.holidays, err = f.smiles.Holidays(table, e.life.Trade, o.Notify)
		return e.holidays, err
	})
	e.parser, e.fixings = scope.NewParser(e.life.Trade, businessDays, o.Notify), o.Fixings
	e.marketParser, e.givenToday = e.parser.From(e.life.Today), !o.Today.IsZero() || o.Market != nil && len(o.Market.Today) > 0
	return e, err
}

func (e *evaluation) newScope() *scope.Scope {
	return scope.New(e.parser, e.terms.names())
}

// evaluate gives a row its problem. Any error is left in the scope.
func (e *evaluation) evaluate(s *scope.Scope, row *read.Row) {
	row.Today, row.Now = e.life.Today.Today, e.life.Today.Now
	for _, t := range e.terms.Params {
		_, err := s.Param(t)
		s.Check(t, err)
	}
	e.market.Load(s, e.terms.Market)
	expiry := s.Names.Expiry
	if s.Expiry = s.Time(expiry); s.Expiry < 0 && s.Quantity(expiry, 0).Unit&scope.Date != 0 {
		s.Failf(expiry, "%s is before %s, %s", s.Style.DateOf(s.Expiry).Format(time.DateOnly),
			map[bool]string{false: "today", true: "the trade date"}[e.life.Age() > 0], s.Style.Today.Format(time.DateOnly))
	}
	if checkContract(s, products.European(boundary.Func{}, s.Expiry), &e.terms, nil); s.Err != nil {
		return
	}
	s.Begin()
	s.Moment(s.Expiry)
	schedules, today := schedule.NewSet(s), e.marketScope(s)
	if today != s {
		e.market.Load(today, e.terms.Market)
		today.Begin()
	}
	row.Market = e.market.Market(market.Market{})
	s.Err = cmp.Or(s.Err, today.Err)
	if row.Contract, row.Written = contract(s, schedules, &e.terms, underlying(s, &e.terms, row.Market)); s.Err == nil {
		e.bring(s, row)
	}
	if s.Err == nil {
		simplify(row)
	}
}

// adviseOnHolidays tells the user if the contract outlasts the years of the calendar's table.
func (e *evaluation) adviseOnHolidays(s *scope.Scope) {
	if n := len(e.holidays); n > 0 && s.Style.DateOf(s.Expiry).Year() > e.holidays[n-1].Year() {
		s.Notify(fmt.Sprintf("holidays: the table ends in %d, before the contract does, so later years have only the base calendar's", e.holidays[n-1].Year()))
	}
}

// expected evaluates the file's own price and its accuracy.
func expected(s *scope.Scope, fields term.Fields) (price, accuracy float64, ok bool) {
	t, ok := fields.Get("expected")
	stated, hasAccuracy := fields.Get("accuracy")
	if !ok {
		if hasAccuracy {
			s.Failf(stated, "means nothing without expected")
		}
		return 0, 0, false
	}
	if price = s.Number(t); hasAccuracy {
		if accuracy = s.Number(stated); accuracy < 0 {
			s.Failf(stated, "must not be negative, not %v", accuracy)
		}
		return price, accuracy, true
	}
	mark := scope.MarkOf(t.Text)
	if _, err := text.Number(t.Text, mark); err != nil {
		s.Failf(t, "is not a plain number, so it needs an accuracy")
	}
	return price, text.Precision(t.Text, cmp.Or(mark, text.Point)), true
}
