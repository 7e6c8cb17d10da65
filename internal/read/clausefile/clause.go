package clausefile

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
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

// Options are what a caller adds to a file.
type Options struct {
	// Style settles the file's dates. Its Mark is not used.
	Style text.Style
	// Set overrides or sweeps params, market fields and the expiry.
	Set []Override
	// Market, if not nil, replaces the market's terms that it has.
	Market *MarketFile
	// Folder is where the file's table of quotes is. If it is empty, none may be named.
	Folder string
	// Notify, if not nil, is told what the user should know, perhaps more than once.
	Notify func(notice string)
}

// Override replaces a term. With several values it is a sweep.
type Override = text.Override

// Row is the contract and market that one combination of swept values gives.
type Row struct {
	// Label has the swept values, as in "H=80 K=95", and Set the value of each override.
	Label    string
	Set      []string
	Contract products.Contract
	Market   market.Market
	// Expected is the file's own price, good to Accuracy. Any override voids it.
	Expected, Accuracy float64
	HasExpected        bool
	// Written has the words of each trigger of the contract, by the name of its state.
	Written map[string][]Trigger
	// Today is the valuation date, or zero, and Now its time of day.
	Today time.Time
	Now   text.Clock
	Err   error
}

// File is a clause file whose keys and graph have been checked. It is immutable.
type File struct {
	terms Terms
	// order is that of day and month, if the file's dates show it.
	order  text.Order
	smiles *smiles
}

// Read reads a clause file in any encoding.
func Read(file io.Reader) (File, error) {
	root, err := readDocument(file)
	if err != nil {
		return File{}, err
	}
	terms, err := readTerms(root)
	return File{terms, dateOrder(root), new(smiles)}, err
}

func readDocument(file io.Reader) (Term, error) {
	source, err := io.ReadAll(io.LimitReader(file, MaxFileSize+1))
	switch {
	case err != nil:
		return Term{}, err
	case len(source) > MaxFileSize:
		return Term{}, fmt.Errorf("the file is over a clause file's limit of %d bytes", MaxFileSize)
	}
	return readYAML(text.Decode(source))
}

// Evaluate returns a row for each combination of the overrides' values, and the
// terms with the first value of each in its place. A row whose values make no
// sense fails alone; if no row is left, the error is that of the first.
func (f File) Evaluate(o Options) ([]Row, *Terms, error) {
	n, err := countRows(o.Set)
	if err != nil {
		return nil, nil, err
	}
	r, err := f.under(o)
	if err != nil {
		return nil, nil, err
	}
	targets, err := r.terms.override(o.Set)
	if err != nil {
		return nil, nil, err
	}
	if err := r.terms.checkMarketKeys(); err != nil {
		return nil, nil, err
	}
	rows := make([]Row, n)
	for i := range slices.Backward(rows) { // so that the terms are left with the first values
		row := &rows[i]
		row.Set, row.Label = text.Combination(o.Set, i)
		for j, value := range row.Set {
			targets[j].Text = value
		}
		b := newBuilder(r)
		row.Contract, row.Market = b.problem()
		row.Written, row.Today, row.Now = b.written, b.style.Today, b.style.Now
		if len(o.Set) == 0 {
			row.Expected, row.Accuracy, row.HasExpected = b.expected()
		}
		if b.err == nil && o.Notify != nil {
			b.advise(row, i == 0)
		}
		if row.Err = b.err; r.budget < 0 {
			return nil, nil, expression.ErrBudget
		}
	}
	if !slices.ContainsFunc(rows, func(r Row) bool { return r.Err == nil }) {
		return nil, nil, rows[0].Err
	}
	return rows, r.terms, nil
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
