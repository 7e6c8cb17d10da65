package examples_test

import (
	"bytes"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/examples"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

func readExample(t testing.TB, name string) read.Row {
	t.Helper()
	source, err := examples.FS.ReadFile(name)
	require.NoError(t, err)
	require.True(t, bytes.HasPrefix(source, []byte("# ")), "the first line says what it is")
	f, err := clausefile.Read(bytes.NewReader(source))
	require.NoError(t, err)
	rows, _, err := f.Evaluate(read.Options{})
	require.NoError(t, err)
	require.True(t, rows[0].HasExpected)
	return rows[0]
}

func TestEachMethodGivesTheExpectedPrice(t *testing.T) {
	names, err := fs.Glob(examples.FS, "*.yaml")
	require.NoError(t, err)
	for _, name := range names {
		for _, s := range []solvers.Settings{
			{Method: solvers.PDE{}}, {Method: solvers.Trinomial{}, Steps: 2000}, {Method: solvers.MonteCarlo{Paths: 2000}},
		} {
			t.Run(name+"/"+s.Method.Name(), func(t *testing.T) {
				if testing.Short() && strings.Contains(name, "convertible") {
					t.Skip("it takes seconds")
				}
				row := readExample(t, name)
				r, err := solvers.Price(t.Context(), row.Contract, row.Market, s)
				if slices.Contains(refusals[s.Method.Name()], strings.TrimSuffix(name, ".yaml")) {
					assert.ErrorIs(t, err, solvers.ErrNotApplicable)
					return
				}
				require.NoError(t, err)
				assert.Equal(t, solvers.OK, r.Status)
				assert.InDelta(t, row.Expected, r.Price, r.Error+row.Accuracy)
			})
		}
	}
}

func TestMemoryAndChoicesUnderHestonAgreeWithSimulation(t *testing.T) {
	for _, name := range []string{"phoenix", "reset-warrant", "lookback", "snowball", "swing", "american-asian"} {
		row := readExample(t, name+".yaml")
		row.Market.Vol = market.HestonVol(market.Heston{V0: 0.05, Kappa: 1.5, Theta: 0.06, Xi: 0.5, Rho: -0.6})
		got, err := solvers.Price(t.Context(), row.Contract, row.Market, solvers.Settings{Method: solvers.PDE{}, Tolerance: 0.05})
		require.NoError(t, err, name)
		want, err := solvers.Price(t.Context(), row.Contract, row.Market, solvers.Settings{Method: solvers.MonteCarlo{Paths: 10000}})
		require.NoError(t, err, name)
		if assert.InDelta(t, want.Price, got.Price, want.Error+got.Error, name); testing.Short() {
			return
		}
	}
}

var refusals = map[string][]string{
	"pde": {"moving-average-knock-in", "soft-call-convertible", "worst-of-step-down", "relative-tsr-award"},
	"trinomial": {
		"moving-average-knock-in", "soft-call-convertible", "tarf", "shout", "lookback", "american-asian", "employee-option",
		"make-whole-convertible",
		"worst-of-step-down", "callable-worst-of", "outside-knock-in", "relative-tsr-award",
	},
}

// BenchmarkExamples prices each at the default tolerance, on one core.
func BenchmarkExamples(b *testing.B) {
	names, err := fs.Glob(examples.FS, "*.yaml")
	require.NoError(b, err)
	for _, name := range names {
		b.Run(strings.TrimSuffix(name, ".yaml"), func(b *testing.B) {
			row := readExample(b, name)
			b.ReportAllocs()
			for b.Loop() {
				_, err := solvers.Price(b.Context(), row.Contract, row.Market, solvers.Settings{Workers: 1})
				require.NoError(b, err)
			}
		})
	}
}

// The examples with memory, choices or several assets have their truth in internal/corpus.
func TestExpectedPricesAreTrue(t *testing.T) {
	for name, truth := range map[string]func() float64{
		"knock-in-knock-out": knockInKnockOut, "reset-warrant": resetWarrant, "range-accrual": rangeAccrual,
		"autocallable": autocallable, "convertible": convertible, "make-whole-convertible": makeWholeConvertible,
	} {
		row := readExample(t, name+".yaml")
		assert.InDelta(t, row.Expected, truth(), row.Accuracy, name)
	}
	for _, name := range []string{"knock-in-call", "knock-in-put", "chained-knock-in", "partial-knock-in"} {
		row := readExample(t, name+".yaml")
		r, err := solvers.Price(t.Context(), row.Contract, row.Market,
			solvers.Settings{Method: validate.Quadrature{}, Tolerance: 1e-6})
		require.NoError(t, err, name)
		assert.InDelta(t, row.Expected, r.Price, r.Error+row.Accuracy, name)
	}
}
