package clausefile

import (
	"io"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

// Former names.
type (
	Row      = read.Row
	Options  = read.Options
	Trigger  = read.Trigger
	Override = text.Override
	Term     = term.Term
	Fields   = term.Fields
)

// MarketFile is [marketfile.File].
type MarketFile struct{ *marketfile.File }

// OpenMarket is [marketfile.Open].
func OpenMarket(name string) (*MarketFile, error) {
	f, err := marketfile.Open(name)
	return &MarketFile{f}, err
}

// ReadMarket is [marketfile.Read].
func ReadMarket(file io.Reader, name, folder string) (*MarketFile, error) {
	f, err := marketfile.Read(file, name, folder)
	return &MarketFile{f}, err
}

// Quoted is [marketfile.File.Quotes].
func (f *MarketFile) Quoted(horizon float64, o Options) (market.Market, []market.Quote, error) {
	return f.Quotes(marketfile.Request{Expiry: horizon, Style: o.Style, Notify: o.Notify})
}

// TableOf is [marketfile.TableOf].
func TableOf(name string) string { return marketfile.TableOf(name) }
