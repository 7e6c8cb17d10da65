package marketfile

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/markettable"
	"github.com/tripline-quant/tripline/internal/read/scope"
	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// yield reads a curve, or else a yield that depends on the spot.
func (e *Evaluator) yield(t term.Term) (market.Curve, boundary.Func) {
	if s := e.scope; t.Key == "yield" && t.Form != term.List && !namesTable(t) {
		if local := s.Fraction(t, scope.SpotAndTime, text.BareRate); local.Uses()&expression.Spot != 0 {
			return market.Curve{}, s.Compile(t, local, expression.Range{})
		}
	}
	return e.curve(t), boundary.Func{}
}

func (e *Evaluator) curve(t term.Term) market.Curve {
	s := e.scope
	switch {
	case t.Key == "discount_factors":
		return market.DiscountFactors(e.quoted(t)...)
	case strings.HasPrefix(t.Key, "zero_"):
		return market.ZeroRates(e.quoted(t)...)
	case t.Form == term.List:
		return stepped(s, t, text.BareRate)
	case namesTable(t):
		s.Failf(t, "a table goes under zero_%ss", t.Key)
	}
	c, err := s.Compiler.Curve(s.Fraction(t, expression.Time, text.BareRate), expression.Range{})
	s.Check(t, err)
	return c
}

// quoted returns the pillars of zero_rates, discount_factors or zero_yields.
func (e *Evaluator) quoted(t term.Term) []market.Pillar {
	const bareDiscount = 3 // a discount factor this large is more likely a percent
	switch {
	case namesTable(t):
		return e.curveTable(t).pillars
	case t.Key == "discount_factors":
		return pillars(e.scope, t, "[[6m, 0.98], [1y, 0.96]], or the name of a table", bareDiscount)
	}
	return pillars(e.scope, t, "[[6m, 4%], [1y, 4.2%]], or the name of a table", text.BareRate)
}

func (e *Evaluator) curveTable(t term.Term) answer {
	kind, asset := markettable.ZeroRates, ""
	switch t.Key {
	case "discount_factors":
		kind = markettable.DiscountFactors
	case "zero_yields":
		kind, asset = markettable.ZeroYields, e.asset
	}
	return e.ask(t, question{key: asset, open: markettable.Read, read: func(r *tabular.Reading) (a answer, err error) {
		if a.pillars, a.dated, err = markettable.Curve(r, kind, asset); len(a.pillars) > products.MaxDates {
			err = fmt.Errorf("%d dates is over the limit of %d", len(a.pillars), products.MaxDates)
		}
		return a, err
	}})
}

// HasDates reports whether the times of a curve, in a list or in a table, are dates.
func (e *Evaluator) HasDates(s *scope.Scope, t term.Term) bool {
	if namesTable(t) {
		return (&Evaluator{Own: e.Own, Over: e.Over, scope: s}).curveTable(t).dated
	}
	return slices.ContainsFunc(t.Items, func(pillar term.Term) bool {
		return len(pillar.Items) > 0 && s.Quantity(pillar.Items[0], 0).Units&scope.Date != 0
	})
}

// stepped reads a piecewise constant curve, and drops the steps that are past.
func stepped(s *scope.Scope, t term.Term, bare float64) market.Curve {
	all := pillars(s, t, "[[6m, 0.04], [1y, 0.05]]", bare)
	steps := list.Map(all, func(p market.Pillar) market.Step { return market.Step{Until: p.Time, Value: p.Value} })
	for len(steps) > 1 && s.IsPast(steps[0].Until) {
		steps = steps[1:]
	}
	return market.Stepped(steps...)
}

// pillars reads [[time, value], …]. A value of bare or more needs a percent sign.
func pillars(s *scope.Scope, t term.Term, example string, bare float64) (all []market.Pillar) {
	switch {
	case t.Form != term.List:
		s.Failf(t, "must be like %s", example)
	case len(t.Items) > products.MaxDates:
		s.Failf(t, "%d dates is over the limit of %d", len(t.Items), products.MaxDates)
	}
	for _, item := range t.Items {
		when, value := s.Pair(item, example)
		all = append(all, market.Pillar{Time: s.Time(when), Value: s.Fraction(value, 0, bare).At(0, 0)})
	}
	checkBareTimes(s, t, t.Items)
	return all
}

// checkBareTimes looks at the times that begin the items of a list, if they are whole numbers that may be days and that outlast
// the contract. They are years, as in every release, so it warns of weeks and months in days, such as 7, 30 and 90.
func checkBareTimes(s *scope.Scope, t term.Term, items []term.Term) {
	const longestCurve = 50 // years
	var times []float64
	for _, item := range items {
		if len(item.Items) == 0 {
			return
		}
		x, err := text.Number(item.Items[0].Text, text.Point)
		if err != nil || x > text.BareYears {
			return
		}
		times = append(times, x)
	}
	if !tabular.MayBeDays(times) || slices.Max(times) <= s.Expiry {
		return
	}
	// Days come in weeks, or in months of 30 with up to two more, as 91 and 92 do. A curve with one time is flat, whenever that is.
	unlikeDays := func(x float64) bool { return x > 1 && math.Mod(x, 7) != 0 && (x < 30 || math.Mod(x, 30) > 2) }
	matters := len(times) > 1 || strings.HasSuffix(t.Key, "dividends")
	if longest := slices.Max(times); longest > longestCurve && matters && !slices.ContainsFunc(times, unlikeDays) {
		s.Tell(t, fmt.Sprintf("the times have no unit, and are read as years, though they look like days: write %[1]vd for days or %[1]vy for years", longest))
	} else {
		s.Tell(t, fmt.Sprintf("the times have no unit, and are read as years: write %[1]vy, or %[1]vd for days or %[1]vm for months", longest))
	}
}

// dividends returns the time and the size of each that is not past. They are written [[time, size], …], or
// "time:size …" as in a book, or are in a table.
func (e *Evaluator) dividends(t term.Term) (all []market.Pillar) {
	s, proportional := e.scope, t.Key == "proportional_dividends"
	if namesTable(t) {
		want := markettable.DividendRequest{Proportional: proportional, Asset: e.asset, Spot: s.Spot}
		want.Both = e.fields.Has("cash_dividends") && e.fields.Has("proportional_dividends")
		a := e.ask(t, question{key: fmt.Sprint(want), open: markettable.Read, read: func(r *tabular.Reading) (a answer, err error) {
			a.pillars, a.dropped, err = markettable.Dividends(r, want)
			return a, err
		}})
		s.Dropped = s.Dropped || a.dropped
		return a.pillars
	}
	example, sizeOf := `[[6m, 1.5], [1y, 1.5]] or "6m:1.5 1y:1.5"`, s.Price
	if proportional {
		example = `[[6m, 1.5%], [1y, 1.5%]] or "6m:1.5% 1y:1.5%"`
		sizeOf = func(t term.Term, may expression.Variables) *expression.Expr { return s.Fraction(t, may, 1) }
	}
	items := dividendItems(t)
	for _, item := range items {
		when, size := s.Pair(item, example+", or the name of a table")
		if at := s.Time(when); at <= 0 && s.Quantity(when, 0).Units&scope.Date != 0 {
			s.Dropped = true
		} else {
			all = append(all, market.Pillar{Time: at, Value: sizeOf(size, 0).At(0, 0)})
		}
	}
	checkBareTimes(s, t, items)
	return all
}

// dividendItems returns those of a list or a text, with each time:size as a pair.
func dividendItems(t term.Term) []term.Term {
	piece := func(of term.Term, text string) term.Term {
		return term.Term{Key: t.Key, Line: of.Line, Text: text, File: t.File}
	}
	items := slices.Clone(t.Items)
	for word := range strings.FieldsSeq(t.Text) {
		items = append(items, piece(t, word))
	}
	for i, item := range items {
		if colon := strings.LastIndex(item.Text, ":"); colon >= 0 { // any other colon is in a time of day
			items[i].Form, items[i].Items = term.List, []term.Term{piece(item, item.Text[:colon]), piece(item, item.Text[colon+1:])}
		}
		items[i].Key = t.Key
	}
	return items
}

// listed returns a table of a curve or of dividends as the list that means the same today.
func (e *Evaluator) listed(t term.Term) term.Term {
	read := e.quoted
	if strings.HasSuffix(t.Key, "dividends") {
		read = e.dividends
	}
	items := []term.Term{}
	for _, p := range read(t) {
		items = append(items, pairOf(t, strconv.FormatFloat(p.Time, 'f', -1, 64)+"y", strconv.FormatFloat(p.Value, 'f', -1, 64)))
	}
	t.Form, t.Text, t.Items = term.List, "", items
	return t
}
