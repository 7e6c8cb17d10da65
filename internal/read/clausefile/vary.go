package clausefile

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// Varied is a row with one term left open.
type Varied struct {
	// At evaluates the row for a value of the term. It is for one goroutine at a time.
	At func(x float64) (products.Contract, market.Market, error)
	// Start is the row's own value, or else a plausible one.
	Start float64
	// Quote is the price that the row says it has, if HasQuote.
	Quote    float64
	HasQuote bool
}

// Vary leaves open the param, variable, market field or expiry of a name. No override may be a sweep.
func (f File) Vary(name string, o Options) (*Varied, error) {
	r, err := f.under(o)
	if err == nil {
		_, err = r.terms.override(o.Set)
	}
	if err != nil {
		return nil, err
	}
	term, err := r.terms.target(name)
	if err != nil {
		return nil, fmt.Errorf("--for %s: %w", text.Quote(name), err)
	}
	v, b := new(Varied), newBuilder(r)
	if quote, ok := r.terms.Contract.Get("quote"); ok {
		if v.Quote, v.HasQuote = b.number(quote), true; b.err != nil {
			return nil, b.err
		}
	}
	if own := b.quantity(*term, 0); b.err == nil {
		v.Start = own.At(0, 0)
	}
	o.Notify, o.Set = nil, slices.DeleteFunc(slices.Clone(o.Set), func(set Override) bool { return set.Name == name })
	v.At = func(x float64) (_ products.Contract, _ market.Market, first error) {
		// A bare number may be refused as ambiguous, and which unit it then needs depends on its use.
		for _, spelling := range [...]string{"%s", "100%% * %s", "1y * %s"} {
			with := o
			with.Set = append(slices.Clone(o.Set), Override{Name: name, Values: []string{fmt.Sprintf(spelling, strconv.FormatFloat(x, 'e', -1, 64))}})
			rows, _, err := f.Evaluate(with)
			if err == nil {
				return rows[0].Contract, rows[0].Market, nil
			}
			first = cmp.Or(first, err)
		}
		return products.Contract{}, market.Market{}, first
	}
	return v, nil
}
