// Package clause reads clause files: YAML or JSON that states a market and any
// graph of states. The format is described in docs/clause-reference.md.
package clause

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/internal/read/fixings"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers"
)

// File is a clause file, made by [Read]. Its methods leave it as it was, so it is
// safe to use concurrently.
type File struct {
	file    clausefile.File
	options read.Options
}

// Read reads a clause file and checks its keys and its graph of states. An error
// names the line and the cause.
func Read(r io.Reader) (*File, error) {
	file, err := clausefile.Read(r)
	if err != nil {
		return nil, err
	}
	return &File{file: file}, nil
}

// Open reads the clause file of that name, which may name a table of quotes in or under its folder.
func Open(name string) (*File, error) {
	source, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	f, err := Read(bytes.NewReader(source))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	f.file = f.file.In(filepath.Dir(name))
	return f, nil
}

// Market is a market file. It is safe to use concurrently, and fits a smile once for all its uses.
type Market struct{ wrapped }

type wrapped = marketfile.Wrapped

// OpenMarket reads the market file of that name.
func OpenMarket(name string) (Market, error) {
	file, err := marketfile.Open(name)
	return Market{marketfile.Wrap(file)}, err
}

// Until evaluates a whole market, for contracts that expire no later than horizon.
func (m Market) Until(horizon float64) (market.Market, error) {
	return marketfile.Unwrap(m).Market(marketfile.Request{Expiry: horizon})
}

// Under returns f with a market file applied over its own terms, as by the command's --market.
func (f *File) Under(m Market) *File {
	g := *f
	g.options.Market = marketfile.Unwrap(m)
	return &g
}

// Fixings is a table of past closes. It is safe to use concurrently.
type Fixings struct{ wrappedTable }

type wrappedTable = fixings.Wrapped

// OpenFixings reads the table of that name.
func OpenFixings(name string) (Fixings, error) {
	table, err := fixings.Open(name, text.Style{}, nil)
	return Fixings{fixings.Wrap(table)}, err
}

// Replayed returns f replayed on past closes, from its trade date to today, as by the command's --fixings.
func (f *File) Replayed(closes Fixings) *File {
	g := *f
	g.options.Fixings = fixings.Unwrap(closes)
	return &g
}

// Notices returns warnings about terms that are valid but probably mistaken, such as a trigger that
// can never fire, and about any that were dropped or moved in reading the file.
func (f *File) Notices() (notices []string) {
	options := f.options
	options.Notify = func(notice string) {
		if !slices.Contains(notices, notice) {
			notices = append(notices, notice)
		}
	}
	_, _, _ = f.file.Evaluate(options) // Problem returns the error
	return notices
}

// With returns f with a param, a variable, a market field or the expiry replaced, as by the
// command's --set. Whatever depends on it follows.
func (f *File) With(name string, value float64) *File {
	return f.WithText(name, strconv.FormatFloat(value, 'g', -1, 64))
}

// WithText is [File.With] for a value as a file has it: "6m", "2027-06-18", "90% * K".
func (f *File) WithText(name, value string) *File {
	g := *f
	g.options.Set = slices.DeleteFunc(slices.Clone(f.options.Set), func(o read.Override) bool { return o.Name == name })
	g.options.Set = append(g.options.Set, read.Override{Name: name, Values: []string{value}})
	return &g
}

// On returns f valued on today's date, which may be later than its valuation_date, as by the command's --today. A time of
// day other than midnight counts, against those dates of the file that have one.
func (f *File) On(today time.Time) *File {
	g := *f
	g.options.Style = read.StyleOn(text.Style{}, today)
	return &g
}

// Problem evaluates the file's terms. The problem is valid if the error is nil.
func (f *File) Problem() (solvers.Problem, error) {
	rows, _, err := f.file.Evaluate(f.options)
	if err != nil {
		return solvers.Problem{}, err
	}
	return rows[0].Problem, nil
}
