package marketfile

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/markettable"
	"github.com/tripline-quant/tripline/internal/read/marketterms"
	"github.com/tripline-quant/tripline/internal/read/scope"
	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

// namesTable reports whether a term is the name of a file, and not an expression, a date or a list of dividends.
func namesTable(t term.Term) bool {
	extension := strings.TrimPrefix(filepath.Ext(t.Text), ".")
	exponent := strings.EqualFold(strings.TrimRight(extension, "0123456789"), "e")
	return t.Form == term.Scalar && len(t.Text) > len(extension)+1 && scope.CheckName(extension) == nil && !exponent
}

// isTable reports whether a term of a market or a calendar names a table. Its key may have any spelling.
func isTable(t term.Term) bool {
	key := term.MarketKeys.Usual(t.Key)
	return key == "implied_vols" && t.Form == term.Scalar || namesTable(t) && (marketterms.Of(key).Table || term.CalendarKeys.Usual(t.Key) == "holidays")
}

// answer is what a table says to one question.
type answer struct {
	pillars      []market.Pillar
	quotes       []market.Quote
	correlations []markettable.Correlation
	days         []time.Time
	// These say that a curve's times are dates, that some dividends are past, and that the quotes were by delta.
	dated, dropped, byDelta bool
	notices                 []string
}

// question is a way to read a table. Beside the table and the style, key has all that the answer depends on, and format
// all that open does.
type question struct {
	key, format string
	open        func(io.Reader) (*tabular.Table, error)
	read        func(*tabular.Reading) (answer, error)
}

// ask reads the table that a term names, unless the answer is in the cache. Every table of a market or a calendar is
// opened here. Its error is at the term.
func (s *Smiles) ask(t term.Term, style text.Style, q question) (answer, error) {
	file := strings.Join([]string{s.Folder, t.Text, t.Key, q.format}, "\x00")
	table, err := s.store().tables.get(file, func() (*tabular.Table, error) { return inFolder(s.Folder, filepath.FromSlash(t.Text), q.open) })
	if err != nil {
		return answer{}, t.Errorf("%w", term.InFile(text.Quote(t.Text), err))
	}
	a, err := s.store().answers.get(fmt.Sprint(file, style, q.key), func() (answer, error) {
		r := table.Begin(style)
		a, err := q.read(r)
		a.notices = list.Map(r.Notices, func(notice string) string { return t.Text + ": " + notice })
		return a, err
	})
	if err != nil {
		return answer{}, t.Errorf("%w", term.InFile(t.Text, err))
	}
	return a, nil
}

// ask is [Smiles.ask] in a row's scope. It does nothing once that has failed.
func (e *Evaluator) ask(t term.Term, q question) (a answer) {
	s := e.scope
	if s.Err == nil {
		a, s.Err = e.smilesOf(t).ask(t, s.Style, q)
	}
	for _, notice := range a.notices {
		s.Tell(t, notice)
	}
	return a
}

// Holidays returns the dates, in order, in the table that a calendar's holidays name. Notify may be nil.
func (s *Smiles) Holidays(t term.Term, style text.Style, notify func(string)) ([]time.Time, error) {
	if !namesTable(t) {
		return nil, t.Errorf("must be a list of dates, or the name of a table")
	}
	a, err := s.ask(t, style, question{open: markettable.Read, read: func(r *tabular.Reading) (a answer, err error) {
		a.days, err = markettable.Holidays(r)
		return a, err
	}})
	for i := 0; i < len(a.notices) && notify != nil; i++ {
		notify(t.Key + ": " + a.notices[i])
	}
	return a.days, err
}
