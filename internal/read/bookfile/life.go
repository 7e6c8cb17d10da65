package bookfile

import (
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/cells"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/fixings"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// isTradeDate reports whether a column has the trade dates of plain rows. That is so only with fixings, since
// many books have such a column and count their tenors from today.
func (p *parser) isTradeDate(header string) bool {
	return p.fixings != nil && text.Key(header) == "tradedate"
}

// isReplayed reports whether a column says how to replay plain rows: from what date, or on which asset's closes.
func (p *parser) isReplayed(header string) bool {
	return p.isTradeDate(header) || p.fixings != nil && fixings.NamesAssets(header)
}

// life returns that of a plain row.
func (p *parser) life(r *cells.Row) read.Life {
	l := read.Life{Trade: r.Style, Today: r.Style}
	if p.fixings == nil {
		return l
	}
	i := slices.IndexFunc(r.Record.Header.Names, p.isTradeDate)
	written := r.Record.At(i).Dated()
	if isBlank(written) {
		if r.Given(column.BarrierType) {
			r.Tell("replay", r.Place()+": --fixings replays nothing of a row that has no trade_date")
		}
		return l
	}
	date, err := r.Date(written)
	switch l = read.NewLife(date, text.ClockOf(written, date), r.Style); {
	case err == nil && r.Style.Today.IsZero():
		err = text.Advise(written, text.ErrNoToday, "give --today or a valuation_date column")
	case err == nil && l.Age() < 0:
		err = fmt.Errorf("%s is after today", text.Quote(written))
	}
	if err != nil {
		r.FailAt(i, err)
		l.Trade = l.Today
	}
	return l
}

// bring ages a plain row from its trade date, if that is past.
func (p *parser) bring(r *cells.Row, row *read.Row, l read.Life) {
	if p.fixings == nil || l.Age() == 0 {
		return
	}
	row.Asset = r.Record.At(slices.IndexFunc(r.Record.Header.Names, fixings.NamesAssets)).Text
	if row.Asset != "" && p.fixings.Unnamed() {
		r.Tell("unnamed", "the fixings name no asset, so every row is replayed on the same closes, whatever its own")
	}
	notices, err := l.Bring(row, p.fixings)
	if row.Today, row.Now = l.Today.Today, l.Today.Now; err != nil {
		row.Problem = read.Row{}.Problem
		r.FailRow(err)
	}
	for _, notice := range notices {
		r.Tell(notice, notice)
	}
}
