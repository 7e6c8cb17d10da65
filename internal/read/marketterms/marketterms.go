// Package marketterms is the one table of a market's terms and models. From it come the
// keys of clause files and market files, the models' columns in a book, the names that
// --set takes, which term replaces which, and how a model is built from its parameters.
//
// A new model is one row of [Table], and its keys in docs/*.schema.json.
package marketterms

import (
	"math"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

// Term is one key of a market. It is a model if it has Parameters.
type Term struct {
	// Key is the usual spelling, and Aliases has the others, with spaces between them.
	Key, Aliases string
	// Replaces is the key whose place this term takes, if any. Two terms in one place
	// cannot both be given, unless both are parts of a local-stochastic volatility (LSV).
	Replaces string
	LSV      bool
	// Adjusts says that it only qualifies the term in its place, and so replaces nothing.
	Adjusts bool
	// Table says that it may be the name of a table.
	Table bool
	// With several assets, each has its own terms that are OfAsset, and all have those that are Shared. Any other is refused.
	OfAsset, Shared bool

	// Title names the model in messages. Factor names what it has in place of vol.
	Title, Factor string
	// Hint is a regular expression. A book is refused if it lacks the model but has an unknown
	// column that matches, since to ignore that column might change a price.
	Hint string
	// Parameters are all required.
	Parameters []Parameter
	// Apply returns m with the model, given the values of its Parameters in order.
	Apply func(m market.Market, x []float64) market.Market
	// Variants are alternative sets of further parameters, of which one is applied after the model.
	Variants []Term
}

// Parameter is one number of a model.
type Parameter struct {
	// Key and Aliases are as in [Term]. Columns has other names for its column in a book, in the form of [text.Key].
	Key, Aliases, Columns string
	// Bare is the size from which a figure needs a percent sign, to show that it is meant.
	Bare float64
	// Plain says that a book's column cannot be in percents.
	Plain bool
}

// AnySize is the Bare of a parameter that never needs a percent sign.
const AnySize = math.MaxFloat64

// Table lists the terms in the order in which messages offer them.
var Table = []Term{
	{Key: "spot", Aliases: "S S0", OfAsset: true},
	{Key: "rate", Aliases: "r interest_rate", Shared: true},
	{Key: "yield", Aliases: "q dividend_yield foreign_rate", OfAsset: true},
	{Key: "vol", Aliases: "volatility sigma", OfAsset: true},
	{Key: "cash_dividends", OfAsset: true, Table: true},
	{Key: "proportional_dividends", OfAsset: true, Table: true},
	{Key: "zero_rates", Replaces: "rate", Shared: true, Table: true},
	{Key: "discount_factors", Replaces: "rate", Shared: true, Table: true},
	{Key: "zero_yields", Replaces: "yield", OfAsset: true, Table: true},
	{Key: "implied_vols", Replaces: "vol", LSV: true, OfAsset: true, Table: true},
	{Key: "smile_convention", Replaces: "vol", LSV: true, OfAsset: true, Adjusts: true},
	{Key: "hazard"},
	{Key: "default_drop"},
	{
		Key: "jumps", Title: "jumps", Hint: `^jump`,
		Parameters: []Parameter{{Key: "intensity", Aliases: "lambda", Columns: "jumplambda jumprate", Bare: AnySize}},
		Apply: func(m market.Market, x []float64) market.Market {
			m.Jumps = market.Jumps{Intensity: x[0]}
			return m
		},
		Variants: []Term{{
			Title:      "Merton's jumps",
			Parameters: []Parameter{{Key: "mean", Bare: text.BareVol}, {Key: "vol", Columns: "jumpvolatility jumpsigma", Bare: text.BareVol}},
			Apply: func(m market.Market, x []float64) market.Market {
				m.Jumps.Size = market.Merton{Mean: x[0], Vol: x[1]}
				return m
			},
		}, {
			Title:      "Kou's jumps",
			Parameters: []Parameter{{Key: "up_probability", Columns: "jumpupprob", Bare: AnySize}, {Key: "up_mean", Bare: AnySize}, {Key: "down_mean", Bare: text.BareVol}},
			Apply: func(m market.Market, x []float64) market.Market {
				m.Jumps.Size = market.Kou{UpProbability: x[0], UpMean: x[1], DownMean: x[2]}
				return m
			},
		}},
	},
	{
		Key: "heston", Replaces: "vol", LSV: true, Title: "Heston's model", Factor: "Heston's variance", Hint: `heston|^volofvol$|^v0$`,
		Parameters: []Parameter{
			{Key: "v0", Bare: text.BareVol * text.BareVol}, {Key: "kappa", Bare: AnySize, Plain: true}, {Key: "theta", Bare: text.BareVol * text.BareVol},
			{Key: "xi", Aliases: "vol_of_vol", Columns: "hestonsigma hestonvolofvol", Bare: AnySize}, {Key: "rho", Bare: AnySize},
		},
		Apply: func(m market.Market, x []float64) market.Market {
			m.Vol = market.HestonVol(market.Heston{V0: x[0], Kappa: x[1], Theta: x[2], Xi: x[3], Rho: x[4]})
			return m
		},
	},
	{Key: "mixing", Replaces: "vol", LSV: true, Adjusts: true},
	{
		Key: "sabr", Replaces: "vol", Title: "the SABR model", Factor: "SABR's alpha",
		Parameters: []Parameter{{Key: "alpha", Bare: AnySize}, {Key: "beta", Bare: AnySize, Plain: true}, {Key: "nu", Bare: 10}, {Key: "rho", Bare: AnySize}},
		Apply: func(m market.Market, x []float64) market.Market {
			m.Vol = market.SABRVol(market.SABR{Alpha: x[0], Beta: x[1], Nu: x[2], Rho: x[3]})
			return m
		},
	},
	{
		Key: "quanto", Title: "a quanto", OfAsset: true,
		Parameters: []Parameter{{Key: "rate", Bare: text.BareRate}, {Key: "vol", Bare: text.BareVol}, {Key: "correlation", Bare: AnySize}},
		Apply: func(m market.Market, x []float64) market.Market {
			m.Quanto = &market.Quanto{Rate: x[0], Vol: x[1], Correlation: x[2]}
			return m
		},
	},
	{Key: "assets"},
	{Key: "correlation", Aliases: "correlations", Shared: true, Table: true},
}

// Of returns the term of a field, such as rate or heston.rho, or the zero Term if there is none.
func Of(field string) Term {
	key, _, _ := strings.Cut(field, ".")
	if i := slices.IndexFunc(Table, func(t Term) bool { return t.Key == key }); i >= 0 {
		return Table[i]
	}
	return Term{}
}

// AllParameters returns a model's own parameters, and then those of its variants.
func (t Term) AllParameters() []Parameter {
	all := slices.Clone(t.Parameters)
	for _, v := range t.Variants {
		all = append(all, v.Parameters...)
	}
	return all
}

// Column returns the name of a parameter's column in a book, such as heston_rho or jump_vol.
func (t Term) Column(p Parameter) string { return strings.TrimSuffix(t.Key, "s") + "_" + p.Key }
