// Package book reads books: tables with one contract and its market a row.
package book

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// Row is one contract of a book.
type Row struct {
	// ID is the id cell, or else the row's number.
	ID      string
	Problem solvers.Problem
	// Err names the row, column and cause if the row states no valid problem.
	Err error
	// Expected is someone else's price, good to Accuracy, if HasExpected.
	Expected, Accuracy float64
	HasExpected        bool

	names, cells []string
}

// Cell returns the text in the named column, or "" if there is no such column.
func (r Row) Cell(name string) string {
	if i := slices.Index(r.names, name); i >= 0 {
		return r.cells[i]
	}
	return ""
}

// Number returns the number in the named column, and whether there is one.
func (r Row) Number(name string) (float64, bool) {
	x, err := strconv.ParseFloat(r.Cell(name), 64)
	return x, err == nil
}

// ReadAll reads a whole book. A bad row has an Err and does not stop the rest.
func ReadAll(text []byte) ([]Row, error) {
	records, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil {
		return nil, err
	}
	if len(records) == 0 {
		return nil, errors.New("the book is empty")
	}
	rows := make([]Row, len(records)-1)
	for i, cells := range records[1:] {
		p := parser{Row: Row{names: records[0], cells: cells}, number: i + 1}
		p.parse()
		rows[i] = p.Row
	}
	return rows, nil
}

type parser struct {
	Row
	number int
}

func (p *parser) cell(c column) string { return p.Cell(columnNames[c]) }

func (p *parser) fail(c column, cause string) {
	if p.Err == nil {
		p.Err = fmt.Errorf("row %d, column %s: %s", p.number, columnNames[c], cause)
	}
}

func (p *parser) float(c column, s string) float64 {
	x, err := strconv.ParseFloat(s, 64)
	if err != nil {
		p.fail(c, fmt.Sprintf("%q is not a number", s))
	}
	return x
}

func (p *parser) required(c column) float64 { return p.float(c, p.cell(c)) }

func (p *parser) optional(c column) float64 {
	if p.cell(c) == "" {
		return 0
	}
	return p.required(c)
}

func (p *parser) parse() {
	if p.ID = p.cell(colID); p.ID == "" {
		p.ID = strconv.Itoa(p.number)
	}
	m := market.BlackScholes(p.required(colSpot), p.required(colRate), p.optional(colYield), p.required(colVol))
	for pair := range strings.FieldsSeq(p.cell(colCashDividends)) {
		t, amount, _ := strings.Cut(pair, ":")
		m.Dividends = append(m.Dividends, market.Dividend{Time: p.float(colCashDividends, t), Amount: p.float(colCashDividends, amount)})
	}
	p.Problem = solvers.Problem{Contract: p.withBarrier(p.vanilla()), Market: m}
	if s := p.cell(colExpected); s != "" {
		p.Expected, p.HasExpected = p.required(colExpected), true
		if p.Accuracy = p.optional(colAccuracy); p.cell(colAccuracy) == "" {
			_, decimals, _ := strings.Cut(s, ".")
			p.Accuracy = math.Pow10(-len(decimals)) / 2
		}
	}
	if err := p.Problem.Validate(); err != nil && p.Err == nil {
		p.Err = fmt.Errorf("row %d: %w", p.number, err)
	}
}

func (p *parser) vanilla() products.Contract {
	payoff := products.Call(p.required(colStrike))
	switch p.cell(colType) {
	case "call":
	case "put":
		payoff = products.Put(p.required(colStrike))
	default:
		p.fail(colType, "must be call or put")
	}
	switch p.cell(colExercise) {
	case "european":
		return products.European(payoff, p.required(colExpiry))
	case "american", "":
	default:
		p.fail(colExercise, "must be american or european")
	}
	return products.American(payoff, p.required(colExpiry))
}

func (p *parser) withBarrier(c products.Contract) products.Contract {
	side, effect, _ := strings.Cut(p.cell(colBarrierType), "-")
	var all []boundary.Barrier
	switch side {
	case "", "none":
		return c
	case "double":
		all = append(all, boundary.DownTo(p.required(colLower)), boundary.UpTo(p.required(colUpper)))
	default:
		all = append(all, p.level(colBarrierType, side, p.required(colBarrier)))
	}
	for i, b := range all {
		all[i] = b.During(p.optional(colWindowStart), p.optional(colWindowEnd)).Growing(p.optional(colGrowth)).
			Observed(int(p.optional(colObservations))).Lasting(p.optional(colParisian))
	}
	switch effect {
	case "in":
		c = c.KnockInWithRebate(p.optional(colRebate), all[0], all[1:]...)
	case "out":
		c = c.KnockOutWithRebate(p.optional(colRebate), all[0], all[1:]...)
	default:
		p.fail(colBarrierType, "must end in -in or -out")
	}
	if s := p.cell(colAfter); s != "" {
		var links []boundary.Barrier
		for link := range strings.SplitSeq(s, " then ") {
			side, level, _ := strings.Cut(link, " ")
			links = append(links, p.level(colAfter, side, p.float(colAfter, level)))
		}
		c = c.After(links...)
	}
	return c
}

func (p *parser) level(c column, side string, level float64) boundary.Barrier {
	switch side {
	case "up":
		return boundary.UpTo(level)
	case "down":
		return boundary.DownTo(level)
	case "touch":
	default:
		p.fail(c, "must be up, down or touch")
	}
	return boundary.Touching(level)
}
