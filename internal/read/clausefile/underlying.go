package clausefile

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/scope"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

// underlying makes a market's assets known to the scope, and evaluates what S means. It is zero if there are no assets.
func underlying(s *scope.Scope, terms *Terms, m market.Market) boundary.Func {
	t, stated := terms.Contract.Get("underlying")
	switch {
	case s.Err != nil || !stated && len(m.Assets) == 0:
		return boundary.Func{}
	case !stated:
		s.Failf(term.Term{Line: terms.Contract[0].Line}, "underlying is missing: with assets, it says what S means, as in underlying: min(A, B)")
	case len(m.Assets) == 0:
		s.Failf(t, "needs a market with assets")
	}
	for _, named := range slices.Concat(terms.Params, terms.Variables, terms.Schedules, terms.Tables) {
		if slices.ContainsFunc(m.Assets, func(a market.Asset) bool { return a.Name == named.Key }) {
			s.Failf(named, "this name is already that of an asset")
		}
	}
	s.Assets = m.Assets
	s.Begin()
	f := ofAssets(s, t)
	if spot, _, _ := expression.Of(f).Reads(); spot {
		s.Failf(t, "cannot depend on S, which it defines")
	}
	s.Spot = today(s, t, f)
	return f
}

// ofAssets compiles an underlying, or what a trigger watches.
func ofAssets(s *scope.Scope, t term.Term) boundary.Func {
	f := function(s, t, expression.Range{})
	if !f.VariesInSpace() {
		s.Failf(t, "%s depends on no asset", text.Quote(t.Text))
	}
	return f
}

// today returns the size today of a function of the assets, which the scope takes as the spot when it reads a level.
func today(s *scope.Scope, t term.Term, f boundary.Func) float64 {
	names := list.Map(s.Assets, func(a market.Asset) string { return a.Name })
	spots := list.Map(s.Assets, func(a market.Asset) float64 { return a.Spot })
	values := list.Map(s.Names.Variables, func(v term.Term) float64 { return s.Quantity(v, 0).At(0, 0) })
	value := expression.Of(f).Numbered(names, s.Names.Variables.Keys()).Value(s.Spot, 0, spots, values)
	if math.IsNaN(value) || math.IsInf(value, 0) {
		s.Failf(t, "gives %v today", value)
	}
	return math.Abs(value)
}

// level evaluates a trigger's level, and anything that it watches in place of S.
func level(s *scope.Scope, t read.Trigger, b *boundary.Barrier) {
	spot := s.Spot
	if watch, ok := t.Fields.Get("watch"); ok && s.Assets != nil {
		b.Watch = ofAssets(s, watch)
		s.Spot = today(s, watch, b.Watch)
	}
	b.Level = levelOf(s, t.Condition, b)
	s.Spot = spot
}

// ofLevel is what a level may depend on.
const ofLevel = expression.Time | expression.Memory

// levelOf compiles the level of a barrier that has its window and dates.
func levelOf(s *scope.Scope, t term.Term, b *boundary.Barrier) boundary.Func {
	want := expression.Positive()
	if s.Assets != nil {
		want = expression.Range{}
	}
	return s.Compile(t, s.Price(t, ofLevel), want.During(b.Window.Bounds(s.Expiry)).On(b.Dates))
}

// simplify restates a row whose underlying is just one of its assets, and which reads no other, in that asset's own market.
func simplify(row *read.Row) {
	if single, ok := multiasset.AsSingle(row.Contract, row.Market); ok && single.Scale == 1 {
		row.Asset = row.Market.Assets[multiasset.Read(row.Contract, row.Market)[0]].Name
		row.Contract, row.Market = single.Contract, single.Market
	}
}
