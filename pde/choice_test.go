package pde_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/pde"
)

func TestAChoiceOnADateTakesTheGreaterOrTheLesserValue(t *testing.T) {
	// The choice is between nothing and x − strike, whose kink is between nodes and is not declared.
	const date, strike = 0.4, 10.0137
	for _, choice := range []pde.Choice{pde.Greatest, pde.Least} {
		s := brownian(pde.Field{Final: boundary.OfSpace(func(x float64) float64 { return x - strike })})
		s.problem.Fields = append(s.problem.Fields, pde.Field{Links: []pde.Link{{Barrier: boundary.On(date), Choice: choice}}})
		sign := float64(choice)
		exact := func(x, _ float64) float64 { return sign * bachelier(sign*(x-strike), date) }
		coarse, fine := s.worst(s.solve(t, new(pde.Solver), 150, 40), 9, 11, exact), s.worst(s.solve(t, new(pde.Solver), 300, 80), 9, 11, exact)
		assert.Less(t, fine, 2e-4, "choice %d", choice)
		assert.InDelta(t, 2, math.Log2(coarse/fine), 0.2, "choice %d", choice)
	}
}

func TestAChoiceAtAnyTimeIsAnObstacle(t *testing.T) {
	s, exact := travelling()
	f := &s.problem.Fields[0]
	f.Links, f.Floor = []pde.Link{{Barrier: boundary.AtAnyTime(), Choice: pde.Greatest, Value: f.Floor.Value, To: pde.Nowhere}}, nil
	assert.Less(t, s.worst(s.solve(t, new(pde.Solver), 100, 50), -1, 2, exact), 1e-5)
}

func TestAConditionIsLocatedBetweenNodes(t *testing.T) {
	const date, level = 0.4, 10.0137
	above := boundary.OfSpace(func(x float64) float64 { return max(math.Copysign(1, x-level), 0) })
	s := brownian(pde.Field{Links: []pde.Link{{Barrier: boundary.On(date), If: &above, Value: boundary.Constant(1), To: pde.Nowhere}}})
	exact := func(x, _ float64) float64 { return normal((x - level) / math.Sqrt(date)) }
	assert.Less(t, s.worst(s.solve(t, new(pde.Solver), 300, 80), 9, 11, exact), 6e-5)
}

func TestRandomLinksRoundACycleAreAMarkovChain(t *testing.T) {
	// The chain goes from field 1 to field 0 at the rate a, and back at the rate b.
	const a, b = 0.7, 1.9
	s := brownian(pde.Field{Final: boundary.Constant(1), Links: []pde.Link{{Barrier: boundary.AtRandom(boundary.Constant(b)), To: 1}}})
	s.problem.Fields = append(s.problem.Fields, pde.Field{Links: []pde.Link{{Barrier: boundary.AtRandom(boundary.Constant(a))}}})
	p := s.solve(t, new(pde.Solver), 8, 64).At(1, 10)
	assert.InDelta(t, a/(a+b)*(1-math.Exp(-a-b)), p.Value, 2e-5)
	assert.InDelta(t, -a*math.Exp(-a-b), p.Rate, 4e-5)
}
