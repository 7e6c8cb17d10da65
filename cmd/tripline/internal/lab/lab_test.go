package lab_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/lab"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

var (
	flat     = market.BlackScholes(100, 0.05, 0, 0.3)
	european = solvers.Problem{Contract: products.European(products.Put(100), 1), Market: flat}
	american = solvers.Problem{Contract: products.American(products.Put(100), 1), Market: flat}
	// The European put's price is Black and Scholes's.
	europeanCase = bench.Case{Problem: european, Truth: validate.Quote{Price: 9.354197236057, Accuracy: 1e-11}, Source: "expected"}
	americanCase = bench.Case{Problem: american, Truth: validate.Quote{Price: 9.870064, Accuracy: 1e-6}, Source: "expected"}
	usualPDE     = solvers.PDE{LCP: lcp.Auto{}, Scheme: pde.Schemes()[0]}
)

func planOf(methods ...solvers.Method) *lab.Plan {
	return &lab.Plan{Methods: methods, Workers: 1, Options: bench.Options{Repeats: 1, Limit: time.Minute}, Progress: func(int, int) {}}
}

// tabulated runs a study, and returns its rows by column name.
func tabulated(t *testing.T, columns []output.Column, study func(*output.Table) (lab.Findings, error)) (rows []map[string]any, _ lab.Findings) {
	t.Helper()
	var b bytes.Buffer
	table := output.NewTable(&b, output.JSON, columns)
	found, err := study(table)
	require.NoError(t, errors.Join(err, table.Close()))
	require.NoError(t, json.Unmarshal(b.Bytes(), &rows))
	for _, row := range rows {
		require.Len(t, row, len(columns))
	}
	return rows, found
}

func drawn(t *testing.T, found lab.Findings) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "p.svg")
	require.NoError(t, picture.Save(path, found.Picture()))
	svg, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(svg)
}

func column(rows []map[string]any, name string) (cells []any) {
	for _, row := range rows {
		cells = append(cells, row[name])
	}
	return cells
}

func TestPrecisionMeasuresErrorFromTheTruePrice(t *testing.T) {
	high, low := europeanCase, europeanCase
	high.Truth.Price += 0.3
	low.Truth.Price -= 0.4
	rows, found := tabulated(t, lab.PrecisionColumns, func(table *output.Table) (lab.Findings, error) {
		return planOf(validate.ClosedForm{}).Precision(t.Context(), []bench.Case{high, low}, table)
	})
	require.Len(t, rows, 1)
	assert.InDelta(t, math.Sqrt((0.09+0.16)/2), rows[0]["rms_error"], 1e-9)
	assert.InDelta(t, 0.4, rows[0]["worst_error"], 1e-9)
	assert.Equal(t, 1e-4, rows[0]["tol"], "a millionth of the spot")
	assert.Nil(t, rows[0]["steps"])
	assert.Equal(t, rows[0]["rms_error"], found.Curves[0].Points[0].RMS)
}

func TestPrecisionPairsStepsWithNodesAndObservesTheOrder(t *testing.T) {
	p := planOf(solvers.PDE{LCP: lcp.Auto{}, Scheme: pde.Implicit{}}, solvers.Binomial{})
	p.Steps, p.Nodes = []int{20, 40}, []int{400}
	var progress [][2]int
	p.Progress = func(done, total int) { progress = append(progress, [2]int{done, total}) }
	rows, found := tabulated(t, lab.PrecisionColumns, func(table *output.Table) (lab.Findings, error) {
		return p.Precision(t.Context(), []bench.Case{europeanCase}, table)
	})
	assert.Equal(t, []any{"implicit", "implicit", "", ""}, column(rows, "scheme"))
	var meshes [][2]int
	for _, point := range found.Points {
		meshes = append(meshes, [2]int{point.Settings.Steps, point.Settings.Nodes})
	}
	assert.Equal(t, [][2]int{{20, 400}, {40, 400}, {20, 0}, {40, 0}}, meshes)
	assert.Nil(t, rows[0]["order"])
	assert.InDelta(t, 1, rows[1]["order"], 0.1, "implicit Euler is of first order")
	assert.Contains(t, drawn(t, found), "pde, implicit, fixed mesh")
	assert.Equal(t, [][2]int{{0, 4}, {2, 4}}, progress)
}

func TestPrecisionShowsWhatAMethodCannotPrice(t *testing.T) {
	stochastic := europeanCase
	stochastic.Name, stochastic.Problem = "row 7", underHeston(european)
	p := planOf(solvers.Binomial{})
	p.Steps = []int{20}
	for name, cases := range map[string][]bench.Case{"binomial (1 failed)": {europeanCase, stochastic}, "binomial (all failed)": {stochastic}} {
		rows, found := tabulated(t, lab.PrecisionColumns, func(table *output.Table) (lab.Findings, error) {
			return p.Precision(t.Context(), cases, table)
		})
		found.Curves = append(found.Curves, bench.Curve{Points: []bench.Point{{Priced: 1, RMS: 1, Time: time.Second}}}) // so that there is something to draw
		assert.Contains(t, drawn(t, found), name)
		assert.Equal(t, 1.0, rows[0]["failed"])
		assert.Contains(t, rows[0]["message"], "row 7: ")
		assert.Equal(t, len(cases) == 1, rows[0]["microseconds"] == nil)
	}
}

func TestRelaxationTriesEachFactorAndThenTheAutomaticOne(t *testing.T) {
	p := planOf(usualPDE)
	p.Omegas, p.Steps, p.Nodes = []float64{1.4, 1}, []int{8}, []int{100}
	rows, found := tabulated(t, lab.RelaxationColumns, func(table *output.Table) (lab.Findings, error) {
		return p.Relaxation(t.Context(), []bench.Case{americanCase}, table)
	})
	assert.Equal(t, []any{"fixed", "fixed", "automatic"}, column(rows, "choice"))
	assert.Equal(t, []any{1.0, 1.4}, column(rows, "omega")[:2])
	assert.InDelta(t, 1.5, rows[2]["omega"], 0.5, "SOR's best factor is between 1 and 2")
	for _, row := range rows[1:] {
		assert.Less(t, row["iterations"], rows[0]["iterations"], "over-relaxation beats Gauss-Seidel")
		assert.InDelta(t, rows[0]["rms_error"], row["rms_error"], 1e-5, "ω does not change the solution")
	}
	automatic := rows[2]["iterations_per_solve"].(float64)
	assert.Equal(t, []picture.Point{{X: 1, Y: automatic}, {X: 1.4, Y: automatic}}, found.Chart.Series[1].Points)

	_, err := p.Relaxation(t.Context(), []bench.Case{europeanCase}, output.NewTable(io.Discard, output.CSV, lab.RelaxationColumns))
	assert.ErrorContains(t, err, "PSOR has nothing to solve")
}

func TestStagesChargeTimeToTheStageThatTookIt(t *testing.T) {
	const pause = 10 * time.Millisecond
	pipe := lab.Pipeline{
		Read: func(context.Context) ([]input.Row, error) {
			time.Sleep(pause)
			return []input.Row{{Problem: american}, {Err: errors.New("a bad row")}}, nil
		},
		Price: input.Price,
		Write: func([]input.Row, []solvers.Result) error {
			time.Sleep(2 * pause)
			return nil
		},
	}
	p := planOf(usualPDE)
	rows, found := tabulated(t, lab.StageColumns, func(table *output.Table) (lab.Findings, error) { return p.Stages(t.Context(), pipe, table) })
	require.Equal(t, []any{"input", "mesh", "assembly", "sweeps", "extrapolation", "output", "other", "total"}, column(rows, "stage"))
	assert.GreaterOrEqual(t, rows[0]["microseconds"], 5e3, "the pause is shared by two contracts")
	assert.GreaterOrEqual(t, rows[5]["microseconds"], 1e4)
	for _, row := range rows[:7] {
		assert.GreaterOrEqual(t, row["share"], 0.0, "no time is counted twice")
		assert.Nil(t, row["failed"])
	}
	assert.Equal(t, []any{1.0, 1.0, "a bad row"}, []any{rows[7]["share"], rows[7]["failed"], rows[7]["message"]})
	assert.Equal(t, 1, found.Points[0].Failed)

	p.Options.Limit = time.Nanosecond
	_, err := p.Stages(t.Context(), pipe, output.NewTable(io.Discard, output.CSV, lab.StageColumns))
	assert.ErrorContains(t, err, "over the time limit of 1ns")
}

func underHeston(p solvers.Problem) solvers.Problem {
	p.Market.Vol = market.HestonVol(market.Heston{V0: 0.04, Kappa: 2, Theta: 0.04, Xi: 0.3, Rho: -0.5})
	return p
}

func TestPruneKeepsWhatAppliesToSomeRow(t *testing.T) {
	split := solvers.PDE{LCP: lcp.Auto{}, ADI: adi.Schemes()[0]}
	direct := solvers.PDE{LCP: lcp.BrennanSchwartz{}, ADI: split.ADI}
	plain, stochastic, bad := input.Row{Problem: european}, input.Row{Problem: underHeston(european)}, input.Row{Err: errors.New("bad")}
	for name, c := range map[string]struct {
		rows    []input.Row
		dropped []string
	}{
		"flat":       {[]input.Row{plain}, []string{split.ADI.Name()}},
		"stochastic": {[]input.Row{stochastic, bad}, []string{usualPDE.Scheme.Name(), "brennan-schwartz", "binomial"}},
		"mixed":      {[]input.Row{plain, stochastic}, nil},
	} {
		p := planOf(usualPDE, split, direct, solvers.Binomial{})
		p.SchemesChosen, p.AllSchemes = true, true
		dropped, err := p.Prune(t.Context(), c.rows)
		require.NoError(t, err, name)
		assert.Equal(t, c.dropped, dropped, name)
	}
	_, err := planOf(split).Prune(t.Context(), []input.Row{plain})
	assert.ErrorContains(t, err, "is for a stochastic volatility, which no row has")
}

func TestATruePriceIsTheExpectedOneOrElseComputed(t *testing.T) {
	given, err := lab.CaseOf(t.Context(), &input.Row{Index: 1, Problem: european, Expected: 9, Accuracy: 0.5, HasExpected: true})
	require.NoError(t, err)
	assert.Equal(t, validate.Quote{Price: 9, Accuracy: 0.5}, given.Truth)
	computed, err := lab.CaseOf(t.Context(), &input.Row{Index: 2, Problem: european})
	require.NoError(t, err)
	assert.InDelta(t, europeanCase.Truth.Price, computed.Truth.Price, 1e-8)
	assert.Equal(t, "row 2", computed.Name)
	assert.Equal(t, "true prices: 1 from expected, 1 from "+computed.Source+"; good to 3.5e-01 RMS", lab.Provenance([]bench.Case{given, computed}))

	_, err = lab.CaseOf(t.Context(), &input.Row{Index: 3})
	assert.ErrorContains(t, err, "row 3: no true price")
}

func TestTheBuiltInBookHas64ContractsWithTruePrices(t *testing.T) {
	lines := strings.Split(strings.TrimSpace(string(lab.Book())), "\n")
	assert.Len(t, lines, 1+64)
	assert.Contains(t, lines[0], "expected")
}
