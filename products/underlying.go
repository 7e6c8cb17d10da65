package products

import (
	"errors"
	"maps"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/list"
)

// On returns c on an underlying, which is a function of a market's several assets and may be negative. The spot in
// the states then means that function. Besides [WorstOf], [BestOf] and [Basket], any function can read assets by
// name, through [boundary.OfVariables]. Only simulation can price such a Go function.
func (c Contract) On(underlying boundary.Func) Contract {
	c.Underlying = underlying
	return c
}

// WorstOf returns the least of some assets' spots, each times its weight. With weights of 100 over the initial
// spots, that is the worst performance in percent.
func WorstOf(weights map[string]float64) boundary.Func { return extreme(-1, weights) }

// BestOf is like [WorstOf], for the greatest.
func BestOf(weights map[string]float64) boundary.Func { return extreme(1, weights) }

// Basket returns the sum of some assets' spots, each times its weight. It is a spread if a weight is negative, and
// a single asset if there is one weight, of 1.
func Basket(weights map[string]float64) boundary.Func {
	sum := expression.Number(0)
	for i, term := range weighted(weights) {
		if sum = expression.Sum(sum, expression.Of(term)); i == 0 {
			sum = expression.Of(term)
		}
	}
	return expression.Wrapped(sum, nil)
}

func extreme(sign float64, weights map[string]float64) boundary.Func {
	if len(weights) == 0 {
		return boundary.Func{}
	}
	return expression.Wrapped(expression.Extreme(sign, weighted(weights)), nil)
}

// weighted returns each asset times its weight, in the order of their names.
func weighted(weights map[string]float64) []boundary.Func {
	return list.Map(slices.Sorted(maps.Keys(weights)), func(name string) boundary.Func {
		term := expression.Asset(name)
		if weights[name] != 1 {
			term = expression.Product(expression.Number(weights[name]), term)
		}
		return expression.Wrapped(term, nil)
	})
}

func (c Contract) onAssets() bool { return c.Underlying != boundary.Func{} }

func (c Contract) validateUnderlying() error {
	if !c.onAssets() {
		return nil
	}
	spot := c.Underlying.VariesInSpace() && c.Underlying.Variables() == nil // for a Go function, which names its assets
	if form := expression.Of(c.Underlying); form != nil {
		spot, _, _ = form.Reads()
	}
	if spot {
		return errors.New("underlying: cannot depend on S, which it defines")
	}
	return inField("underlying", c.validFunc(c.Underlying))
}

func (c Contract) validWatch(b *boundary.Barrier) error {
	switch {
	case b.Watch == boundary.Func{}:
		return nil
	case !c.onAssets():
		return errors.New("watch: needs a market with assets, and an underlying")
	case !b.HasLevel():
		return errors.New("watch: needs an up, down or touch level to compare with")
	}
	return inField("watch", c.validFunc(b.Watch))
}
