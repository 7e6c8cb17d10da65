package marketfile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/marketterms"
	"github.com/tripline-quant/tripline/internal/read/scope"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

// Evaluator makes a market of its fields, for each row of a sweep in turn.
type Evaluator struct {
	// Place is where an error is reported if no one field is at fault.
	Place term.Term
	// Own serves the fields of a clause file, and Over those that come from a market file.
	Own, Over *Smiles

	scope  *scope.Scope
	fields term.Fields
	// last is the latest local volatility, which is slow to compile. The next row may share it.
	last compiledVol
	each []Evaluator // of several assets
	// asset is the name of the one that this evaluates, if the market has several.
	asset string
}

type compiledVol struct {
	written      *expression.Expr
	spot, expiry float64
	vol          market.Volatility
}

// Load takes a row's fields, and sets the scope's spot if they have one.
func (e *Evaluator) Load(s *scope.Scope, fields term.Fields) {
	if e.scope, e.fields = s, inForce(fields); fields.Has("implied_vols") && !e.fields.Has("implied_vols") && s.Notify != nil {
		s.Notify("setting vol discards the implied_vols; to raise them all by a point, use --shift vol=1%")
	}
	if spot, ok := fields.Get("spot"); ok {
		s.Spot = s.Number(spot)
		e.blame(market.Market{Spot: s.Spot}.Validate())
	}
}

// Market returns m with the loaded fields in place of its own terms. The scope must have begun.
func (e *Evaluator) Market(m market.Market) market.Market {
	if len(AssetNames(e.fields)) > 0 {
		return e.withAssets()
	}
	s := e.scope
	m.Spot = s.Spot
	for _, t := range e.fields {
		switch t.Key {
		case "rate", "zero_rates", "discount_factors":
			m.Rate = e.curve(t)
		case "yield", "zero_yields":
			m.Yield, m.LocalYield = e.yield(t)
		case "cash_dividends":
			m.Dividends = list.Map(e.dividends(t), func(d market.Pillar) market.Dividend { return market.Dividend{Time: d.Time, Amount: d.Value} })
		case "proportional_dividends":
			m.ProportionalDividends = list.Map(e.dividends(t), func(d market.Pillar) market.ProportionalDividend {
				return market.ProportionalDividend{Time: d.Time, Fraction: d.Value}
			})
		case "hazard":
			m.Default.Hazard = hazard(s, t)
		case "default_drop":
			m.Default.Retained = 1 - s.Number(t)
		}
	}
	if m = e.withModels(m, ""); len(ofPart(e.fields, "vol")) > 0 {
		m.Vol = market.Volatility{}
		e.blame(m.Validate()) // a smile is fitted to the forwards, so they must be valid first
		m = e.withVol(m)
	}
	e.blame(m.Validate())
	return m
}

// blame reports an error of package market, if there is one, at the field that its message begins with.
func (e *Evaluator) blame(err error) {
	if err == nil {
		return
	}
	message, fields := err.Error(), e.fields
	key, cause, _ := strings.Cut(message, ": ")
	if model := marketterms.Of(key); model.Parameters != nil && strings.Contains(cause, ": ") {
		message = key + "." + cause
	} else if parameters := ofModel(fields, model); len(parameters) > 0 {
		fields = term.Fields{whole(parameters[0])}
	}
	e.scope.Blame(fields, e.Place, message)
}

// withVol gives a volatility to m, which has all its other terms.
func (e *Evaluator) withVol(m market.Market) market.Market {
	quotes, quoted := e.fields.Get("implied_vols")
	mixing, mixed := e.fields.Get("mixing")
	if mixed && (!quoted || len(ofModel(e.fields, marketterms.Of("heston"))) == 0) {
		e.scope.Failf(mixing, "means nothing without both heston and implied_vols")
	}
	if convention, ok := e.fields.Get("smile_convention"); ok && !quoted {
		e.scope.Failf(convention, "means nothing without implied_vols")
	}
	if t, ok := e.fields.Get("vol"); ok {
		m.Vol = e.volatility(t)
		return m
	}
	if quoted {
		m.Vol = e.impliedVols(quotes, m)
	}
	implied := m.Vol
	m = e.withModels(m, "vol")
	if heston, ok := m.Vol.Heston(); ok && mixed {
		m.Vol = market.LeveragedVol(heston, implied, e.scope.Number(mixing))
	} else if ok && quoted {
		m.Vol = market.LeveragedVol(heston, implied, 1)
	}
	return m
}

// withModels applies the models in the fields that replace the given key, or that replace none if it is "".
func (e *Evaluator) withModels(m market.Market, replaced string) market.Market {
	for _, model := range marketterms.Table {
		given := ofModel(e.fields, model)
		if len(given) == 0 || model.Replaces != replaced {
			continue
		}
		m = model.Apply(m, parameters(e.scope, given, model))
		var chosen marketterms.Term
		var chosenBy string
		for _, variant := range model.Variants {
			own := given.Where(func(t term.Term) bool { return term.ModelKeys(variant).Usual(t.Key[len(model.Key):]) != "" })
			if len(own) > 0 && chosenBy != "" {
				e.scope.Failf(own[0], "is a term of %s, but %s is one of %s", variant.Title, chosenBy, strings.TrimSuffix(chosen.Title, " "+model.Title))
			} else if len(own) > 0 {
				chosen, chosenBy = variant, own[0].Key
			}
		}
		if chosenBy != "" {
			m = chosen.Apply(m, parameters(e.scope, given, chosen))
		}
	}
	return m
}

// parameters evaluates those of a model or of a variant, from the model's fields.
func parameters(s *scope.Scope, given term.Fields, model marketterms.Term) (x []float64) {
	block := whole(given[0])
	for _, p := range model.Parameters {
		t, ok := given.Get(block.Key + "." + p.Key)
		if !ok {
			s.Failf(block, "%s is missing", p.Key)
		}
		x = append(x, s.Fraction(t, 0, p.Bare).At(0, 0))
	}
	return x
}

func (e *Evaluator) volatility(t term.Term) market.Volatility {
	s, last := e.scope, &e.last
	if t.Form == term.List {
		return market.TermVol(stepped(s, t, text.BareVol))
	}
	written := s.Fraction(t, scope.SpotAndTime, text.BareVol)
	if last.written == nil || last.spot != s.Spot || last.expiry != s.Expiry || !last.written.Equal(written) {
		vol, err := s.Compiler.Volatility(written)
		if s.Check(t, err); err != nil {
			return vol
		}
		*last = compiledVol{written, s.Spot, s.Expiry, vol}
	}
	return last.vol
}

func hazard(s *scope.Scope, t term.Term) boundary.Func {
	rate := s.Plain(t, scope.SpotAndTime).Expr
	if rate.Uses() == 0 && s.Fraction(t, 0, text.BareRate).At(0, 0) == 0 {
		return boundary.Func{}
	}
	return s.Compile(t, rate, expression.NotNegative())
}

// Implausible returns a notice for each term of a valid market that is far outside real values.
func Implausible(m market.Market, expiry float64) (notices []string) {
	const mostRate, leastVol, mostVol, mostHazard = 0.5, 0.005, 5, 1
	for i, a := range m.Assets {
		notices = append(notices, list.Map(Implausible(m.Alone(i), expiry), func(notice string) string { return "asset " + a.Name + ": " + notice })...)
	}
	if len(m.Assets) > 0 {
		return notices
	}
	see := func(key string, value float64, plausible bool, hint string) {
		if !plausible && !slices.ContainsFunc(notices, func(n string) bool { return strings.HasPrefix(n, key) }) {
			notices = append(notices, fmt.Sprintf("%s: %.4g%% a year is implausible%s", key, 100*value, hint))
		}
	}
	for _, t := range [...]float64{expiry / 10, expiry / 2, expiry * 0.9} {
		rate, yield, vol, hazard := m.Rate.At(t), m.Yield.At(t), m.Vol.At(m.Spot, t), m.Default.Hazard.At(m.Spot, t)
		see("rate", rate, math.Abs(rate) < mostRate, "; discount factors go under discount_factors")
		see("yield", yield, math.Abs(yield) < mostRate, "; dividends in cash go under cash_dividends")
		see("vol", vol, vol == 0 || vol >= leastVol && vol < mostVol, "")
		see("hazard", hazard, hazard < mostHazard, "")
	}
	return notices
}
