// Package voltable reads a table of implied volatilities as people keep it: one quote a row, an option chain, or a matrix
// of expiries by strikes or deltas, either way round. Package tabular finds its headers and reads its cells.
package voltable

import (
	"errors"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/market"
)

// Request is what gives a table's cells their meaning.
type Request struct {
	// Market is valid, and has the spot and the forwards.
	Market market.Market
	// Convention is the zero one if the market states none.
	Convention market.SmileConvention
	// Asset chooses among the rows of a table that has several.
	Asset string
}

// Quotes returns a table's quotes, and reports whether they were given by delta. If it has no strikes, every Strike is 0.
func Quotes(table *tabular.Reading, request Request) (quotes []market.Quote, byDelta bool, _ error) {
	r := &reading{Reading: table, Request: request, forwards: map[float64]float64{}}
	entries, err := r.entries()
	if err != nil {
		return nil, false, err
	}
	r.bothSides = slices.ContainsFunc(entries, isCall) && slices.ContainsFunc(entries, isPut)
	if entries, err = r.live(entries); err != nil {
		return nil, false, err
	}
	if byDelta = r.byDelta(entries); byDelta {
		quotes, err = r.deltaQuotes(entries)
	} else {
		quotes, err = r.strikeQuotes(entries)
	}
	return quotes, byDelta, err
}

// reading is the state of one call of [Quotes].
type reading struct {
	*tabular.Reading
	Request
	forwards map[float64]float64 // by expiry
	// chain says that the table has sides or prices, and bothSides that it has calls and puts.
	chain, bothSides bool
	// namesStrikes says that a header calls the strikes so.
	namesStrikes bool
}

// entry is one quote: its cells, and what has been read from them so far.
type entry struct {
	expiry, strike, vol tabular.Field
	// These may be gaps. If askVol is not, vol is that of the bid.
	askVol, bid, ask, spot, forward tabular.Field
	side                            side

	market.Quote
	bare bool // the vol has no unit yet
}

// side is the sign of an option's delta, or 0 if that is not known.
type side int8

const call, put side = 1, -1

func isCall(e *entry) bool { return e.side == call }
func isPut(e *entry) bool  { return e.side == put }

// entries finds the header, and reads the rows below it.
func (r *reading) entries() ([]*entry, error) {
	for i, row := range r.Top() {
		if isListHeader(row.Texts()) {
			return r.list()
		}
		if i+1 < len(r.Records) && isMatrixHeader(&row, &r.Records[i+1]) {
			return r.matrix(r.Records[:i], r.Records[i:])
		}
	}
	return nil, errors.New("no header is understood: name the columns expiry, strike and vol, or give a matrix with strikes or deltas along one side, " +
		"and along the other tenors or dates; solve --for vol finds the vols of a chain that has only prices")
}

// live sets each entry's Expiry. It leaves out those that have no vol or have expired.
func (r *reading) live(entries []*entry) ([]*entry, error) {
	if entries = slices.DeleteFunc(entries, func(e *entry) bool { return tabular.IsGap(e.vol.Text) }); len(entries) == 0 {
		return nil, errors.New("there are no quotes")
	}
	fields := make([]tabular.Field, len(entries))
	for i, e := range entries {
		fields[i] = e.expiry
	}
	times, err := r.Times(fields)
	if err != nil {
		return nil, err
	}
	for i, e := range entries {
		e.Expiry = times[i]
	}
	if entries = r.without(entries, "have expired", func(e *entry) bool { return e.Expiry <= 0 }); len(entries) == 0 {
		return nil, errors.New("every quote has expired")
	}
	r.checkLevels(entries)
	return entries, nil
}

// without leaves out some entries, and tells the user why.
func (r *reading) without(entries []*entry, why string, out func(*entry) bool) []*entry {
	kept := slices.DeleteFunc(entries, out)
	if n := len(entries) - len(kept); n > 0 {
		r.Notify("%d of the quotes %s, and are left out", n, why)
	}
	return kept
}

// checkLevels tells the user if a table's own spot or forward is not the market's.
func (r *reading) checkLevels(entries []*entry) {
	const near = 0.005
	check := func(f tabular.Field, own float64) {
		if x, err := r.Number(f); err == nil && math.Abs(x/own-1) > near {
			r.Notify("its %s differs from the market's by over %v%%; the quotes are put on the market's", f.Name, 100*near)
		}
	}
	for i, e := range entries {
		if e.spot.Text != "" && i == 0 {
			check(e.spot, r.Market.Spot)
		}
		if e.forward.Text != "" {
			check(e.forward, r.forwardOf(e))
		}
	}
}

func (r *reading) forwardOf(e *entry) float64 {
	if _, known := r.forwards[e.Expiry]; !known {
		r.forwards[e.Expiry] = r.Market.Forward(e.Expiry)
	}
	return r.forwards[e.Expiry]
}

// moneyness returns ln(strike/forward), or 0 for a quote with no strike.
func (r *reading) moneyness(e *entry) float64 {
	if e.Strike == 0 {
		return 0
	}
	return math.Log(e.Strike / r.forwardOf(e))
}
