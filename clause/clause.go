// Package clause reads clause files: YAML or JSON that states a market and any
// graph of states. The format is described in docs/clauses.md.
package clause

import (
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/tripline-quant/tripline/internal/clause"
	"github.com/tripline-quant/tripline/solvers"
)

// File is a clause file, made by [Read]. Its methods leave it as it was, so it is
// safe to use concurrently.
type File struct {
	file    clause.File
	options clause.Options
}

// Read reads a clause file and checks its keys and its graph of states. An error
// names the line and the cause.
func Read(r io.Reader) (*File, error) {
	file, err := clause.Read(r)
	if err != nil {
		return nil, err
	}
	return &File{file: file}, nil
}

// With returns f with a param, a market field or the expiry replaced, as by the
// command's --set. Whatever depends on it follows.
func (f *File) With(name string, value float64) *File {
	return f.WithText(name, strconv.FormatFloat(value, 'g', -1, 64))
}

// WithText is [File.With] for a value as a file has it: "6m", "2027-06-18", "90% * K".
func (f *File) WithText(name, value string) *File {
	g := *f
	g.options.Set = slices.DeleteFunc(slices.Clone(f.options.Set), func(o clause.Override) bool { return o.Name == name })
	g.options.Set = append(g.options.Set, clause.Override{Name: name, Values: []string{value}})
	return &g
}

// On returns f valued on today's date, for a file that has dates but no valuation_date.
func (f *File) On(today time.Time) *File {
	g := *f
	g.options.Style.Today = time.Date(today.Year(), today.Month(), today.Day(), 0, 0, 0, 0, time.UTC)
	return &g
}

// Problem evaluates the file's terms. The problem is valid if the error is nil.
func (f *File) Problem() (solvers.Problem, error) {
	rows, _, err := f.file.Evaluate(f.options)
	if err != nil {
		return solvers.Problem{}, err
	}
	return solvers.Problem{Contract: rows[0].Contract, Market: rows[0].Market}, nil
}
