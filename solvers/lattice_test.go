package solvers_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/corpus"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

var treeMethods = []solvers.Method{solvers.Binomial{}, solvers.Trinomial{}}

// treeBook returns the rows of a reference book, or every fourth of a short test.
func treeBook(t testing.TB, name string) (rows []reference.Row) {
	all, _ := readBook(t, name)
	for i, row := range all {
		if i%4 == 0 || !testing.Short() {
			rows = append(rows, row)
		}
	}
	return rows
}

// treeTally compares the errors that results claim with their true ones.
type treeTally struct {
	ratios []float64
	missed []string
}

func (y *treeTally) add(label string, r solvers.Result, truth, accuracy float64) {
	off := math.Abs(r.Price - truth)
	y.ratios = append(y.ratios, r.Error/(off+accuracy))
	if off > r.Error+accuracy {
		y.missed = append(y.missed, fmt.Sprintf("%s: %v ± %.1e is %.1e off", label, r.Price, r.Error, off))
	}
}

func (y *treeTally) requireHonest(t *testing.T) {
	t.Helper()
	slices.Sort(y.ratios)
	median := y.ratios[len(y.ratios)/2]
	t.Logf("error covers all but %d of %d, and its median is %.0f times the true error", len(y.missed), len(y.ratios), median)
	require.LessOrEqual(t, len(y.missed), len(y.ratios)/100, y.missed)
	require.Less(t, median, 20.0)
}

func TestTreesMeetTheirTargetsOnTheBooks(t *testing.T) {
	for _, target := range []struct {
		book       string
		steps      int
		rms, worst float64
	}{{"papers", 2000, 5e-5, 1e-4}, {"clauses", 2000, 1e-4, 1e-3}, {"knockin", 400, 3e-4, 3e-3}, {"beyond", 2000, 4e-3, 2e-2}} {
		rows := treeBook(t, target.book)
		for _, method := range treeMethods {
			squares, worst := 0.0, 0.0
			for _, row := range rows {
				off := math.Abs(price(t, row.Problem, solvers.Settings{Method: method, Steps: target.steps}).Price - row.Expected)
				assert.Less(t, off, target.worst, "%s by %s", row.ID, method.Name())
				squares, worst = squares+off*off, max(worst, off)
			}
			rms := math.Sqrt(squares / float64(len(rows)))
			assert.Less(t, rms, target.rms, "%s by %s", target.book, method.Name())
			t.Logf("%s by %s at %d steps: RMS %.1e, worst %.1e", target.book, method.Name(), target.steps, rms, worst)
		}
	}
}

func TestTreeErrorsAreHonestOnTheBooks(t *testing.T) {
	var tally treeTally
	for _, name := range []string{"papers", "knockin", "vanilla", "clauses", "edges", "stress", "beyond"} {
		for i, row := range treeBook(t, name) {
			for _, method := range treeMethods {
				steps := []int{100, 250, 700}[i%3]
				r := price(t, row.Problem, solvers.Settings{Method: method, Steps: steps})
				tally.add(fmt.Sprint(row.ID, " ", method.Name(), " ", steps), r, row.Expected, row.Accuracy)
			}
		}
	}
	tally.requireHonest(t)
}

func TestTreesAgreeWithThePDEOnEveryKindOfContract(t *testing.T) {
	draws := 8
	if testing.Short() {
		draws = 2
	}
	var tally treeTally
	for _, family := range corpus.ProblemFamilies() {
		for i, p := range family.Draw(1, draws) {
			truth := price(t, p, solvers.Settings{Tolerance: 3e-4})
			for _, method := range treeMethods {
				if _, flat := p.Market.Vol.AsFlat(); !flat && method.Name() == "binomial" {
					continue
				}
				for _, steps := range []int{160, 1000} {
					r := price(t, p, solvers.Settings{Method: method, Steps: steps})
					tally.add(fmt.Sprint(family.Name, " ", i, " ", method.Name(), " ", steps), r, truth.Price, truth.Error)
				}
			}
		}
	}
	tally.requireHonest(t)
}

func TestThePlainAnchoredWalkGivesThePrintedExhibits(t *testing.T) {
	plain := solvers.Settings{Method: solvers.Binomial{NoSmoothing: true, NoExtrapolation: true}, Steps: 1000}
	compared := 0
	for _, row := range treeBook(t, "papers") {
		if printed := row.Number("printed_n1000"); printed > 0 {
			assert.InDelta(t, printed, price(t, row.Problem, plain).Price, 5e-5, row.ID)
			compared++
		}
	}
	require.Positive(t, compared)
}

func TestTreeGreeks(t *testing.T) {
	for method, within := range map[solvers.Method][5]float64{
		solvers.Binomial{}:  {1e-5, 1e-6, 1e-3, 1e-2, 1e-2}, // by the first-passage sum
		solvers.Trinomial{}: {2e-4, 2e-4, 3e-2, 2e-2, 2e-2}, // by differences
	} {
		for _, row := range treeBook(t, "greeks") {
			g := price(t, row.Problem, solvers.Settings{Method: method, Steps: 2000, Greeks: true}).Greeks
			got := [...]float64{g.Delta, g.Gamma, g.Theta, g.Vega, g.Rho}
			for i, name := range [...]string{"delta", "gamma", "theta", "vega", "rho"} {
				want := row.Number("expected_" + name)
				assert.InDelta(t, want, got[i], within[i], "%s of %s by %s", name, row.ID, method.Name())
			}
		}
	}
}

func TestTreesGrowToATolerance(t *testing.T) {
	for _, method := range treeMethods {
		for _, row := range treeBook(t, "edges") {
			r := price(t, row.Problem, solvers.Settings{Method: method})
			assert.Equal(t, solvers.OK, r.Status, row.ID)
			assert.InDelta(t, row.Expected, r.Price, 1e-6*row.Problem.Market.Spot+row.Accuracy, row.ID)
		}
	}
	row := treeBook(t, "vanilla")[0]
	r := price(t, row.Problem, solvers.Settings{Method: solvers.Trinomial{}, Tolerance: 1e-13})
	assert.Equal(t, solvers.Inexact, r.Status)
	assert.Contains(t, r.Message, "not reached")
	assert.InDelta(t, row.Expected, r.Price, r.Error+row.Accuracy)
}

func TestTreesSayWhyTheyGiveNoPrice(t *testing.T) {
	put, flat := products.American(products.Put(100), 1), market.BlackScholes(100, 0.05, 0, 0.3)
	local, noYield := flat, flat
	local.Vol = market.SpotVol(func(spot float64) float64 { return 3 / math.Sqrt(spot) })
	noYield.Yield = market.Varying(func(t float64) float64 { return math.Sqrt(0.5 - t) })
	for _, c := range []struct {
		contract   products.Contract
		market     market.Market
		nodes      int
		applicable bool
		message    string
	}{
		{put.KnockIn(boundary.DownTo(90).Averaged(0.1)), flat, 0, false, "moving average"},
		{put, local, 0, false, "a volatility that is not constant"},
		{put, flat, 100, false, "sized by its steps"},
		{put, noYield, 0, true, "yield: is NaN"},
		{products.European(boundary.OfSpace(func(s float64) float64 { return math.Log(s - 80) }), 1), flat, 0, true, `state "live": payoff: cannot be NaN`},
	} {
		_, err := solvers.Price(t.Context(), c.contract, c.market, solvers.Settings{Method: solvers.Binomial{}, Nodes: c.nodes})
		if assert.ErrorContains(t, err, c.message); c.applicable {
			assert.NotErrorIs(t, err, solvers.ErrNotApplicable)
		} else {
			assert.ErrorIs(t, err, solvers.ErrNotApplicable)
		}
	}
}

func TestTreesPriceOrRefuseExtremeInput(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	pick := func(usual float64, extremes ...float64) float64 {
		if rng.IntN(3) > 0 {
			return usual
		}
		return extremes[rng.IntN(len(extremes))]
	}
	const cases = 200
	priced := 0
	for i := range cases {
		spot, expiry, rate := pick(100, 1e-200, 1e9), pick(1, 0, 1e-300, 1e-9, 1000), pick(0.05, 0, 20, 1e300)
		strike, vol := spot*pick(1.05, 1, 1e-9, 1e9), pick(0.3, 0, 1e-300, 1e-4, 3, 1e200)
		m := market.BlackScholes(spot, rate, pick(0.02, 0.05, -0.5, 2), vol)
		b := boundary.UpTo(spot * pick(1.1, 1, 1+1e-15, 1.0001, 1e100)).Observed(int(pick(0, 1, 12)))
		c := products.American(products.Put(strike), expiry)
		if c = [...]products.Contract{c, c.KnockIn(b), c.KnockOut(b)}[i%3]; i%5 == 0 && expiry > 0 {
			m.Dividends = []market.Dividend{{Time: expiry * pick(0.5, 1e-6, 1), Amount: spot * pick(0.02, 1, 50)}}
		}
		r, err := solvers.Price(t.Context(), c, m, solvers.Settings{Method: treeMethods[i%2], Steps: int(pick(200, 1, 7))})
		if err != nil {
			assert.ErrorIs(t, err, solvers.ErrNotApplicable, "case %d", i)
			continue
		}
		assert.InDelta(t, strike/2, r.Price, strike/2+r.Error, "case %d", i)
		priced++
	}
	require.Greater(t, priced, cases/2)
}

// BenchmarkTrees prices the knock-in book at 400 steps on one core, with the
// trees that give each price its error.
func BenchmarkTrees(b *testing.B) {
	rows := treeBook(b, "knockin")
	for _, c := range []struct {
		name   string
		method solvers.Method
	}{
		{"binomial", solvers.Binomial{}},
		{"binomial-go", solvers.Binomial{Portable: true}},
		{"trinomial", solvers.Trinomial{}},
		{"trinomial-go", solvers.Trinomial{Portable: true}},
	} {
		b.Run(c.name, func(b *testing.B) {
			squares := 0.0
			for b.Loop() {
				for _, row := range rows {
					r, _ := solvers.Price(b.Context(), row.Problem.Contract, row.Problem.Market, solvers.Settings{Method: c.method, Steps: 400, Workers: 1})
					squares += (r.Price - row.Expected) * (r.Price - row.Expected)
				}
			}
			prices := float64(b.N * len(rows))
			b.ReportMetric(b.Elapsed().Seconds()*1e3/prices, "ms/contract")
			b.ReportMetric(math.Sqrt(squares/prices), "rms")
		})
	}
}

func TestTreesSeeANarrowCorridorThatOpensLater(t *testing.T) {
	lower, upper := boundary.DownTo(97.585).During(1.049, 1.747), boundary.UpTo(103.04).During(1.049, 1.747)
	p := solvers.Problem{
		Contract: products.European(products.Call(103), 2.37).KnockOutWithRebate(2.5, lower, upper),
		Market:   market.BlackScholes(100, 0.05, 0.02, 0.59),
	}
	truth := price(t, p, solvers.Settings{Tolerance: 1e-7})
	for _, method := range treeMethods {
		r := price(t, p, solvers.Settings{Method: method, Tolerance: 1e-2})
		require.InDelta(t, truth.Price, r.Price, r.Error+truth.Error, method.Name())
	}
}

func TestATreesDeltaCoversTheStepOfAnEarlyObservation(t *testing.T) {
	p := reference.Problem("market: {spot: 100, rate: 3%, vol: [[0.1, 5%], [1, 35%]]}\nexpiry: 1\n" +
		"states: {a: {payoff: 'max(S - 90, 0)', triggers: [{down: 99.5, observations: [0.02]}]}}")
	mesh, tree := price(t, p, solvers.Settings{Greeks: true}), price(t, p, solvers.Settings{Method: solvers.Trinomial{}, Greeks: true, Tolerance: 0.01})
	assert.InDelta(t, mesh.Greeks.Delta, tree.Greeks.Delta, mesh.GreekErrors.Delta+tree.GreekErrors.Delta)
}
