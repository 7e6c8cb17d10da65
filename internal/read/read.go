// Package read has what the readers of books and of clause files share: the options that
// they take and the rows that they give.
package read

import (
	"slices"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/fixings"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers"
)

// PastNotice is what the user is told of a trade that is already running.
const PastNotice = "dates, windows and dividends before today are dropped, and their triggers are taken not to have fired"

// Options are what a caller adds to a file. The zero Options take everything from the file.
type Options struct {
	// Style settles how dates and numbers are written, where the file leaves that open.
	text.Style
	// Set overrides or sweeps a book's columns, or a clause file's params, market fields and expiry.
	Set []Override
	// Market, if not nil, replaces the market terms that it states.
	Market *marketfile.File
	// Fixings, if not nil, has the closes on which a contract is replayed from its trade date.
	Fixings *fixings.Table
	// Vary, if not empty, names the term that each row's Varied leaves open.
	Vary string
	// Notify, if not nil, is told what the user should know of a clause file, perhaps more than once.
	Notify func(notice string)
	// Observer is told of the files that a book's rows name, and of their smiles.
	Observer marketfile.Observer

	// The rest are for books. Sheet names the sheet of a workbook; by default, the first with a header.
	Sheet string
	// Folder holds the clause files that the rows name. If it is empty, they may name none.
	Folder string
	// Columns holds the values of --column, and Ignore the names of columns to leave unread.
	Columns, Ignore []string
	// IgnoreExpected leaves the columns of expected prices and Greeks unread, so that they can fail no row.
	IgnoreExpected bool
	// Uniform says that every JSON object has the same keys, so that the first must have all that are required.
	Uniform bool
}

// Override replaces a term, or supplies a missing one. With several values it is a sweep. Its numbers use a decimal
// point.
type Override struct {
	Name   string
	Values []string
	// Shift says that it moves the market by its values, once the row has been read.
	Shift bool
}

// Combination returns the value of each override in the nth row of a sweep, the last
// varying fastest, and the swept ones as a label such as "H=80 K=95".
func Combination(set []Override, n int) (values []string, label string) {
	values = make([]string, len(set))
	for i, o := range slices.Backward(set) {
		values[i], n = o.Values[n%len(o.Values)], n/len(o.Values)
		if len(o.Values) > 1 {
			label = o.Name + "=" + values[i] + " " + label
		}
	}
	return values, strings.TrimSpace(label)
}

// StyleOn returns style with a valuation date that a Go program gives. Midnight counts as no time of day.
func StyleOn(style text.Style, today time.Time) text.Style {
	style.Today = time.Date(today.Year(), today.Month(), today.Day(), 0, 0, 0, 0, time.UTC)
	if now := text.ClockOf(today.Format(time.RFC3339Nano), today); now.Since != 0 {
		style.Now = now
	}
	return style
}

// Row is one contract in its market, for one combination of any swept values.
type Row struct {
	// ID names the row. Label has its swept values, as in "H=80 K=95".
	ID, Label string
	// Index counts from 1. In a book it is the same for all the rows of a sweep, and titles,
	// the header and blank rows do not count.
	Index int
	solvers.Problem
	// Err names the place and the cause if the row states no valid problem.
	Err error
	// Quantity is how many of the contract are held, by default 1. It has no part in the Problem, so a
	// cell that is not a number sets QuantityErr and not Err.
	Quantity    float64
	QuantityErr error
	// Expected is someone else's price, good to Accuracy, if HasExpected.
	Expected, Accuracy float64
	HasExpected        bool
	// These are for a book. Side says whether Expected is only a bound. RelativeAccuracy adds a share of the
	// true value to the accuracy of the price and of each Greek.
	Side             Side
	ExpectedGreeks   []Greek
	RelativeAccuracy float64
	// Set holds this row's value of each override, in their order.
	Set []string
	// Shifted says that the market is that of a scenario.
	Shifted bool
	// Varied is nil unless a term was left open.
	Varied *Varied

	// These are for a clause file, or a row that names one. Written has the text of each state by its name, with one
	// entry in Triggers for each trigger of the contract. Today is the valuation date, or zero, and Now its time of day.
	Written map[string]State
	Today   time.Time
	Now     text.Clock
	// Asset is the name that a market of several assets gave to the only one that is left in the Problem.
	Asset string
	// Aged says that the trade date is past. Past then has what the fixings show to have happened, which may have Ended the contract.
	Aged, Ended bool
	Past        []Event

	// These are for a book. Cells is the row's cells, if the reader was asked to keep them.
	// Bytes is about how much of its file the row keeps in memory.
	Cells []sheet.Cell
	Bytes int
	// Stated has the market's terms as they are written, in the row and then in any market file.
	// It leaves out the row's own spot, rate, yield and vol. For a row that names a clause file, it has
	// the whole market, the params and the variables.
	Stated term.Fields
}

// Side is the side of the true price on which an expected one is said to lie.
type Side uint8

// The sides. The zero Side is not stated.
const (
	Exact Side = iota + 1
	Lower
	Upper
)

// Greek is someone else's Greek. Its Index counts from 0 through delta, gamma, theta, vega and rho.
type Greek struct {
	Index           int
	Value, Accuracy float64
}

// BaseID returns the row's ID without its swept values.
func (r *Row) BaseID() string { return strings.TrimSpace(strings.TrimSuffix(r.ID, r.Label)) }

// Input returns an input with its assets as the row's market names them, and reports whether that market has it.
func (r *Row) Input(in market.Input) (_ market.Input, ok bool) {
	names := list.Map(r.Market.Assets, func(a market.Asset) string { return a.Name })
	if in.Kind == market.Correlation && len(names) < 2 {
		return in, false
	}
	if names == nil && in.Asset != "" {
		return market.Input{Kind: in.Kind, Sticky: in.Sticky}, strings.EqualFold(in.Asset, r.Asset)
	}
	for _, name := range [...]*string{&in.Asset, &in.Other} {
		if i := term.Find(names, *name); i >= 0 {
			*name = names[i]
		} else if *name != "" {
			return in, false
		}
	}
	return in, true
}

// Varied is a row as a function of one term, for a root finder to solve for.
type Varied struct {
	// At returns the row, with its Problem or its Err, for a value of the term. It is for one goroutine at a time.
	At func(x float64) Row
	// Start is the row's own value, or else a plausible one.
	Start float64
	// Quote is the price that the row says it has, if HasQuote.
	Quote    float64
	HasQuote bool
}

// State is a state as a clause file writes it.
type State struct {
	Name string
	Line int
	// Fields has any of payoff, exercise, exercise_value, cap, coupon and recovery.
	Fields   term.Fields
	Triggers []Trigger
}

// Trigger is a trigger as a clause file writes it.
type Trigger struct {
	// Condition has the key up, down, touch, at, wait or intensity; or else by or if, which then
	// holds at any time.
	Condition term.Term
	// Fields has the other keys.
	Fields term.Fields
	// Next is the index of the next state, or -1 if the contract ends or stays.
	Next int
	Stay bool
	// Number is its place in its state's list, from 1. It is 0 for a trigger that pays what an aged contract still owes.
	Number int
}
