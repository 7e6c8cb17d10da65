package cli_test

import (
	"encoding/json"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde"
)

const benchBook = `type,spot,strike,expiry,rate,yield,vol,barrier_type,barrier
put,100,100,1,0.05,0.01,0.3,down-in,90
call,100,95,0.5,0.02,0.06,0.25,,
`

// benchOnce runs the bench command with one repeat, on stdin if there is any.
func benchOnce(t *testing.T, stdin, flags string, more ...string) transcript {
	args := slices.Concat([]string{"bench", "--repeats", "1"}, strings.Fields(flags), more)
	if stdin != "" {
		args = append(args, "-")
	}
	return tripline(t, stdin, args...)
}

func TestBenchComparesTheUsualMethodsAndDrawsThem(t *testing.T) {
	plot := filepath.Join(t.TempDir(), "p.svg")
	s := benchOnce(t, benchBook, "--plot", plot)
	table := s.succeeded(t)
	assert.Contains(t, s.stderr, "true prices: 2 from quadrature")
	assert.True(t, strings.HasPrefix(table,
		"method,lcp,scheme,tol,steps,nodes,rms_error,worst_error,order,microseconds,node_steps,iterations,allocations,failed,inexact,message\n"))
	var methods []string
	for _, row := range csvRows(t, table) {
		methods = append(methods, row["method"])
		assert.LessOrEqual(t, row.number(t, "rms_error"), row.number(t, "worst_error"))
		if row["tol"] != "" {
			assert.Less(t, row.number(t, "worst_error"), row.number(t, "tol"), row)
		}
	}
	assert.Equal(t, []string{"pde", "binomial", "trinomial", "quadrature"}, slices.Compact(methods))
	assert.Contains(t, contentOf(t, plot), "pde, by tolerance")
}

func TestBenchObservesEachSchemesOrder(t *testing.T) {
	s := benchOnce(t, "", "--scheme all --steps 32,64")
	rows := csvRows(t, s.succeeded(t))
	assert.Contains(t, s.stderr, "64 from expected")
	require.Len(t, rows, 2*len(pde.Schemes()))
	for i, scheme := range pde.Schemes() {
		coarse, fine := rows[2*i], rows[2*i+1]
		assert.Equal(t, scheme.Name(), fine["scheme"])
		assert.Empty(t, coarse["order"])
		assert.InDelta(t, scheme.Order(), fine.number(t, "order"), 0.15, scheme.Name())
		assert.InDelta(t, 4, fine.number(t, "node_steps")/coarse.number(t, "node_steps"), 0.1)
	}
}

func TestBenchSolversAgreeOnAMesh(t *testing.T) {
	var rows []struct {
		LCP                      string
		RMS                      float64 `json:"rms_error"`
		Steps, Nodes, Iterations float64
	}
	require.NoError(t, json.Unmarshal([]byte(benchOnce(t, benchBook, "--lcp auto,all --steps 16 --nodes 128 --format json").succeeded(t)), &rows))
	require.Len(t, rows, len(lcp.Solvers()))
	for i, row := range rows {
		assert.Equal(t, lcp.Solvers()[i].Name(), row.LCP)
		assert.Equal(t, [2]float64{16, 129}, [2]float64{row.Steps, row.Nodes})
		assert.InDelta(t, rows[0].RMS, row.RMS, 1e-6)
		assert.Equal(t, row.LCP == "psor", row.Iterations > 5*rows[0].Iterations, row.LCP)
	}
}

func TestBenchReportsWhatItCannotPrice(t *testing.T) {
	const twoBoundaries = benchBook + "put,80,100,2,-0.03,-0.05,0.1,,\n"
	s := benchOnce(t, twoBoundaries, "--lcp brennan-schwartz,policy --steps 32")
	assert.Equal(t, 1, s.status)
	rows := csvRows(t, s.stdout)
	assert.Equal(t, []string{"1", "0"}, []string{rows[0]["failed"], rows[1]["failed"]})
	assert.Regexp(t, "^row 3: .*assumption", rows[0]["message"])
	assert.Contains(t, s.stderr, "1 from pde, 2 from quadrature")

	rows = csvRows(t, benchOnce(t, twoBoundaries, "--tol 0.01").succeeded(t))
	unasked := rows[len(rows)-1]
	assert.Equal(t, []string{"quadrature", "1"}, []string{unasked["method"], unasked["failed"]})

	s = benchOnce(t, benchBook+"put,-1,100,1,0,0,0.2,,\n", "--method pde --steps 16")
	assert.Equal(t, 1, s.status)
	assert.Regexp(t, "leaving out 1 of 3 rows; the first is row 3.*spot", s.stderr)
	assert.Len(t, csvRows(t, s.stdout), 1)
}

func TestBenchTrustsTheExpectedColumn(t *testing.T) {
	const book = "type,exercise,spot,strike,expiry,rate,vol,expected\ncall,european,100,100,1,0,0.2,8\n"
	rows := csvRows(t, benchOnce(t, book, "--method closed-form").succeeded(t))
	assert.InDelta(t, 8-100*math.Erf(0.1/math.Sqrt2), rows[0].number(t, "rms_error"), 1e-12)

	s := benchOnce(t, book, "--study relaxation")
	assert.Equal(t, 2, s.status)
	assert.Contains(t, s.stderr, "PSOR has nothing to solve")
}

func TestBenchRelaxationFavoursTheAutomaticChoice(t *testing.T) {
	plot := filepath.Join(t.TempDir(), "r.svg")
	rows := csvRows(t, benchOnce(t, benchBook, "--study relaxation --omega 1.9,1,1.35 --plot", plot).succeeded(t))
	require.Len(t, rows, 4)
	var omegas []string
	var sweeps []float64
	for _, row := range rows {
		omegas, sweeps = append(omegas, row["omega"]), append(sweeps, row.number(t, "iterations_per_solve"))
		assert.InDelta(t, rows[0].number(t, "rms_error"), row.number(t, "rms_error"), 1e-8)
	}
	assert.Equal(t, []string{"1", "1.35", "1.9"}, omegas[:3])
	assert.Equal(t, "automatic", rows[3]["choice"])
	assert.InDelta(t, 1.35, rows[3].number(t, "omega"), 0.25)
	assert.Less(t, sweeps[1], min(sweeps[0], sweeps[2]))
	assert.Less(t, sweeps[3], sweeps[1])
	assert.Contains(t, contentOf(t, plot), "automatic")
}

func TestBenchStagesAddUp(t *testing.T) {
	s := benchOnce(t, benchBook+"put,-1,100,1,0,0,0.2,,\n", "--study stages")
	assert.Equal(t, 1, s.status)
	rows := csvRows(t, s.stdout)
	var stages []string
	var shares float64
	for _, row := range rows {
		stages, shares = append(stages, row["stage"]), shares+row.number(t, "share")
	}
	require.Equal(t, []string{"input", "mesh", "assembly", "sweeps", "extrapolation", "output", "other", "total"}, stages)
	assert.InDelta(t, 2, shares, 1e-9, "the parts and the total")
	assert.Equal(t, "1", rows[7]["failed"])
}

func TestBenchRefusesBadUsage(t *testing.T) {
	for flags, complaint := range map[string]string{
		"--lcp psr":                       "did you mean psor?",
		"--steps 16,1.5":                  `"1.5" is not a whole number`,
		"--tol 1e-3,nan":                  `"nan" is not a positive number`,
		"--study relaxation --omega 2":    "not below 2",
		"--omega 1.5":                     "--omega does not apply to --study precision",
		"--study stages --plot x.svg":     "--plot does not apply",
		"--method binomial --scheme bdf2": "--scheme does not apply to --method binomial",
		"--steps 8,16 --nodes 16,32,64":   "as many of each",
		"--repeats 0":                     "--repeats",
		"--workers -1":                    "--workers",
		"--time-limit 0s":                 "--time-limit",
		"--plot x.gif":                    ".svg or .png",
		"--plot x.svg -o x.svg":           "same file",
		"missing.csv":                     "missing.csv",
		"a.csv b.csv":                     "was given 2",
	} {
		s := benchOnce(t, "", flags)
		assert.Equal(t, 2, s.status, flags)
		assert.Contains(t, s.stderr, complaint, flags)
		assert.Empty(t, s.stdout, flags)
	}
}

// linesOf returns a column's values, less those that repeat the one above.
func linesOf(t *testing.T, table, column string) (lines []string) {
	for _, row := range csvRows(t, table) {
		lines = append(lines, row[column])
	}
	return slices.Compact(lines)
}

func TestBenchHoldsEachModelAgainstItsFormula(t *testing.T) {
	const (
		book   = "type,exercise,strike,expiry\nput,european,100,0.5\n"
		heston = "heston: {v0: 0.04, kappa: 2, theta: 0.05, xi: 0.4, rho: -0.6}\n"
		merton = "jumps: {intensity: 0.5, mean: -0.1, vol: 0.15}\n"
		kou    = "jumps: {intensity: 1, up_probability: 0.3, up_mean: 0.05, down_mean: 0.08}\n"
	)
	for _, model := range []string{heston, heston + merton, "vol: 0.2\n" + merton, "vol: 0.2\n" + kou} {
		s := benchOnce(t, book, "--market", saved(t, "m.yaml", "spot: 100\nrate: 4%\n"+model))
		rows := csvRows(t, s.succeeded(t))
		assert.Contains(t, s.stderr, "1 from closed-form", model)
		assert.Contains(t, s.stderr, "no row: binomial, trinomial, quadrature", model)
		assert.InDelta(t, 2, rows[2].number(t, "order"), 0.3, model)
		last := rows[len(rows)-1]
		assert.Equal(t, "pde", last["method"], model)
		assert.Less(t, last.number(t, "worst_error"), last.number(t, "tol"), model)
	}
}

func TestBenchDoesNotHoldASolveAgainstItself(t *testing.T) {
	smile := saved(t, "m.yaml", "spot: 100\nrate: 4%\nimplied_vols: [[1, 80, 0.26], [1, 100, 0.22], [1, 120, 0.2]]")
	s := benchOnce(t, "type,strike,expiry\nput,100,0.5\n", "--method pde --market", smile)
	assert.Contains(t, s.stderr, "1 from pde")
	assert.Equal(t, []string{"", "0.0001", "1e-05"}, linesOf(t, s.succeeded(t), "tol"))
}

func TestBenchChoosesWhatAppliesToASecondFactor(t *testing.T) {
	const book = "type,exercise,spot,strike,expiry,rate,heston_v0,heston_kappa,heston_theta,heston_xi,heston_rho\n" +
		"put,american,100,100,1,0.04,0.04,2,0.05,0.4,-0.6\n"
	schemes := benchOnce(t, strings.Replace(book, "american", "european", 1), "--scheme all").succeeded(t)
	assert.Equal(t, []string{"modified-craig-sneyd", "hundsdorfer-verwer", "douglas"}, linesOf(t, schemes, "scheme"))

	s := benchOnce(t, book, "--lcp all")
	assert.Contains(t, s.stderr, "no row: brennan-schwartz, double-sweep")
	assert.Equal(t, []string{"auto", "psor", "policy", "penalty"}, linesOf(t, s.succeeded(t), "lcp"))
	rows := csvRows(t, s.stdout)
	require.Len(t, rows, 8)
	for i, row := range rows {
		assert.Equal(t, rows[i%2]["nodes"], row["nodes"])
		assert.Less(t, row.number(t, "rms_error"), 0.05, row)
	}
	assert.InDelta(t, rows[3].number(t, "rms_error"), rows[5].number(t, "rms_error"), 1e-6, "the unsplit solvers agree")

	s = benchOnce(t, book, "--lcp double-sweep")
	assert.Equal(t, 2, s.status)
	assert.Contains(t, s.stderr, "--lcp double-sweep is not for a stochastic volatility")
	assert.Empty(t, s.stdout)
}
