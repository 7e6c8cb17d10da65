package clause

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/book"
	"github.com/tripline-quant/tripline/internal/clause/expression"
	"github.com/tripline-quant/tripline/internal/text"
)

// Limits on a clause file, well above real use. Those on states, triggers and
// dates are in package products.
const (
	MaxFileSize = 1 << 20 // bytes, also once aliases are expanded
	MaxRows     = 10_000  // in all sweeps together

	maxDepth      = 32     // of lists and mappings
	maxParams     = 1000   // in one file
	maxExpression = 10_000 // bytes
	maxWork       = 2e8    // operations evaluated while reading, over all rows
)

// Options are what the command line adds to a file.
type Options struct {
	// Style settles the file's dates. Its Mark is not used.
	Style text.Style
	// Name is the ID of the row if nothing is swept; "1" if empty.
	Name string
	// Set overrides or sweeps params, market fields and the expiry.
	Set []book.Override
}

// File is a clause file that has been read.
type File struct {
	// Terms are as written, but with the first value of each override in its place.
	Terms Terms
	// Rows has a row for each combination of swept values, or else just one. The
	// file's expected price is void under any override.
	Rows []book.Row
}

// Read reads a clause file in any encoding. A row of a sweep whose values make no
// sense fails alone; if no row is left, the error is that of the first.
func Read(file io.Reader, o Options) (*File, error) {
	source, err := io.ReadAll(io.LimitReader(file, MaxFileSize+1))
	switch {
	case err != nil:
		return nil, err
	case len(source) > MaxFileSize:
		return nil, fmt.Errorf("the file is over a clause file's limit of %d bytes", MaxFileSize)
	}
	root, err := readYAML(text.Decode(source))
	if err != nil {
		return nil, err
	}
	f := &File{}
	if f.Terms, err = readTerms(root); err != nil {
		return nil, err
	}
	r, err := newReader(root, &f.Terms, o.Style)
	if err != nil {
		return nil, err
	}
	if f.Rows, err = r.rows(o.Set, cmp.Or(o.Name, "1")); err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(f.Rows, func(r book.Row) bool { return r.Err == nil }) {
		return nil, f.Rows[0].Err
	}
	return f, nil
}

// rows evaluates the terms once for each combination of the overrides' values.
func (r *reader) rows(set []book.Override, name string) ([]book.Row, error) {
	n, err := countRows(set)
	if err != nil {
		return nil, err
	}
	targets, err := r.terms.override(set)
	if err != nil {
		return nil, err
	}
	rows := make([]book.Row, n)
	for i := range slices.Backward(rows) { // so that the terms are left with the first values
		values, label := combination(set, i)
		for j, value := range values {
			targets[j].Text = value
		}
		b := &builder{reader: r, params: map[string]*quantity{}}
		row := book.Row{ID: cmp.Or(label, name), Index: i + 1, Set: values, Problem: b.problem()}
		if len(set) == 0 {
			row.Expected, row.Accuracy, row.HasExpected = b.expected()
		}
		if r.budget < 0 {
			return nil, expression.ErrBudget
		}
		row.Err = b.err
		rows[i] = row
	}
	return rows, nil
}

// didYouMean returns a suggestion to append to a message: the name nearest to
// word, or else a few names to choose from.
func didYouMean(word string, names []string) string {
	const few = 12
	if near := text.Closest(word, names); near != "" {
		return fmt.Sprintf("; did you mean %s?", text.Quote(near))
	}
	var quoted []string
	for _, name := range names[:min(len(names), few)] {
		quoted = append(quoted, text.Quote(name))
	}
	if len(names) > few {
		quoted = append(quoted, "…")
	}
	return "; the choices are " + strings.Join(quoted, ", ")
}
