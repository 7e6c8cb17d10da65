package graph_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model/internal/graph"
	"github.com/tripline-quant/tripline/internal/compile/scope"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

func reading(name string) boundary.Func {
	return boundary.OfVariables(func(_, _ float64, v []float64) float64 { return v[0] }, name)
}

// edges returns, for each state in order, its name and the targets of its triggers.
func edges(g graph.Graph) (all [][]any) {
	for _, s := range g {
		row := []any{s.Name}
		for _, t := range s.Triggers {
			row = append(row, t.To)
		}
		all = append(all, row)
	}
	return all
}

func TestAStateFollowsThoseThatItLeadsTo(t *testing.T) {
	last := &products.State{Name: "last", Triggers: []products.Trigger{{Stay: true}, {}}}
	middle := &products.State{Name: "middle", Triggers: []products.Trigger{{Then: last}}}
	first := &products.State{Name: "first", Triggers: []products.Trigger{{Then: middle}, {Then: last}}}
	g := graph.Of(products.Contract{Expiry: 1, Start: first}, market.Default{})
	assert.Equal(t, [][]any{{"last", 0, graph.End}, {"middle", 0}, {"first", 1, 0}}, edges(g))

	g, index := graph.Ordered([]graph.State{
		{Name: "a", Triggers: []graph.Trigger{{To: 2}}}, {Name: "unreachable"}, {Name: "b", Triggers: []graph.Trigger{{To: 0}}},
	}, 0)
	assert.Equal(t, [][]any{{"b", 1}, {"a", 0}}, edges(g))
	assert.Equal(t, []int{1, graph.End, 0}, index)
}

func TestDefaultIsALastTriggerThatPaysAtTheSpotAfterTheDrop(t *testing.T) {
	c := products.European(products.Call(100), 1).KnockOut(boundary.UpTo(150))
	c.Start.Recovery = products.Put(50)
	last := graph.Of(c, market.Default{Hazard: boundary.Constant(0.1), Retained: 0.25})[0].Triggers[1]
	assert.Equal(t, graph.OnDefault, last.Role)
	assert.Equal(t, boundary.AtRandom(boundary.Constant(0.1)), last.Barrier)
	assert.InDelta(t, 30, last.Pay.At(80, 0), 1e-13)
}

func TestAVariableIsLiveOnlyWhereItCanBePaid(t *testing.T) {
	const a, b, c = 1, 2, 4
	variables := scope.Scope{{Name: "a"}, {Name: "b"}, {Name: "c"}, {Name: "idle"}}
	g := graph.Graph{
		{Payoff: reading("a")},
		{Triggers: []graph.Trigger{{To: 0, Set: []graph.Assignment{{Variable: 0, Value: reading("b")}, {Variable: 3, Value: reading("idle")}}}}},
		{Triggers: []graph.Trigger{{To: 3}}}, // which needs a second round
		{Triggers: []graph.Trigger{{To: 1, If: new(reading("c"))}, {To: 2}}},
	}
	assert.Equal(t, []scope.Set{a, b, b | c, b | c}, g.Live(variables))
}

func TestALaggedPaymentIsDiscountedAlongTheCurve(t *testing.T) {
	trigger := graph.Trigger{Pay: boundary.Constant(10), Lag: 0.5}
	stepped := trigger.Discounted(market.Stepped(market.Step{Until: 1, Value: 0.02}, market.Step{Until: 2, Value: 0.1}))
	assert.InDelta(t, 10*math.Exp(-0.2*0.02-0.3*0.1), stepped.At(100, 0.8), 1e-14)
	dates, _ := stepped.Dates()
	assert.Subset(t, dates, []float64{0.5, 1})
	assert.InDelta(t, 10*math.Exp(math.Cos(1.3)-math.Cos(0.8)), trigger.Discounted(market.Varying(math.Sin)).At(100, 0.8), 1e-10)
}
