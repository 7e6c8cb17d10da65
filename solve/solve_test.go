package solve_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solve"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

func inVol(p solvers.Problem, target float64) solve.Problem {
	return solve.Problem{Target: target, At: func(vol float64) (solvers.Problem, error) {
		p.Market.Vol = market.FlatVol(vol)
		return p, nil
	}}
}

func ExampleOne() {
	put := solvers.Problem{Contract: products.American(products.Put(100), 1), Market: market.BlackScholes(100, 0.05, 0.02, 0)}
	r, err := solve.One(context.Background(), solve.Problem{Target: 10.4712, At: func(vol float64) (solvers.Problem, error) {
		put.Market.Vol = market.FlatVol(vol)
		return put, nil
	}}, solvers.Settings{})
	fmt.Printf("%.4f %v\n", r.Value, err)
	// Output: 0.3000 <nil>
}

func impliedVols(name string) (problems []solve.Problem) {
	for _, row := range reference.Rows(name) {
		problems = append(problems, inVol(row.Problem, row.Expected))
	}
	return problems
}

func TestTheBooksVolsAreFoundWithinTheirErrors(t *testing.T) {
	for _, name := range []string{"vanilla", "knockin", "clauses"} {
		rows, single := reference.Rows(name), 0
		for i, r := range solve.All(t.Context(), impliedVols(name), solvers.Settings{}) {
			vol := rows[i].Number("vol")
			if r.Err == nil {
				single++
				assert.InDelta(t, vol, r.Value, r.Error, rows[i].ID)
				continue
			}
			require.ErrorIs(t, r.Err, solve.ErrSeveral, rows[i].ID)
			nearest := math.Inf(1)
			for _, root := range r.Roots {
				nearest = min(nearest, math.Abs(root.Value-vol)-root.Error)
			}
			assert.LessOrEqual(t, nearest, 0.0, rows[i].ID)
		}
		assert.Greater(t, single, len(rows)*9/10, name)
	}
}

func TestAKnockOutHasTwoVolsOrNone(t *testing.T) {
	p := solvers.Problem{Contract: products.European(products.Call(105), 1).KnockOut(boundary.UpTo(125)), Market: market.BlackScholes(100, 0.02, 0.02, 0)}
	exact := func(vol float64) float64 {
		p.Market.Vol = market.FlatVol(vol)
		r, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Method: validate.ClosedForm{}})
		require.NoError(t, err)
		return r.Price
	}
	peak := 0.0
	for vol := 0.05; vol < 0.3; vol += 0.0005 {
		peak = max(peak, exact(vol))
	}
	for _, target := range []float64{0.3 * peak, 0.995 * peak} {
		r, err := solve.One(t.Context(), inVol(p, target), solvers.Settings{})
		require.ErrorIs(t, err, solve.ErrSeveral)
		require.Len(t, r.Roots, 2)
		for _, root := range r.Roots {
			assert.Negative(t, (exact(root.Value-root.Error)-target)*(exact(root.Value+root.Error)-target))
		}
		upper := inVol(p, target)
		upper.Between = boundary.Interval{Lo: (r.Roots[0].Value + r.Roots[1].Value) / 2, Hi: 1}
		one, err := solve.One(t.Context(), upper, solvers.Settings{})
		require.NoError(t, err)
		assert.InDelta(t, r.Roots[1].Value, one.Value, one.Error+r.Roots[1].Error)
	}
	_, err := solve.One(t.Context(), inVol(p, 1.1*peak), solvers.Settings{})
	assert.ErrorIs(t, err, solve.ErrNoSolution)
	assert.ErrorContains(t, err, fmt.Sprintf(" and %.4f", peak)[:len(" and 0.00")])
}

// The roots are those of Black's formula with the quanto's forward.
func TestAQuantoCallMayHaveTwoVols(t *testing.T) {
	p := solvers.Problem{Contract: products.European(products.Call(80), 1), Market: market.BlackScholes(100, 0.03, 0, 0)}
	p.Market.Quanto = &market.Quanto{Rate: 0.03, Vol: 0.12, Correlation: 0.5}
	r, err := solve.One(t.Context(), inVol(p, 22.2), solvers.Settings{})
	require.ErrorIs(t, err, solve.ErrSeveral)
	require.Len(t, r.Roots, 2)
	assert.InDelta(t, 0.0274, r.Roots[0].Value, 1e-4)
	assert.InDelta(t, 0.2051, r.Roots[1].Value, 1e-4)
}

func TestAParCouponIsTheRate(t *testing.T) {
	for _, rate := range []float64{0.04, -0.01} {
		r, err := solve.One(t.Context(), solve.Problem{Target: 100, Start: 50, At: func(coupon float64) (solvers.Problem, error) {
			bond := &products.State{Name: "bond", Payoff: boundary.Constant(100), Coupon: boundary.Constant(coupon)}
			return solvers.Problem{Contract: products.Contract{Expiry: 5, Start: bond}, Market: market.BlackScholes(100, rate, 0, 0.2)}, nil
		}}, solvers.Settings{})
		require.NoError(t, err)
		assert.InDelta(t, 100*rate, r.Value, r.Error)
	}
}

func TestAJumpPastTheTargetIsNoSolution(t *testing.T) {
	_, err := solve.One(t.Context(), solve.Problem{Target: 0.5, Start: 1, At: func(x float64) (solvers.Problem, error) {
		if x < 0 {
			return solvers.Problem{}, errors.New("negative")
		}
		return solvers.Problem{Contract: products.European(boundary.Constant(math.Floor(x/1.3)), 1), Market: market.BlackScholes(100, 0, 0, 0.2)}, nil
	}}, solvers.Settings{})
	assert.ErrorIs(t, err, solve.ErrNoSolution)
	assert.ErrorContains(t, err, "jumps past the target at 1.3")
}

// BenchmarkImpliedVol reports the cost of solving a book over that of pricing it.
func BenchmarkImpliedVol(b *testing.B) {
	for _, name := range []string{"vanilla", "knockin"} {
		b.Run(name, func(b *testing.B) {
			problems, s := impliedVols(name), solvers.Settings{Workers: 1}
			var book []solvers.Problem
			for _, row := range reference.Rows(name) {
				book = append(book, row.Problem)
			}
			var solving, pricing time.Duration
			for b.Loop() {
				began := time.Now()
				solve.All(b.Context(), problems, s)
				solved := time.Now()
				solvers.PriceAll(b.Context(), book, s)
				solving, pricing = solving+solved.Sub(began), pricing+time.Since(solved)
			}
			b.ReportMetric(float64(solving)/float64(pricing), "×price")
		})
	}
}
