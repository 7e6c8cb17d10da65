package corpus_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/corpus"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/risk"
	"github.com/tripline-quant/tripline/solvers"
)

// sweepCheaply tries a case of each family that takes milliseconds, or else the rounds that are asked for, and judges all their figures.
func sweepCheaply(t *testing.T, try func(*testing.T, trial, *score)) {
	var all score
	sweep(t, 1, func(t *testing.T, trials []trial) {
		if *rounds == 0 && costly(trials[0].family.Group) {
			t.Skip("it is costly")
		}
		for _, c := range trials {
			try(t, c, &all)
		}
	})
	t.Log(all)
	assert.Zero(t, all.wrong)
	assert.LessOrEqual(t, all.uncovered, (all.figures+999)/1000)
}

func TestARungOfALadderHasItsOwnTruth(t *testing.T) {
	sweepCheaply(t, func(t *testing.T, c trial, s *score) {
		// The true price is known at the rung with no shift, which takes each place in turn.
		own := c.number % 3
		rungs := []solvers.Problem{c.problem, c.problem, c.problem}
		for i := range rungs {
			var err error
			rungs[i].Market, err = c.problem.Market.Shifted(market.Input{Kind: market.Spot}, 0.07*float64(i-own))
			require.NoError(t, err)
		}
		if r := solvers.PriceLadders(t.Context(), rungs, solvers.Settings{Tolerance: c.Tolerance, Workers: 1})[own]; !c.family.Group.Several || r.Err == nil {
			require.NoError(t, r.Err, c.File)
			s.add(t, c, "rung", r.Status, r.Price, r.Error, c.Price, c.Accuracy)
		}
	})
}

func TestRiskHasTheTrueGreeks(t *testing.T) {
	sweepCheaply(t, func(t *testing.T, c trial, s *score) {
		lines := risk.Measure(t.Context(), c.problem, 1, solvers.Settings{Tolerance: c.Tolerance, Workers: 1}).Lines
		truths := c.family.Greeks(c.number)
		for i, truth := range append(truths[:], corpus.Greek{Value: c.Price, Accuracy: c.Accuracy}) {
			name := []string{"delta", "gamma", "theta", "vega", "rho", "value"}[i]
			if at := slices.IndexFunc(lines, func(l risk.Line) bool { return l.Measure == name && l.Asset == "" }); truth.Known() && !c.family.Group.Several {
				require.GreaterOrEqual(t, at, 0, lines[0].Message)
				s.add(t, c, name, lines[at].Status, lines[at].Value, lines[at].Error, truth.Value, truth.Accuracy)
			}
		}
	})
}

// A contract is restated after a moment in which the spot has stood still. That leaves its price, but rewrites every term.
func TestAContractThatIsAgedByAMomentKeepsItsPrice(t *testing.T) {
	sweepCheaply(t, func(t *testing.T, c trial, s *score) {
		p, _, err := risk.Age(c.problem, 1e-13*c.problem.Contract.Expiry, []risk.Fixing{})
		require.NoError(t, err, c.File)
		c.problem = p
		if r, _ := c.price(t.Context(), nil, false); !c.family.Group.Several || r.Err == nil {
			require.NoError(t, r.Err, c.File)
			s.add(t, c, "aged", r.Status, r.Price, r.Error, c.Price, c.Accuracy)
		}
	})
}
