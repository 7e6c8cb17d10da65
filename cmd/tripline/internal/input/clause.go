package input

import (
	"cmp"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/clause"
	"github.com/tripline-quant/tripline/solvers"
)

// readClauses reads a whole clause file. Its row is named after the file.
func (s *Stream) readClauses(file io.Reader, options Options, over *clause.MarketFile) error {
	name, folder := "1", ""
	if s.file != nil {
		name = cmp.Or(strings.TrimSuffix(filepath.Base(s.Name), filepath.Ext(s.Name)), name)
		folder = filepath.Dir(s.Name)
	}
	f, err := clause.Read(file)
	if err != nil {
		return err
	}
	rows, terms, err := f.Evaluate(clause.Options{Style: options.Style, Set: s.Set, Market: over, Folder: folder, Notify: func(notice string) {
		const most = 30
		if len(s.notices) < most && !slices.Contains(s.notices, notice) {
			s.notices = append(s.notices, notice)
		}
	}})
	for i, r := range rows {
		s.clauses = append(s.clauses, Row{
			ID: cmp.Or(r.Label, name), Index: i + 1, Set: r.Set, Err: r.Err, Problem: solvers.Problem{Contract: r.Contract, Market: r.Market},
			Expected: r.Expected, Accuracy: r.Accuracy, HasExpected: r.HasExpected && over == nil, Written: r.Written, Today: r.Today,
		})
	}
	s.Terms = terms
	return err
}
