package input

import (
	"cmp"
	"io"
	"path/filepath"
	"strings"

	"github.com/tripline-quant/tripline/internal/clause"
	"github.com/tripline-quant/tripline/solvers"
)

// readClauses reads a whole clause file. Its row is named after the file.
func (s *Stream) readClauses(file io.Reader, options Options) error {
	name := "1"
	if s.file != nil {
		name = cmp.Or(strings.TrimSuffix(filepath.Base(s.Name), filepath.Ext(s.Name)), name)
	}
	f, err := clause.Read(file)
	if err != nil {
		return err
	}
	o := clause.Options{Style: options.Style}
	for _, set := range s.Set {
		o.Set = append(o.Set, clause.Override{Name: set.Column, Values: set.Values})
	}
	rows, terms, err := f.Evaluate(o)
	for i, r := range rows {
		s.clauses = append(s.clauses, Row{
			ID: cmp.Or(r.Label, name), Index: i + 1, Set: r.Set, Err: r.Err, Problem: solvers.Problem{Contract: r.Contract, Market: r.Market},
			Expected: r.Expected, Accuracy: r.Accuracy, HasExpected: r.HasExpected,
		})
	}
	s.terms = terms
	return err
}

// Terms returns the words of a clause file, or nil for a book.
func (s *Stream) Terms() *clause.Terms { return s.terms }
