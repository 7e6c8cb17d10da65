package model_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

const fixings = 12

var flat = market.BlackScholes(100, 0.04, 0.02, 0.25)

func monthly() boundary.Barrier { return boundary.Barrier{Kind: boundary.Date, Observations: fixings} }

func of(name string, f func(spot, v float64) float64) boundary.Func {
	return boundary.OfVariables(func(x, _ float64, v []float64) float64 { return f(x, v[0]) }, name).DependingOn(true, false)
}

// set assigns a function that is smooth but at a spot of 100.
func set(name string, f func(spot, v float64) float64) []products.Assignment {
	given := func(v []float64) boundary.Func {
		return boundary.OfSpace(func(x float64) float64 { return f(x, v[0]) }).WithBreaks(100)
	}
	return []products.Assignment{{Name: name, Value: of(name, f).WithGiven(given)}}
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func compile(t *testing.T, c products.Contract) *model.Model {
	t.Helper()
	require.NoError(t, c.Validate())
	m, err := model.Compile(c, flat)
	require.NoError(t, err)
	return m
}

// path is the spot at each fixing, today first, and the seed of the parties' choices.
type path struct {
	spots []float64
	seed  uint64
}

// cash adds up what a model with dated triggers pays on a path, by the plain meaning of each term.
func (p path) cash(t *testing.T, m *model.Model) (sum float64) {
	s, values, entered := m.Start(), m.Variables.Today(), 0
	seen := map[int][]bool{}
	for i := range s.Triggers {
		b := &s.Triggers[i].Barrier
		for _, x := range b.Recent {
			seen[i] = append(seen[i], b.Reached(x, 0))
		}
	}
	for k, spot := range p.spots {
		now := float64(k) / fixings
		for i := 0; i < len(s.Triggers); {
			if s.First > m.After(now) || m.Before(now) > s.Last {
				t.Fatalf("%s %s is occupied at %v, outside its lifetime", s.Name, s.Label, now)
			}
			g := &s.Triggers[i]
			b := g.Barrier
			b.Level = m.Given(b.Level, values)
			_, fires := m.Watches(&b, now)
			switch {
			case b.Kind == boundary.Wait:
				fires = m.Same(float64(k-entered)/fixings, b.Wait)
			case fires && b.Count > 0:
				seen[i] = append(seen[i], b.Reached(spot, now))
				window := slices.Clone(seen[i][max(0, len(seen[i])-cmp.Or(b.Of, len(seen[i]))):])
				fires = len(slices.DeleteFunc(window, func(hit bool) bool { return !hit })) >= b.Count
			case fires:
				fires = b.Reached(spot, now)
			}
			declines := g.By != products.Automatic && rand.NewPCG(p.seed, uint64(k*100+g.Origin)).Uint64()%2 == 0
			if i++; !fires || declines || g.If != nil && g.If.AtGiven(spot, now, values) == 0 {
				continue
			}
			sum += g.Pay.AtGiven(spot, now, values)
			before := slices.Clone(values)
			for _, a := range g.Set {
				values[a.Variable] = a.Value.AtGiven(spot, now, before)
			}
			if g.To == model.End {
				return sum
			}
			if s, i = &m.States[g.To], g.Resume; !g.Stay {
				seen, entered = map[int][]bool{}, k
			}
		}
	}
	return sum + s.Payoff.AtGiven(p.spots[fixings], 1, values)
}

func phoenix() products.Contract {
	above := func(level float64) *boundary.Func {
		return new(boundary.OfSpace(func(x float64) float64 { return indicator(x >= level) }))
	}
	return products.Contract{Expiry: 1, Start: &products.State{Name: "live", Payoff: products.Put(100), Triggers: []products.Trigger{
		{Barrier: monthly(), Set: set("owed", func(_, v float64) float64 { return v + 0.7 }), Stay: true},
		{Barrier: monthly(), If: above(95), Pay: of("owed", func(_, v float64) float64 { return v }), Set: []products.Assignment{{Name: "owed"}}, Stay: true},
		{Barrier: monthly(), If: above(120), Pay: boundary.Constant(100)},
	}}}.Remembering("owed", 0)
}

// mixed has a count with a past and a choice, a wait, a cycle, and a variable of each kind.
func mixed() products.Contract {
	count := boundary.DownTo(98).Observed(fixings).Counting(2, 4)
	count.Recent = []float64{90, 110}
	live := &products.State{Name: "live", Payoff: of("total", func(_, v float64) float64 { return v })}
	paused := &products.State{Name: "paused", Triggers: []products.Trigger{
		{Barrier: boundary.After(2.0 / fixings), Pay: of("days", func(x, v float64) float64 { return x * v }), Then: live},
	}}
	live.Triggers = []products.Trigger{
		{Barrier: monthly(), Set: set("days", func(x, v float64) float64 { return v + indicator(x > 100) }), Stay: true},
		{Barrier: count, By: products.Issuer, Pay: boundary.Constant(3), Then: paused},
		{Barrier: boundary.UpTo(104).Observed(fixings).Counting(3, 0), Set: set("total", func(x, v float64) float64 { return v + x }), Stay: true},
	}
	return products.Contract{Expiry: 1, Start: live}.Remembering("days", 1).Remembering("total", 5)
}

func TestAnUnrolledModelPaysTheSameOnEveryPath(t *testing.T) {
	for name, c := range map[string]products.Contract{"phoenix": phoenix(), "mixed": mixed()} {
		m := compile(t, c)
		unrolled, err := m.Unrolled()
		require.NoError(t, err, name)
		assert.Zero(t, unrolled.Needs&(model.Count|model.Variables|model.Wait|model.SeveralAmounts), name)
		assert.Equal(t, name == "mixed", unrolled.Needs&model.RealAmount != 0, name)
		random := rand.New(rand.NewPCG(1, 2))
		for range 300 {
			p := path{spots: []float64{100}, seed: random.Uint64()}
			for k := range fixings {
				p.spots = append(p.spots, p.spots[k]*math.Exp(0.06*random.NormFloat64()))
			}
			require.InDelta(t, p.cash(t, m), p.cash(t, unrolled), 1e-9, "%s on %v", name, p)
		}
	}
}

func TestACountTakesAboutTheLeastNumberOfStates(t *testing.T) {
	knockIn := func(m, n int) *model.Model {
		return compile(t, products.European(products.Put(100), 1).KnockIn(boundary.DownTo(90).Observed(52).Counting(m, n)))
	}
	unrolled, err := knockIn(7, 10).Unrolled()
	require.NoError(t, err)
	assert.Len(t, unrolled.States, 210+1)

	_, err = knockIn(20, 30).Unrolled()
	require.ErrorIs(t, err, model.ErrNotApplicable)
	assert.ErrorContains(t, err, "count: 20 of 30")
}

func TestTooManyValuesIsARefusalThatNamesTheVariable(t *testing.T) {
	doubling := set("code", func(x, v float64) float64 { return 2*v + indicator(x > 100) })
	_, err := compile(t, products.Contract{Expiry: 1, Start: &products.State{
		Name: "live", Payoff: of("code", func(_, v float64) float64 { return v }),
		Triggers: []products.Trigger{{Barrier: boundary.Barrier{Kind: boundary.Date, Observations: 40}, Set: doubling, Stay: true}},
	}}.Remembering("code", 0)).Unrolled()
	require.ErrorIs(t, err, model.ErrNotApplicable)
	assert.ErrorContains(t, err, `variable "code"`)
}

func TestLifetimesFollowTheDates(t *testing.T) {
	late := &products.State{Name: "late", Triggers: []products.Trigger{{Barrier: boundary.On(0.75)}}}
	m := compile(t, products.Contract{Expiry: 1, Start: &products.State{Name: "early", Triggers: []products.Trigger{{Barrier: boundary.On(0.25), Then: late}}}})
	assert.Equal(t, []boundary.Interval{{Lo: 0.25, Hi: 0.75}, {Lo: 0, Hi: 0.25}}, m.Lifetimes())
}
