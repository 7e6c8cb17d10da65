package bookfile

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

var (
	isPut      = map[string]bool{"call": false, "c": false, "put": true, "p": true}
	isEuropean = map[string]bool{
		"american": false, "amer": false, "am": false, "a": false,
		"european": true, "euro": true, "eur": true, "eu": true, "e": true,
	}
)

func (p *parser) parse() {
	p.gather()
	if p.ID = p.cells[colID].Text; p.ID == "" {
		p.ID = strconv.Itoa(p.Index)
	}
	if p.Label != "" {
		p.ID += " " + p.Label
	}
	unpacking := p.Err
	p.Err = nil
	p.checkShape()
	if p.Err = cmp.Or(p.Err, unpacking); p.Err != nil {
		return
	}
	p.refuseStrayTerms()
	p.readToday()
	p.scale()
	contract := p.vanilla()
	m := p.market(contract.Expiry)
	contract = p.withBarrier(contract)
	if p.given(colExpected) && !p.reader.options.IgnoreExpected {
		p.readExpected()
	}
	if p.Err == nil {
		p.Problem = solvers.Problem{Contract: contract, Market: m}
	}
}

// checkShape fails a row whose cells cannot be matched with their names.
func (p *parser) checkShape() {
	r := p.reader
	p.failRow(p.record.Fault)
	p.failRow(p.record.header.err)
	if r.file.Separator != 0 {
		p.failRow(misaligned(p.record, func() bool { return r.file.Separator != ',' || !r.surveyed().fitsHeader }))
	}
}

// longExpiry is the shortest expiry, in years, that earns a notice if it has no unit.
const longExpiry = 20

func (p *parser) vanilla() products.Contract {
	put := word(p, colType, isPut, "call or put")
	european := word(p, colExercise, isEuropean, "american or european")
	strike, expiry := p.inSpotsUnit(p.notNegative(colStrike, p.number(colStrike))), p.time(colExpiry)
	if expiry > products.MaxExpiry {
		p.failf(colExpiry, "must be at most %d years, not %v", products.MaxExpiry, expiry)
	}
	if expiry >= longExpiry && isBare(p.withUnit(colExpiry)) {
		p.reader.tell("years", fmt.Sprintf("%s: an expiry of %v is read as years; write %[2]vd for days", p.place(), expiry))
	}
	payoff := products.Call(strike)
	if put {
		payoff = products.Put(strike)
	}
	if european {
		return products.European(payoff, expiry)
	}
	return products.American(payoff, expiry)
}

// vol refuses 0.3 under "vol (%)", which is what is left of 30% when a
// spreadsheet's formats are lost. Vendors write next to 0 for an implied vol that they could not find.
func (p *parser) vol() float64 {
	const leastImplied = 1e-4
	implied := p.record.header.titles[colVol].implied() && !p.reader.set.states(colVol)
	none := func() {
		p.failf(colVol, "%s marks a missing value; solve --for vol finds one from the quotes", text.Quote(p.record.At(p.record.header.index[colVol]).Text))
	}
	if implied && isMissing(p.record.At(p.record.header.index[colVol]).Text) {
		none()
	}
	vol := p.notNegative(colVol, p.ratio(colVol, text.BareVol))
	if implied && vol < leastImplied {
		none()
	}
	if s := p.cells[colVol].Text; vol > 0 && vol < 0.01 && p.withUnit(colVol) == s+"%" {
		p.failf(colVol, "%s in a column of percents is ambiguous: write %[1]s%% or %.12g%%", s, vol*1e4)
	}
	return vol
}

// dividends reads time:amount pairs, in any order. It cuts at the colons, since
// a time may have spaces in it.
func (p *parser) dividends(c column, expiry float64, parseAmount func(string, text.Style) (float64, error)) []market.Dividend {
	list := p.list(c, " ")
	if list == "" || list == "0" {
		return nil
	}
	parts := strings.Split(list, ":")
	if len(parts) > market.MaxDividends+1 {
		p.failf(c, "%d dividends is over the limit of %d", len(parts)-1, market.MaxDividends)
		return nil
	}
	var all []market.Dividend
	pairs := 0
	when := text.Trim(parts[0])
	p.refuseBareDays(c, when, expiry)
	for i, part := range parts[1:] {
		amount, next := cutAmount(text.Trim(part), i == len(parts)-2)
		if when == "" || amount == "" {
			break
		}
		d := market.Dividend{Time: p.read(c, when, parseAnyTime), Amount: p.read(c, amount, parseAmount)}
		if d.Time > 0 || !p.isPastDate(when) {
			all = append(all, d)
		}
		when, pairs = next, pairs+1
	}
	if when != "" || pairs < len(parts)-1 {
		p.failf(c, "must be time:amount pairs, as in \"0.25:1.5 0.75:1.5\", not %s", text.Quote(list))
	}
	slices.SortFunc(all, func(a, b market.Dividend) int { return cmp.Compare(a.Time, b.Time) })
	for i, d := range all {
		switch {
		case d.Time <= 0:
			p.failf(c, "a dividend must come after today, not at time %v", d.Time)
		case i > 0 && d.Time == all[i-1].Time:
			p.failf(c, "two dividends fall at time %v: give their sum", d.Time)
		}
		p.notNegative(c, d.Amount)
	}
	return all
}

// cutAmount splits what lies between two colons into an amount and the next time.
func cutAmount(s string, last bool) (amount, next string) {
	const between = " \t\r\n;|"
	i := strings.IndexAny(s, between)
	if i < 0 && !last && strings.Count(s, ",") == 1 {
		i = strings.IndexByte(s, ',')
	}
	if i < 0 {
		return s, ""
	}
	return strings.TrimSuffix(s[:i], ","), strings.Trim(s[i:], between+",")
}

func (p *parser) readExpected() {
	p.Expected, p.HasExpected = p.number(colExpected), true
	if p.given(colAccuracy) {
		p.Accuracy = p.notNegative(colAccuracy, p.number(colAccuracy))
		return
	}
	p.Accuracy = p.read(colExpected, p.cells[colExpected].Text, func(s string, style text.Style) (float64, error) {
		_, err := text.Number(s, style.Mark)
		return text.Precision(s, style.Mark), err
	})
}

var sides = map[string]boundary.Kind{"up": boundary.Up, "down": boundary.Down, "touch": boundary.Touch}

// after reads levels to be reached in order, as in "down 90 then up 110".
func (p *parser) after() []boundary.Barrier {
	const mostLinks = products.MaxStates - 2
	list := p.list(colAfter, " then ")
	if list == "" {
		return nil
	}
	links := strings.Split(strings.ToLower(list), "then")
	if len(links) > mostLinks {
		p.failf(colAfter, "%d levels is over the limit of %d", len(links), mostLinks)
		return nil
	}
	barriers := make([]boundary.Barrier, len(links))
	for i, link := range links {
		link = strings.Trim(link, " \t\r\n,;")
		level := strings.TrimLeft(link, "abcdefghijklmnopqrstuvwxyz")
		kind, known := sides[link[:len(link)-len(level)]]
		if !known || level == "" {
			p.failf(colAfter, "must be like \"up 110\" or \"down 90 then up 110\", not %s", text.Quote(list))
		}
		x := p.positive(colAfter, p.read(colAfter, text.Trim(level), parseNumber))
		barriers[i] = boundary.Barrier{Kind: kind, Level: boundary.Constant(x)}
	}
	return barriers
}
