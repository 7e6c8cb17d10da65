package market

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	matrix "github.com/tripline-quant/tripline/internal/numeric/correlation"
)

// MaxAssets is the most assets in one market.
const MaxAssets = 100

// Asset is one of a market's several assets. Its fields mean what they do in a [Market], but its volatility
// cannot be stochastic.
type Asset struct {
	Name                  string
	Spot                  float64
	Yield                 Curve
	LocalYield            boundary.Func
	Vol                   Volatility
	Dividends             []Dividend
	ProportionalDividends []ProportionalDividend
	Quanto                *Quanto
}

// Correlated returns a market of several assets, in which every pair has the same correlation.
func Correlated(rate Curve, correlation float64, assets ...Asset) Market {
	return Market{Rate: rate, Assets: slices.Clone(assets), Correlation: matrix.Uniform(len(assets), correlation)}
}

// Alone returns the market of one of the Assets by itself.
func (m Market) Alone(asset int) Market {
	a := &m.Assets[asset]
	return Market{
		Spot: a.Spot, Rate: m.Rate, Yield: a.Yield, LocalYield: a.LocalYield, Vol: a.Vol,
		Dividends: a.Dividends, ProportionalDividends: a.ProportionalDividends, Quanto: a.Quanto,
	}
}

func (m Market) validateAssets() error {
	switch {
	case len(m.Assets) > MaxAssets:
		return fmt.Errorf("assets: %d is over the limit of %d", len(m.Assets), MaxAssets)
	case m.Jumps != Jumps{} || m.Default.Possible():
		return errors.New("assets: cannot go with jumps or default")
	case m.Spot != 0 || m.Yield != Curve{} || m.LocalYield != boundary.Func{} || m.Vol != Volatility{} || m.Quanto != nil ||
		len(m.Dividends)+len(m.ProportionalDividends) > 0:
		return errors.New("assets: each has its own spot, yield, vol, dividends and quanto, so the market must have none")
	}
	if err := (Market{Spot: 1, Rate: m.Rate}).Validate(); err != nil {
		return err
	}
	for i, a := range m.Assets {
		err := m.Alone(i).Validate()
		switch {
		case a.Name == "":
			return fmt.Errorf("assets: number %d has no name", i+1)
		case slices.ContainsFunc(m.Assets[:i], func(b Asset) bool { return b.Name == a.Name }):
			return fmt.Errorf("assets: two are called %q", a.Name)
		case a.Vol.Stochastic():
			return fmt.Errorf("assets: %s: vol: cannot be stochastic with several assets", a.Name)
		case err != nil:
			return fmt.Errorf("assets: %s: %w", a.Name, err)
		}
	}
	return in("correlation", m.validateCorrelation())
}

func (m Market) validateCorrelation() error {
	c, n := m.Correlation, len(m.Assets)
	if n == 1 && c == nil {
		return nil
	}
	if len(c) != n || slices.ContainsFunc(c, func(row []float64) bool { return len(row) != n }) {
		return fmt.Errorf("must have a row and a column for each of the %d assets", n)
	}
	for i, a := range m.Assets {
		if c[i][i] != 1 {
			return fmt.Errorf("of %s with itself must be 1, not %v", a.Name, c[i][i])
		}
		for j, b := range m.Assets[:i] {
			pair := b.Name + " and " + a.Name
			if err := correlation(pair, c[j][i]); err != nil {
				return err
			}
			if c[i][j] != c[j][i] {
				return fmt.Errorf("%s: must be symmetric, not both %v and %v", pair, c[j][i], c[i][j])
			}
		}
	}
	if least, ok := matrix.Semidefinite(c); !ok {
		return fmt.Errorf("the matrix is not positive semidefinite, since it has the eigenvalue %.3g; the nearest valid matrix is %s",
			least, strings.ReplaceAll(fmt.Sprint(matrix.Nearest(c)), " ", ", "))
	}
	return nil
}
