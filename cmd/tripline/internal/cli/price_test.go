package cli_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

const (
	putColumns = "id,type,spot,strike,expiry,rate,vol\n"
	putTerms   = ",put,100,100,1,5%,30%\n"
	onePut     = putColumns + "a" + putTerms
)

// priceOfPut prices onePut through the library.
func priceOfPut(t *testing.T, s solvers.Settings) solvers.Result {
	r, err := solvers.Price(t.Context(), products.American(products.Put(100), 1), market.BlackScholes(100, 0.05, 0, 0.3), s)
	require.NoError(t, err)
	return r
}

func TestPricesAreTheTrueOnesInInputOrder(t *testing.T) {
	file := string(reference.Book("papers"))
	s := tripline(t, file, "price", "-")
	want, got := csvRows(t, file), csvRows(t, s.succeeded(t))
	require.Len(t, got, len(want))
	for i, row := range want {
		assert.Equal(t, row["id"], got[i]["id"])
		assert.InDelta(t, row.number(t, "expected"), got[i].number(t, "price"), 1e-6*row.number(t, "spot")+row.number(t, "accuracy"), row["id"])
	}
	assert.True(t, strings.HasPrefix(s.stdout, "id,price,error,status,message\n"))
	assert.Equal(t, 1, strings.Count(s.stderr, "\n"), "one notice of the ignored columns")
}

func TestPricesDependOnNeitherOrderNorWorkers(t *testing.T) {
	lines := slices.Collect(strings.Lines(string(reference.Book("knockin"))))[:200]
	forwards := csvRows(t, tripline(t, strings.Join(lines, ""), "price", "-", "--workers", "1").succeeded(t))
	slices.Reverse(lines[1:])
	backwards := csvRows(t, tripline(t, strings.Join(lines, ""), "price", "-", "--workers", "5").succeeded(t))
	slices.Reverse(backwards)
	assert.Equal(t, forwards, backwards)
}

func TestFlagsReachTheSolver(t *testing.T) {
	all := map[string]solvers.Settings{
		"--tol 1e-2":                   {Tolerance: 1e-2},
		"--kernel go":                  {Method: solvers.PDE{Portable: true}},
		"--method Binomial --steps 50": {Method: solvers.Binomial{}, Steps: 50},
		"--method trinomial --steps 9 --kernel go": {Method: solvers.Trinomial{Portable: true}, Steps: 9},
	}
	const mesh = " --steps 16 --nodes 64"
	for _, solver := range lcp.Solvers() {
		all["--lcp "+solver.Name()+mesh] = solvers.Settings{Method: solvers.PDE{LCP: solver}, Steps: 16, Nodes: 64}
	}
	for _, scheme := range pde.Schemes() {
		all["--scheme "+scheme.Name()+mesh] = solvers.Settings{Method: solvers.PDE{Scheme: scheme}, Steps: 16, Nodes: 64}
	}
	for _, method := range validate.Methods() {
		all["--tol 0.5 --method "+method.Name()] = solvers.Settings{Method: method, Tolerance: 0.5}
	}
	for flags, settings := range all {
		row := csvRows(t, tripline(t, onePut, strings.Fields("price - "+flags)...).stdout)[0]
		want, err := solvers.Price(t.Context(), products.American(products.Put(100), 1), market.BlackScholes(100, 0.05, 0, 0.3), settings)
		if assert.Equal(t, want.Status.String(), row["status"], flags) && err == nil {
			assert.Equal(t, want.Price, row.number(t, "price"), flags)
		}
	}
}

func TestGreeksInJSON(t *testing.T) {
	r := priceOfPut(t, solvers.Settings{Greeks: true})
	g := r.Greeks
	e := r.GreekErrors
	want, err := json.Marshal([]map[string]any{{
		"id": "a", "price": r.Price, "error": r.Error, "status": "ok", "message": "",
		"delta": g.Delta, "gamma": g.Gamma, "theta": g.Theta, "vega": g.Vega, "rho": g.Rho,
		"delta_error": e.Delta, "gamma_error": e.Gamma, "theta_error": e.Theta, "vega_error": e.Vega, "rho_error": e.Rho,
	}})
	require.NoError(t, err)
	assert.JSONEq(t, string(want), tripline(t, onePut, "price", "-", "--greeks", "--format", "json").succeeded(t))
}

func TestGreeksLeaveTheOtherColumnsInPlace(t *testing.T) {
	file := tripline(t, onePut, "price", "-", "--greeks").succeeded(t)
	assert.True(t, strings.HasPrefix(file, "id,price,error,status,message,delta,gamma,theta,vega,rho,delta_error,gamma_error,theta_error,vega_error,rho_error\n"), file)
	assert.Equal(t, priceOfPut(t, solvers.Settings{Greeks: true}).Greeks.Rho, csvRows(t, file)[0].number(t, "rho"))
}

// Under strong drift, the ω that is best in theory keeps errors alive.
func TestPSORPricesAtLowVolatility(t *testing.T) {
	const book = "type,spot,strike,expiry,rate,vol,barrier_type,barrier\ncall,100,100,1,10%,2%,up-in,111\n"
	by := func(solver, steps string) float64 {
		s := tripline(t, book, "price", "-", "--lcp", solver, "--steps", steps, "--nodes", "320")
		return csvRows(t, s.succeeded(t))[0].number(t, "price")
	}
	for _, steps := range []string{"8", "16", "32"} {
		assert.InDelta(t, by("policy", steps), by("psor", steps), 1e-6, steps)
	}
}

func TestABadRowGivesStatus1AndTheRestArePriced(t *testing.T) {
	s := tripline(t, onePut+"b,put,100,100,1,5%,30\nc"+putTerms, "price", "-")
	rows := csvRows(t, s.stdout)
	require.Len(t, rows, 3)
	assert.Equal(t, 1, s.status)
	assert.Equal(t, csvRow{
		"id": "b", "price": "", "error": "", "status": "failed",
		"message": "row 2 (line 3), column vol: 30 with no percent sign is ambiguous: write 30% or 0.3, or 3000% if that is meant",
	}, rows[1])
	assert.Equal(t, priceOfPut(t, solvers.Settings{}).Price, rows[2].number(t, "price"))
	assert.Contains(t, s.stderr, "1 of 3 rows failed")
}

func TestAnInexactRowGivesStatus1(t *testing.T) {
	s := tripline(t, onePut, "price", "-", "--method", "quadrature", "--tol", "1e-18")
	assert.Equal(t, 1, s.status)
	assert.Equal(t, "inexact", csvRows(t, s.stdout)[0]["status"])
	assert.Contains(t, s.stderr, "did not reach the tolerance")
}

func TestABookWithNoRows(t *testing.T) {
	s := tripline(t, putColumns, "price", "-", "--format", "json")
	assert.JSONEq(t, "[]", s.succeeded(t))
	assert.Contains(t, s.stderr, "no rows")
}

func TestInputFlags(t *testing.T) {
	want := tripline(t, onePut, "price", "-").succeeded(t)
	const file = "id;type;spot;strike;expiry;rate\na;put;100,000;100;01/02/2028;5%\n"
	assert.Equal(t, want, tripline(t, file, strings.Fields("price - --today 2027-02-01 --date-order dmy --decimal comma --set vol=30%")...).succeeded(t))

	swept := csvRows(t, tripline(t, onePut, "price", "-", "--set", "vol=20%:40%:10%").succeeded(t))
	require.Len(t, swept, 3)
	assert.Equal(t, "a vol=30%", swept[1]["id"])
	assert.Equal(t, csvRows(t, want)[0]["price"], swept[1]["price"])
}

func TestOutputFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, format := range []string{"csv", "tsv", "json"} {
		require.NoError(t, os.WriteFile("prices."+format, []byte("old"), 0o666))
		assert.Empty(t, tripline(t, onePut, "price", "-", "-o", "prices."+format).succeeded(t))
		assert.Equal(t, tripline(t, onePut, "price", "-", "--format", format).succeeded(t), contentOf(t, "prices."+format))
	}
	tripline(t, onePut, "price", "-", "-o", "prices.xlsx").succeeded(t)
	workbook, err := excelize.OpenFile("prices.xlsx")
	require.NoError(t, err)
	price, err := workbook.GetCellValue("Sheet1", "B2", excelize.Options{RawCellValue: true})
	require.NoError(t, err)
	assert.InEpsilon(t, priceOfPut(t, solvers.Settings{}).Price, csvRow{"price": price}.number(t, "price"), 1e-14, "a spreadsheet reads 15 digits")

	files, err := filepath.Glob("*")
	require.NoError(t, err)
	assert.Len(t, files, 4, "no partial file is left")
}

func TestOutputNeverReplacesTheInput(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("book.csv", []byte(onePut), 0o666))
	s := tripline(t, "", "price", "book.csv", "-o", "./book.csv")
	assert.Equal(t, 2, s.status)
	assert.Equal(t, onePut, contentOf(t, "book.csv"))
}

func TestMessagesAreSafeForATerminal(t *testing.T) {
	s := tripline(t, "", "price", "\x1b[2Jbook.csv")
	assert.Contains(t, s.stderr, `\x1b[2Jbook.csv`)
}
