package bookfile

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

// markets remembers the last market that a market file gave, since rows in a run mostly share it.
type markets struct {
	key    string
	market market.Market
	err    error
}

// fieldOf has the market field that each column states, or "".
var fieldOf = func() (fields [maxColumns]string) {
	settable := marketfile.Settable(nil)
	for c := range columns {
		fields[c] = settable.Usual(columns[c].name)
	}
	return fields
}()

// useMarket marks the columns that the market file states, and takes its valuation date.
func (r *Reader) useMarket() (err error) {
	file := r.options.Market
	if file == nil {
		return nil
	}
	for c := range columns {
		r.set.elsewhere[c] = file.Replaces(fieldOf[c])
	}
	if spot, stated := file.Fields.Get("spot"); stated {
		r.marketSpot, _ = text.Number(spot.Text, text.Point) // it is only for a check of the strikes
	}
	r.options.Style, err = file.Dated(r.options.Style)
	return err
}

// underMarketFile returns a row's own market with the file's terms in their places.
func (p *parser) underMarketFile(own market.Market, expiry float64) market.Market {
	r, file := p.reader, p.reader.options.Market
	o := marketfile.Request{Base: own, Expiry: cmp.Or(expiry, 1), Style: r.options.Style, Notify: func(notice string) { r.tell(notice, notice) }}
	o.Style.Today, o.Style.Now = p.style.Today, p.style.Now
	if r.set.elsewhere[colSpot] {
		o.Base.Spot = 1 // the file's replaces it, but with none the file would have to state the whole market
	}
	key := []string{p.style.Today.String(), p.style.Now.Since.String()}
	for c := range column(len(columns)) {
		if i := r.set.of[c]; i > 0 && r.set.elsewhere[c] {
			o.Set, key = append(o.Set, term.Term{Key: fieldOf[c], Text: p.Set[i-1]}), append(key, p.Set[i-1])
		} else if fieldOf[c] != "" {
			key = append(key, p.withUnit(c))
		}
	}
	if file.DependsOnExpiry() {
		key = append(key, strconv.FormatFloat(expiry, 'g', -1, 64))
	}
	if last, joined := &r.markets, strings.Join(key, "\x00"); last.key != joined {
		last.key = joined
		last.market, last.err = file.Market(o)
	}
	p.failRow(r.markets.err)
	return r.markets.market
}
