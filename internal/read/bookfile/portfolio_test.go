package bookfile_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/bookfile"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/solvers"
)

const (
	onePayoff = "expiry: 1y\nstates: {live: {payoff: 'max(K - S, 0)'}}\n"
	smile     = "params: {K: 100}\nmarket: {spot: 100, rate: 3%, implied_vols: quotes.csv}\n" + onePayoff
	quotes    = "expiry,strike,vol\n1y,80,25%\n1y,100,20%\n1y,120,18%\n"
)

var clauseFiles = map[string]string{
	"put.yaml": "params: {K: 100}\nmarket: {spot: 100, rate: 3%, vol: 20%}\nexpected: 6.458\nquote: 7\n" + onePayoff,
	"note.yaml": `params: {coupon: 2, B: 65, T: 1y, yeild: 0, barrier: 90, qty: 1, notice_days: 3}
market: {spot: 100, rate: 3%, vol: 30%}
valuation_date: 2026-12-21
expiry: 2y
variables: {owed: 0}
states:
  waiting: {triggers: [{down: barrier, window: [0, T], then: live}]}
  live: {payoff: "qty * (max(B - S, 0) + coupon + owed + yeild + notice_days)"}
`,
	"heston.yaml": "params: {K: 100}\nmarket: {spot: 100, rate: 3%, heston: {v0: 0.04, kappa: 1, theta: 0.04, xi: 0.3, rho: -0.5}}\n" + onePayoff,
	"two.yaml": "params: {K: 100}\nunderlying: min(A, C)\n" +
		"market: {rate: 3%, assets: {A: {spot: 100, vol: 20%}, C: {spot: 100, vol: 30%}}, correlation: 0.5}\n" + onePayoff,
	"idle.yaml":   "market: {spot: 100, rate: 3%, vol: 20%}\nexpiry: 1y\nstates: {live: {payoff: S, recovery: 1}}\n",
	"broken.yaml": "expiry: 1y\n",
	"smile.yaml":  smile, "quotes.csv": quotes, "sub/smile.yaml": smile, "sub/quotes.csv": quotes,
	"other/smile.yaml": smile, "other/quotes.csv": strings.ReplaceAll(quotes, "20%", "21%"),
}

// inFolder returns the options of a book that lies beside clauseFiles, with values of --set.
func inFolder(t testing.TB, set ...string) read.Options {
	o := read.Options{Folder: t.TempDir(), Set: overrides(set)}
	for name, source := range clauseFiles {
		path := filepath.Join(o.Folder, name)
		require.NoError(t, errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(source), 0o600)))
	}
	return o
}

func overrides(set []string) (all []read.Override) {
	for _, flag := range set {
		name, values, _ := strings.Cut(flag, "=")
		all = append(all, read.Override{Name: name, Values: strings.Split(values, "|")})
	}
	return all
}

// assertAlone checks that a row is what its clause file gives on its own, with values of --set.
func assertAlone(t *testing.T, row read.Row, name string, set ...string) {
	t.Helper()
	require.NoError(t, row.Err)
	f, err := clausefile.Read(strings.NewReader(clauseFiles[name]))
	require.NoError(t, err)
	alone, _, err := f.Evaluate(read.Options{Set: overrides(set)})
	require.NoError(t, err)
	assert.EqualExportedValues(t, alone[0].Market, row.Market)
	assert.Equal(t, alone[0].Written, row.Written)
	assert.Equal(t, alone[0].Today, row.Today)
	results := solvers.PriceAll(t.Context(), []solvers.Problem{alone[0].Problem, row.Problem}, solvers.Settings{Tolerance: 0.05, Workers: 1})
	require.NoError(t, results[0].Err)
	assert.Equal(t, results[0].Price, results[1].Price)
}

func TestCellsSetWhatFlagsWould(t *testing.T) {
	o := inFolder(t)
	for book, want := range map[string]string{
		"id,clause,quantity\na,put.yaml,3":                       "put.yaml",
		"clause\nput.yaml":                                       "put.yaml",
		"clause,K,vol,spot\nput.yaml,,n/a,-":                     "put.yaml",
		"clause,K,strike,rebate,type\nput.yaml,90,0,none,":       "put.yaml K=90",
		"clause,k,S,sigma,r,q,maturity\nput.yaml,90,95,.3,0,0,2": "put.yaml K=90 spot=95 vol=0.3 rate=0 expiry=2",
		"clause,Underlying Price,days to expiry\nput.yaml,95,73": "put.yaml spot=95 expiry=73d",
		"clause,underlying,kind,time\nput.yaml,SPX,note,noon":    "put.yaml",
		"clause,underlying,iv\nput.yaml,95,25%":                  "put.yaml spot=95 vol=25%",
		"clause,theta,correlation\nput.yaml,-3,":                 "put.yaml",
		"clause,Vol (%),K\nput.yaml,22.5,0.9 * 100":              "put.yaml vol=22.5% K=90",
		"id,clause,vol,K\n,,%,\na,put.yaml,22.5,90":              "put.yaml vol=22.5% K=90",
		"id,clause,coupon\n,,%\na,note.yaml,250":                 "note.yaml coupon=2.5",
		"Notes\n\nclause;K;vol\nput.yaml;1.250;22,5 %":           "put.yaml K=1250 vol=22.5%",
		"clause;K\nput.yaml;1,250\nput.yaml;1,5":                 "put.yaml K=1.25",
		"clause;dividends\nput.yaml;3m:1,5 9m:2":                 "put.yaml cash_dividends=3m:1.5\t9m:2",
		`[{"clause":"put.yaml","cash_dividends":[[0.25,1.5]]}]`:  "put.yaml cash_dividends=0.25:1.5",
		`{"clause":"put.yaml","K":101.125,"vol":null}`:           "put.yaml K=101.125",

		"clause,B,T,yeild,barrier,qty,notice_days\nnote.yaml,99,6m,1,80,2,5":   "note.yaml B=99 T=6m yeild=1 barrier=80 qty=2 notice_days=5",
		"clause,start,owed,Coupon,Notice Days\nnote.yaml,live,4,(1),7":         "note.yaml start=live owed=4 coupon=-1 notice_days=7",
		"clause,expiry,T\nnote.yaml,03/04/2028,\nnote.yaml,,25/04/2027":        "note.yaml expiry=2028-04-03",
		"clause,expiry\nnote.yaml,20280403":                                    "note.yaml expiry=2028-04-03",
		"clause,heston_rho,xi\nheston.yaml,-0.7,0.4":                           "heston.yaml heston.rho=-0.7 xi=0.4",
		"clause,A.spot,C.vol (%),correlation\ntwo.yaml,90,25,0.1":              "two.yaml A.spot=90 C.vol=25% correlation=0.1",
		"clause,params.K,market.vol\n" + o.Folder + "/put.yaml,90,0.123456789": "put.yaml K=90 vol=0.123456789",
	} {
		t.Run(book, func(t *testing.T) {
			words := strings.Split(want, " ")
			assertAlone(t, mustRead(t, book+"\n", o)[0], words[0], words[1:]...)
		})
	}
}

func TestAPortfolioInAWorkbook(t *testing.T) {
	e := edit{t, excelize.NewFile()}
	e.do(e.SetSheetRow(tab, "A1", &[]any{"clause", "T", "vol", "expiry", "B"}))
	e.do(e.SetSheetRow(tab, "A2", &[]any{"note.yaml", nil, nil, 46846, 101.125}))
	e.set("B2", time.Date(2027, 6, 18, 0, 0, 0, 0, time.UTC), "dd/mm/yyyy")
	e.set("C2", 0.123456789012345, "0.0%")
	row := mustRead(t, string(saved(t, e.File)), inFolder(t))[0]
	assertAlone(t, row, "note.yaml", "T=2027-06-18", "vol=12.3456789012345%", "expiry=2028-04-03", "B=101.125")
}

func TestPlainRowsBesideClauseRows(t *testing.T) {
	rows, notices, err := readAll(strings.NewReader(`id,clause,quantity,type,spot,K,strike,expiry,rate,vol,B,desk
a,put.yaml,-2.5,,,90,,,,,,north
b,,,put,100,,85,1,5%,20%,,north
c,note.yaml,lots,,,,,,,,70,
d,,,put,100,,85,1,5%,20%,70,
`), inFolder(t))
	require.NoError(t, err)
	assertAlone(t, rows[0], "put.yaml", "K=90")
	assert.Equal(t, mustRead(t, "type,spot,strike,expiry,rate,vol\nput,100,85,1,5%,20%\n", read.Options{})[0].Problem, rows[1].Problem)
	assertAlone(t, rows[2], "note.yaml", "B=70")
	assert.Equal(t, []float64{-2.5, 1}, []float64{rows[0].Quantity, rows[1].Quantity})
	assert.EqualError(t, rows[2].QuantityErr, `row 3 (line 4), column quantity: "lots" is not a number`)
	assert.ErrorContains(t, rows[3].Err, `row 4 (line 5), column B: "70" would be ignored: it is a term of note.yaml, but not of plain options`)
	assert.Equal(t, 1, strings.Count(notices, `ignoring unknown columns: "desk"`), notices)
}

func TestOtherMeaningsOfClauseAndQuantityChangeNoPrice(t *testing.T) {
	const names, cells = "type,spot,strike,expiry,rate,vol", "put,100,1.125,1,5%,20%"
	want := mustRead(t, names+"\n"+cells+"\n", read.Options{})[0].Problem
	for more, values := range map[string]string{
		"clause,quantity": `see 4.2,"1,5"`, "quantity,qty": "1,2", "Quantity (%),cause,quality": "1,2,3", "clause,clause": "a,b", "clause,start,correlation": "a,b,0.5",
	} {
		row := mustRead(t, names+","+more+"\n"+cells+","+values+"\n", read.Options{})[0]
		assert.NoError(t, row.Err, more)
		assert.Equal(t, want, row.Problem, more)
	}
	_, notices, err := readAll(strings.NewReader(names+",Credit Spread (bp)\n"+cells+",200\n"), read.Options{})
	require.NoError(t, err)
	assert.Contains(t, notices, "as hazard, which is about spread / (1 - recovery rate)")
}

func TestABadRowOfAPortfolioFailsAlone(t *testing.T) {
	o, elsewhere := inFolder(t), inFolder(t).Folder
	require.NoError(t, os.Symlink(elsewhere, filepath.Join(o.Folder, "link")))
	require.NoError(t, os.Mkdir(filepath.Join(o.Folder, "folder.yaml"), 0o700))
	for _, c := range [][3]string{
		{"K", "gone.yaml,", "row 1 (line 2): gone.yaml: no such file"},
		{"K", "broken.yaml,", "broken.yaml: line 1: states is missing"},
		{"K", "folder.yaml,", "not a regular file"},
		{"K", "../put.yaml,", "in or under the book's folder"},
		{"K", elsewhere + "/put.yaml,", "in or under the book's folder"},
		{"K", "link/put.yaml,", "path escapes"},
		{"K", ",90", "missing required column: type, spot, expiry, rate, vol; give --column type=HEADER or --set type=VALUE; or name a clause file"},
		{"K", "put,90", `"put" does not end in .yaml`},
		{"K", "put.yaml,90,5", "it has 3 cells but the header has 2"},
		{"K", "put.yaml,NaN", `put.yaml: column K: "NaN": must be a finite number`},
		{"K", `put.yaml,"1,250"`, `column K: "1,250" is ambiguous`},
		{"K (lots)", "put.yaml,3", `K cannot be given in "lots"`},
		{"sigma", "put.yaml,30", "put.yaml: column sigma: 30 with no percent sign"},
		{"vol (%)", "put.yaml,0.3", "0.3 in a column of percents is ambiguous"},
		{"T", "note.yaml,03/04/2027", "which is the day"},
		{"A.spot", "two.yaml,-1", "two.yaml: column A.spot: must be"},
		{"underlying", "two.yaml,A/C", "cannot change what S means"},
		{"spot,S", "put.yaml,90,91", `column S: it differs from "spot"`},
		{"strike", "put.yaml,90", `column strike: put.yaml has no param or market field of this name; did you mean "K"?`},
		{"type", "put.yaml,call", "column type: put.yaml has no param"},
		{"cupon", "note.yaml,3", `did you mean "coupon"?`},
		{"coupon_rate", "note.yaml,3", `did you mean "coupon"?`},
		{"volatilty", "put.yaml,3%", "column volatilty: put.yaml has no param"},
		{"knocked_in", "put.yaml,yes", "column knocked_in: put.yaml has no param"},
		{"A.spot", "put.yaml,90", "column A.spot: put.yaml has no param"},
		{"correlation", "put.yaml,0.5", "column correlation: put.yaml has no param"},
		{"coupon", "put.yaml,3", "it is a term of note.yaml, but not of put.yaml"},
	} {
		rows := mustRead(t, "clause,"+c[0]+"\n"+c[1]+"\nnote.yaml"+strings.Repeat(",", 1+strings.Count(c[0], ","))+"\n", o)
		require.Len(t, rows, 2, c)
		assert.ErrorContains(t, rows[0].Err, c[2])
		assert.Zero(t, rows[0].Problem, c)
		assert.NoError(t, rows[1].Err, c)
	}
	assert.ErrorContains(t, mustRead(t, "clause\nput.yaml\n", read.Options{})[0].Err, "read with its folder")
}

func TestSetBeatsTheMarketFileWhichBeatsTheRow(t *testing.T) {
	o := inFolder(t, "rate=1%", "K=80|85")
	o.Market = marketFile(t, "rate: 2%\nvol: 25%\n")
	rows := mustRead(t, "id,clause,spot,rate,vol,K\na,put.yaml,90,4%,40%,70\n", o)
	assertAlone(t, rows[1], "put.yaml", "spot=90", "vol=25%", "rate=1%", "K=85")
	assert.Equal(t, []any{"a K=85", 1, []string{"1%", "85"}}, []any{rows[1].ID, rows[1].Index, rows[1].Set})
	assertAlone(t, mustRead(t, "clause,rho\nheston.yaml,0.1\n", inFolder(t, "vol=25%"))[0], "heston.yaml", "vol=25%")
}

func TestAFlagAppliesWhereItsNameExists(t *testing.T) {
	const book = "clause,type,spot,strike,expiry,rate,vol\nput.yaml,,,,,,\nnote.yaml,,,,,,\nheston.yaml,,,,,,\n,put,100,85,1,5%,20%\n"
	rows, notices, err := readAll(strings.NewReader(book), inFolder(t, "coupon=3", "rho=0.1"))
	require.NoError(t, errors.Join(err, rows[3].Err))
	assertAlone(t, rows[0], "put.yaml")
	assertAlone(t, rows[1], "note.yaml", "coupon=3")
	assertAlone(t, rows[2], "heston.yaml", "rho=0.1")
	assert.Contains(t, notices, "--set coupon leaves alone the contracts that have no coupon, such as put.yaml")

	for file, flag := range map[string]string{book: "cupon=3", "clause\nput.yaml\n": "strike=3", `{"clause":"put.yaml"}`: "heston=1"} {
		_, err = bookfile.NewReader(strings.NewReader(file), inFolder(t, flag))
		assert.ErrorContains(t, err, "no row has a param, a market field or a term of this name")
	}
	_, _, err = readAll(strings.NewReader("clause\n"+strings.Repeat("put.yaml\n", 10_001)), inFolder(t, "cupon=3"))
	assert.ErrorContains(t, err, `--set "cupon": no row has`)
}

func TestColumnFlagsInAPortfolio(t *testing.T) {
	o := inFolder(t)
	o.Columns, o.Ignore = []string{"clause=Template", "coupon=Cpn/100", "vol=IV", "quantity=Lots*10"}, []string{"B"}
	row := mustRead(t, "Template,coupon,Cpn,vol,IV,B,Lots\nnote.yaml,9,250,10%,25%,1,3\n", o)[0]
	assertAlone(t, row, "note.yaml", "coupon=2.5", "vol=25%")
	assert.Equal(t, 30.0, row.Quantity)
	assertAlone(t, mustRead(t, "id,K\na,90\n", inFolder(t, "clause=put.yaml"))[0], "put.yaml", "K=90")
}

func TestARowsValuationDateReplacesTheFiles(t *testing.T) {
	rows := mustRead(t, "clause,as of,expiry,T\nnote.yaml,2027-01-01,2028-01-01,1m\nnote.yaml,2027-10-20,2028-01-01,1m\nnote.yaml,,2027-12-21,1m\n", inFolder(t))
	for i, want := range []float64{1, 0.2, 1} {
		require.NoError(t, rows[i].Err)
		assert.InDelta(t, want, rows[i].Contract.Expiry, 1e-15)
	}
}

func TestAnOverrideVoidsTheFilesExpectedPrice(t *testing.T) {
	rows := mustRead(t, "clause,K,expected,quantity\nput.yaml,,,2\nput.yaml,100,,\nput.yaml,90,2.77,\n", inFolder(t))
	for i, want := range []float64{6.458, 0, 2.77} {
		assert.Equal(t, []any{want, want > 0}, []any{rows[i].Expected, rows[i].HasExpected})
	}
}

func TestAParamIsLeftOpen(t *testing.T) {
	o := inFolder(t)
	o.Vary = "K"
	rows := mustRead(t, "clause,params.K,vol,quote\nput.yaml,90,25%,3\nput.yaml,,,\nnote.yaml,,,3\n", o)
	assert.Equal(t, []float64{90, 3, 100, 7}, []float64{rows[0].Varied.Start, rows[0].Varied.Quote, rows[1].Varied.Start, rows[1].Varied.Quote})
	assertAlone(t, rows[0].Varied.At(95), "put.yaml", "K=95", "vol=25%")
	assert.ErrorContains(t, rows[2].Varied.At(95).Err, `row 3 (line 4): note.yaml: --for "K": no param`)
}

func TestAFilesNoticesArePassedOnOnce(t *testing.T) {
	_, notices, err := readAll(strings.NewReader("clause,spot\nidle.yaml,90\nidle.yaml,\nidle.yaml,91\n"), inFolder(t))
	require.NoError(t, err)
	assert.Equal(t, 1, strings.Count(notices, "idle.yaml: line 3: recovery: can never be paid"), notices)
}

func TestFilesWithTheSameQuotesShareAFit(t *testing.T) {
	rows := mustRead(t, "clause,K\nsmile.yaml,90\nsub\\smile.yaml,110\nother/smile.yaml,110\n", inFolder(t))
	require.NoError(t, errors.Join(rows[0].Err, rows[1].Err, rows[2].Err))
	assert.True(t, rows[0].Market.Vol == rows[1].Market.Vol) //nolint:testifylint // Equal would pass for two fits
	assert.NotEqual(t, rows[0].Market.Vol.At(100, 0.5), rows[2].Market.Vol.At(100, 0.5))
}

func TestALongPortfolioIsReadInBoundedMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("it reads 60,000 rows")
	}
	const rows, mostBytes = 60_000, 2 << 20
	var book strings.Builder
	book.WriteString("clause,K\n")
	for i := range rows {
		fmt.Fprintf(&book, "put.yaml,%d.5\n", i)
	}
	live := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before := live()
	r, err := bookfile.NewReader(strings.NewReader(book.String()), inFolder(t))
	require.NoError(t, err)
	for range rows {
		row, err := r.Next()
		require.NoError(t, errors.Join(err, row.Err))
	}
	assert.Less(t, live()-before, int64(mostBytes))
	_, err = r.Next()
	assert.ErrorIs(t, err, io.EOF)
}

// BenchmarkPortfolioAgainstSweep reads the same 10,000 Phoenix notes as a book and as a sweep.
func BenchmarkPortfolioAgainstSweep(b *testing.B) {
	const folder, side = "../../../examples", 100
	set := []read.Override{{Name: "coupon"}, {Name: "protection"}}
	for i := range side {
		set[0].Values, set[1].Values = append(set[0].Values, fmt.Sprintf("1.%02d", i)), append(set[1].Values, fmt.Sprint(50+float64(i)/4))
	}
	book := []byte("clause,coupon,protection\n")
	for i := range side * side {
		values, _ := read.Combination(set, i)
		book = fmt.Appendf(book, "phoenix.yaml,%s,%s\n", values[0], values[1])
	}
	source, err := os.ReadFile(folder + "/phoenix.yaml")
	require.NoError(b, err)
	var asBook, asSweep time.Duration
	for b.Loop() {
		start := time.Now()
		rows, _, err := readAll(strings.NewReader(string(book)), read.Options{Folder: folder})
		require.NoError(b, errors.Join(err, rows[side*side-1].Err))
		middle := time.Now()
		f, err := clausefile.Read(strings.NewReader(string(source)))
		require.NoError(b, err)
		_, _, err = f.Evaluate(read.Options{Set: set, Notify: func(string) {}})
		require.NoError(b, err)
		asBook, asSweep = asBook+middle.Sub(start), asSweep+time.Since(middle)
	}
	b.ReportMetric(float64(asBook)/float64(asSweep), "book/sweep")
}
