package reference

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// Row is one contract of a book, with its true price.
type Row struct {
	ID string
	// Problem can be assigned to a solvers.Problem.
	Problem struct {
		Contract products.Contract
		Market   market.Market
	}
	Expected, Accuracy float64
	// Cells holds the text under each column's name.
	Cells map[string]string
}

// Rows returns the rows of the named [Book]. It reads only the plain form in which
// these books are kept, and panics on any other.
func Rows(name string) []Row {
	records := must(csv.NewReader(bytes.NewReader(Book(name))).ReadAll())
	rows := make([]Row, len(records)-1)
	for i, record := range records[1:] {
		r := Row{ID: record[0], Cells: map[string]string{}}
		for j, column := range records[0] {
			r.Cells[column] = record[j]
		}
		r.Problem.Contract, r.Problem.Market = r.contract(), r.market()
		r.Expected, r.Accuracy = r.Number("expected"), r.Number("accuracy")
		rows[i] = r
	}
	return rows
}

// Number returns the number in a column, or 0 if the cell is empty.
func (r Row) Number(column string) float64 {
	if r.Cells[column] == "" {
		return 0
	}
	return must(strconv.ParseFloat(r.Cells[column], 64))
}

func (r Row) market() market.Market {
	m := market.BlackScholes(r.Number("spot"), r.Number("rate"), r.Number("yield"), r.Number("vol"))
	for pair := range strings.FieldsSeq(r.Cells["cash_dividends"]) {
		var d market.Dividend
		must(fmt.Sscanf(pair, "%g:%g", &d.Time, &d.Amount))
		m.Dividends = append(m.Dividends, d)
	}
	if m.Jumps.Intensity = r.Number("jump_intensity"); r.Cells["jump_vol"] != "" {
		m.Jumps.Size = market.Merton{Mean: r.Number("jump_mean"), Vol: r.Number("jump_vol")}
	} else if r.Cells["jump_up_mean"] != "" {
		m.Jumps.Size = market.Kou{UpProbability: r.Number("jump_up_probability"), UpMean: r.Number("jump_up_mean"), DownMean: r.Number("jump_down_mean")}
	}
	if r.Cells["heston_v0"] != "" {
		m.Vol = market.HestonVol(market.Heston{
			V0: r.Number("heston_v0"), Kappa: r.Number("heston_kappa"), Theta: r.Number("heston_theta"), Xi: r.Number("heston_xi"), Rho: r.Number("heston_rho"),
		})
	}
	return m
}

var sides = map[string]func(float64) boundary.Barrier{"down": boundary.DownTo, "up": boundary.UpTo}

func (r Row) contract() products.Contract {
	payoff := map[string]func(float64) boundary.Func{"call": products.Call, "put": products.Put}[r.Cells["type"]](r.Number("strike"))
	c := products.American(payoff, r.Number("expiry"))
	if r.Cells["exercise"] == "european" {
		c = products.European(payoff, c.Expiry)
	}
	side, effect, hasBarrier := strings.Cut(r.Cells["barrier_type"], "-")
	if !hasBarrier {
		return c
	}
	barriers := []boundary.Barrier{boundary.DownTo(r.Number("lower")), boundary.UpTo(r.Number("upper"))}
	if side != "double" {
		barriers = []boundary.Barrier{sides[side](r.Number("barrier"))}
	}
	for i, b := range barriers {
		b.Window = boundary.Window{Start: r.Number("window_start"), End: r.Number("window_end")}
		b.Observations, b.Parisian = int(r.Number("observations")), r.Number("parisian")
		barriers[i] = b.Growing(r.Number("growth"))
	}
	if effect == "out" {
		c = c.KnockOutWithRebate(r.Number("rebate"), barriers[0], barriers[1:]...)
	} else {
		c = c.KnockInWithRebate(r.Number("rebate"), barriers[0], barriers[1:]...)
	}
	var links []boundary.Barrier
	for link := range slices.Chunk(strings.Fields(r.Cells["after"]), 3) { // side, level, "then"
		links = append(links, sides[link[0]](must(strconv.ParseFloat(link[1], 64))))
	}
	return c.After(links...)
}

func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}
