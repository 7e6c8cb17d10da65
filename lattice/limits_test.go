package lattice_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/lattice"
)

type change = func(p *lattice.Problem)

func linking(barriers ...boundary.Barrier) change {
	return func(p *lattice.Problem) {
		for _, b := range barriers {
			endedBy(b, p.Start)
		}
	}
}

func errorAfter(t *testing.T, tree lattice.Tree, do change) error {
	p := usual(stoppable(put))
	do(&p)
	_, err := tree.Solve(t.Context(), p, 100)
	return err
}

func TestInvalidProblemsNameTheirFault(t *testing.T) {
	for message, do := range map[string]change{
		"no layer":                 func(p *lattice.Problem) { p.Start = nil },
		"horizon":                  func(p *lattice.Problem) { p.Horizon = math.NaN() },
		"X must be positive":       func(p *lattice.Problem) { p.Process.X = 0 },
		"Growth may depend":        func(p *lattice.Problem) { p.Process.Growth = put },
		"a drop":                   func(p *lattice.Problem) { p.Process.Drops = []lattice.Drop{{Time: 0, Amount: 1}} },
		"cycle":                    func(p *lattice.Problem) { p.Start.Links = []lattice.Link{{Barrier: boundary.UpTo(120), To: p.Start}} },
		"dates must ascend":        func(p *lattice.Problem) { p.Start.Lower.Dates = []float64{0.6, 0.3} },
		"no kind":                  linking(boundary.Barrier{}),
		"not on x":                 linking(boundary.Barrier{Kind: boundary.Up, Level: call}),
		"window":                   linking(boundary.UpTo(120).During(0.5, 2)),
		"observations":             linking(boundary.UpTo(120).Observed(-1)),
		"touch barrier cannot":     linking(boundary.Touching(120).Observed(4)),
		"Parisian stay must be":    linking(boundary.UpTo(120).Lasting(-1)),
		"Level is NaN":             linking(boundary.UpTo(math.NaN())),
		"process: Vol is -0.1":     func(p *lattice.Problem) { p.Process.Vol = boundary.Constant(-0.1) },
		"process: Growth is +Inf":  func(p *lattice.Problem) { p.Process.Growth = boundary.Constant(math.Inf(1)) },
		`layer "": Source is -Inf`: func(p *lattice.Problem) { p.Start.Source = boundary.Constant(math.Inf(-1)) },
	} {
		err := errorAfter(t, lattice.Tree{}, do)
		assert.ErrorContains(t, err, message)
		assert.NotErrorIs(t, err, lattice.ErrUnsupported, message)
	}
}

func TestInvalidSettings(t *testing.T) {
	p := usual(stoppable(put))
	_, err := lattice.Tree{}.Solve(t.Context(), p, 0)
	assert.ErrorContains(t, err, "steps")
	_, err = lattice.Tree{}.Refine(t.Context(), p, math.NaN())
	assert.ErrorContains(t, err, "tolerance")
	_, err = lattice.Tree{Walk: 9}.Solve(t.Context(), p, 10)
	assert.ErrorContains(t, err, "walk")
}

func TestValueErrorSaysWhere(t *testing.T) {
	l := &lattice.Layer{Terminal: boundary.OfSpace(func(x float64) float64 { return math.Sqrt(x - 60) })}
	_, err := lattice.Tree{}.Solve(t.Context(), usual(l), 100)
	var bad *lattice.ValueError
	require.ErrorAs(t, err, &bad)
	assert.Same(t, l, bad.Layer)
	assert.Equal(t, "Terminal", bad.Field)
	assert.Less(t, bad.X, 60.0)
}

func TestWhatATreeCannotDoIsRefusedWithItsReason(t *testing.T) {
	crowd := make([]boundary.Barrier, 300)
	for i := range crowd {
		crowd[i] = boundary.UpTo(120 + float64(i)).Observed(20_000)
	}
	for message, do := range map[string]change{
		"count":                   linking(boundary.UpTo(120).Observed(12).Counting(6, 0)),
		"already running":         linking(boundary.Barrier{Kind: boundary.Up, Level: boundary.Constant(90), Parisian: 0.25, Elapsed: 0.1}),
		"moving average":          linking(boundary.UpTo(120).Averaged(0.1)),
		"whole path":              linking(boundary.When(func(_, _ []float64) bool { return false })),
		"two Parisian clocks":     linking(boundary.UpTo(110).Lasting(0.2), boundary.UpTo(120).Lasting(0.1)),
		"needs at least 3000":     linking(boundary.UpTo(110).Lasting(0.001)),
		"dates are too many":      linking(crowd...),
		"range of floating point": func(p *lattice.Problem) { p.Process.X = 1e308 },
		"drift so much greater": func(p *lattice.Problem) {
			p.Process.Vol = boundary.Constant(1e-4)
			endedBy(boundary.UpTo(102), p.Start)
		},
	} {
		err := errorAfter(t, lattice.Tree{}, do)
		assert.ErrorIs(t, err, lattice.ErrUnsupported, message)
		assert.ErrorContains(t, err, message)
	}
	err := errorAfter(t, lattice.Tree{Walk: lattice.CRR}, func(p *lattice.Problem) { p.Process.Vol = boundary.Exponential(0.3, 0.1) })
	assert.ErrorIs(t, err, lattice.ErrUnsupported)
	assert.ErrorContains(t, err, "constant volatility")
}

func TestDegenerateProcessesAreExact(t *testing.T) {
	now, still := usual(stoppable(put)), usual(&lattice.Layer{Terminal: put})
	now.Horizon, still.Process.Vol = 0, boundary.Constant(0)
	for name, walk := range walks {
		assert.Equal(t, 5.0, solve(t, lattice.Tree{Walk: walk}, now, 100).Value, name)
		assert.InDelta(t, math.Exp(-rate)*(105-100*math.Exp(growth)), solve(t, lattice.Tree{Walk: walk}, still, 100).Value, 1e-10, name)
	}
}

func TestCancellingStopsATreeWithinAFewSteps(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	const planning = 10_000 // calls, after which the trees are under way
	p, calls := usual(stoppable(put)), 0
	p.Process.Rate = boundary.OfTime(func(float64) float64 {
		if calls++; calls == planning {
			cancel()
		}
		return rate
	})
	_, err := lattice.Tree{}.Solve(ctx, p, 1_000_000)
	require.ErrorIs(t, err, context.Canceled)
	assert.Less(t, calls, planning+1000)
}
