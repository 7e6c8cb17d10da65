package input

import (
	"cmp"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
)

// readClauses reads a whole clause file. Its row is named after the file.
func (s *Stream) readClauses(file io.Reader, options Options, over *clausefile.MarketFile) error {
	name, folder := "1", ""
	if s.file != nil {
		name = cmp.Or(strings.TrimSuffix(filepath.Base(s.Name), filepath.Ext(s.Name)), name)
		folder = filepath.Dir(s.Name)
	}
	f, err := clausefile.Read(file)
	if err != nil {
		return err
	}
	o := clausefile.Options{Style: options.Style, Set: s.Set, Market: over, Folder: folder}
	if options.Vary != "" {
		return s.readVaried(f, o, options.Vary, name)
	}
	o.Notify = func(notice string) {
		const most = 30
		if len(s.notices) < most && !slices.Contains(s.notices, notice) {
			s.notices = append(s.notices, notice)
		}
	}
	rows, terms, err := f.Evaluate(o)
	for i, r := range rows {
		s.clauses = append(s.clauses, Row{
			ID: cmp.Or(r.Label, name), Index: i + 1, Set: r.Set, Err: r.Err, Problem: solvers.Problem{Contract: r.Contract, Market: r.Market},
			Expected: r.Expected, Accuracy: r.Accuracy, HasExpected: r.HasExpected && over == nil, Written: r.Written, Today: r.Today, Now: r.Now,
		})
	}
	s.Terms = terms
	return err
}

// readVaried makes a row for each combination of the overrides, with a term left open.
func (s *Stream) readVaried(f clausefile.File, o clausefile.Options, term, name string) error {
	rows := 1
	for _, set := range s.Set {
		rows *= len(set.Values)
	}
	for i := range rows {
		values, label := text.Combination(s.Set, i)
		o.Set = slices.Clone(s.Set)
		for k := range o.Set {
			o.Set[k].Values = values[k : k+1]
		}
		v, err := f.Vary(term, o)
		if err != nil {
			return err
		}
		s.clauses = append(s.clauses, Row{ID: cmp.Or(label, name), Index: i + 1, Set: values, Varied: v})
	}
	return nil
}
