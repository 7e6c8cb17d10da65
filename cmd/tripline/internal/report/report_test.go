package report_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"html"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/report"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

const header = "id,type,exercise,spot,strike,expiry,rate,vol,barrier_type,barrier\n"

// pageOf returns a page on a book or a clause file, with the given checks in place of computed ones.
func pageOf(t *testing.T, file string, checks ...validate.Comparison) report.Page {
	t.Helper()
	return pageWith(t, file, input.Options{}, checks...)
}

func pageWith(t *testing.T, file string, o input.Options, checks ...validate.Comparison) report.Page {
	t.Helper()
	stream, err := input.Open("-", strings.NewReader(file), o)
	require.NoError(t, err)
	page := report.Page{Source: figure.Source{Name: "the file", Terms: stream.Terms}, Checks: checks}
	for row, err := stream.Next(); err == nil; row, err = stream.Next() {
		page.Rows = append(page.Rows, row)
	}
	require.Len(t, page.Rows, len(checks))
	return page
}

func check(method string, verdict validate.Verdict, gap, estimate float64) validate.Check {
	return validate.Check{Method: method, Verdict: verdict, Gap: gap, Result: solvers.Result{Status: solvers.OK, Price: 10 + gap, Error: estimate}}
}

func failed(verdict validate.Verdict, method string, err error) validate.Check {
	return validate.Check{Method: method, Verdict: verdict, Result: solvers.Result{Status: solvers.Failed, Message: err.Error(), Err: err}}
}

var reference = check("pde", validate.Reference, 0, 0.01)

func written(t *testing.T, p report.Page) string {
	t.Helper()
	var b strings.Builder
	require.NoError(t, p.Write(t.Context(), &b))
	return b.String()
}

// sections returns the visible text under each heading of a page.
func sections(page string) map[string]string {
	found, tag := map[string]string{}, regexp.MustCompile(`<[^>]*>`)
	for _, part := range strings.Split(page, "<h2>")[1:] {
		heading, body, _ := strings.Cut(part, "</h2>")
		found[heading] = html.UnescapeString(strings.Join(strings.Fields(tag.ReplaceAllString(body, " ")), " "))
	}
	return found
}

func puts(n int) string {
	book := header
	for i := range n {
		book += fmt.Sprintf("p%d,put,european,100,100,1,5%%,30%%,,\n", i+1)
	}
	return book
}

func TestTheSummaryCountsEachVerdictOnce(t *testing.T) {
	refusal := fmt.Errorf("%w: it has no tree", solvers.ErrNotApplicable)
	var all []validate.Comparison
	for _, c := range []validate.Check{
		check("tree", validate.Agrees, 0.01, 0.02), check("tree", validate.Agrees, -0.02, 0.03), check("tree", validate.Disagrees, -0.5, 0.01),
		check("tree", validate.BoundHolds, -7, 0.01), check("tree", validate.BoundViolated, 3, 0.01), check("tree", validate.Inconclusive, 2, 4),
		failed(validate.Failed, "tree", errors.New("it broke")), failed(validate.NotApplicable, "tree", refusal),
	} {
		all = append(all, validate.Comparison{reference, c})
	}
	page := sections(written(t, pageOf(t, puts(len(all)), all...)))
	// The largest gap leaves out bounds and inconclusive checks.
	assert.Contains(t, page["Summary"], "pde 8 0 0 0 0 0 0 1.0e-02 tree 0 2 1 1 2 1 1 4.0e+00 5.0e-01")
	assert.Regexp(t, `remark p5 tree 13.000000 1.0e-02 \+3.0e\+00 bound violated p3 tree 9.500000 1.0e-02 -5.0e-01 disagrees$`, page["Worst disagreements"])
	assert.Regexp(t, `remark p7 tree failed it broke$`, page["Failures"])
	assert.Contains(t, page["Cross-validation"], "p1 spot 100, rate 5%, yield 0%, vol 30%, expiry 1y · ")
	assert.NotContains(t, page["Cross-validation"], "it has no tree", "a row with a price hides the methods that do not apply")
}

func TestLongListsAreCutAndSaySo(t *testing.T) {
	var all []validate.Comparison
	for i := range 25 {
		all = append(all, validate.Comparison{reference, check("tree", validate.Disagrees, float64(i+1), 0.01), failed(validate.Failed, "other", io.EOF)})
	}
	page := sections(written(t, pageOf(t, puts(25), all...)))
	assert.Regexp(t, `^The 20 largest of 25\. .* remark p25 .* p6 tree \S+ \S+ \S+ disagrees$`, page["Worst disagreements"])
	assert.Regexp(t, `^The first 20 of 25\. .* p20 other failed EOF$`, page["Failures"])
	assert.Equal(t, 25, strings.Count(page["Cross-validation"], "disagrees"))
}

func TestWithNoDisagreementTheNearestAreRankedByTheirErrors(t *testing.T) {
	page := sections(written(t, pageOf(t, puts(2),
		validate.Comparison{reference, check("tree", validate.Agrees, 0.1, 0.99)},
		validate.Comparison{reference, check("tree", validate.Agrees, 0.015, 0.01)})))
	assert.Regexp(t, `^There is none\..* p2 .* 75% of the two errors p1 .* 10% of the two errors$`, page["Worst disagreements"])
	assert.NotContains(t, page, "Failures")
}

func TestNoTextOfTheUsersBecomesMarkup(t *testing.T) {
	const markup = "<u>&\u202e"
	clause := "expiry: 1\nmarket: {spot: 100, rate: 5%, vol: 30%}\nstates:\n  '<u>': {payoff: 'S < 90 ? 1 : 0'}\n"
	book := strings.ReplaceAll(puts(2), "p1", markup)
	conflict, broken := check("tree", validate.Disagrees, 1, 0.01), failed(validate.Failed, "pde", errors.New(markup))
	conflict.Reason = markup
	for _, p := range []report.Page{
		pageOf(t, book, validate.Comparison{reference, conflict}, validate.Comparison{broken}),
		pageOf(t, clause, validate.Comparison{broken}),
	} {
		p.Name, p.Summary, p.Record = markup, []string{markup}, []report.Fact{{Name: markup, Value: markup}}
		p.Inputs, p.Notices = append(p.Inputs, report.Flag(markup, markup)), []string{markup}
		page := written(t, p)
		assert.Contains(t, page, "<svg", "the pictures have the text too")
		assert.Contains(t, page, `<h1>&lt;u&gt;&amp;\u202e`)
		assert.NotContains(t, page, "<u>")
		assert.NotContains(t, page, "\u202e")
		assert.NotRegexp(t, `<script|<link|src=|url\(|href="[^#]`, page)
	}
}

func TestAContractWithNoPriceStillShowsItsTermsAndEachReason(t *testing.T) {
	refusal := fmt.Errorf("%w: it has too many states", solvers.ErrNotApplicable)
	p := pageOf(t, header+"in,put,american,100,95,1,5%,30%,up-in,110\n", validate.Comparison{failed(validate.NotApplicable, "pde", refusal)})
	p.NeedsAttention = true
	whole := written(t, p)
	page := sections(whole)
	assert.Contains(t, whole, "<h1>the file: in</h1>")
	assert.Contains(t, whole, "Needs attention")
	assert.Regexp(t, `S ≥ 110 → \w+ .* exercise at any time: max\(95 − S, 0\) none`, page["Terms"])
	assert.Regexp(t, `remark pde [a-z ]+ it has too many states$`, page["Cross-validation"])
	assert.NotContains(t, page, "Price")
	assert.NotContains(t, page, "Plots")
}

func TestAPricedContractShowsItsGreeksAndEvents(t *testing.T) {
	priced := reference
	priced.Price, priced.GreekErrors = 12, &solvers.Greeks{Delta: 0.1, Gamma: 0.2, Theta: 0.3, Vega: 0.4, Rho: 0.5}
	priced.Greeks = &solvers.Greeks{Delta: 1, Gamma: 2, Theta: 3, Vega: 4, Rho: 5}
	p := pageOf(t, header+"now,put,european,100,112,0,5%,30%,,\n", validate.Comparison{priced})
	whole := written(t, p)
	page := sections(whole)
	assert.Regexp(t, `^12.000000 ± 1.0e-02 by pde, status ok delta .* 1 2 3 4 5 error 1.0e-01 .* 5.0e-01$`, page["Price"])
	assert.Contains(t, page["What can happen"], "1.000 12.0000", "it pays its intrinsic value for certain")
	assert.Contains(t, page["Plots"], "There is no boundary plot: the contract expires now.")
	assert.Contains(t, whole, `<figure id="value">`)
	assert.NotContains(t, whole, "Needs attention")
}

func TestAnInvalidRowGetsOnlyItsError(t *testing.T) {
	p := pageOf(t, header+"bad,put,european,high,100,1,5%,30%,,\n", nil)
	p.Checks[0] = validate.Comparison{failed(validate.Failed, "", p.Rows[0].Err)}
	page := sections(written(t, p))
	assert.Len(t, page, 3)
	assert.Regexp(t, `failed row 1.*spot.*high`, page["Cross-validation"])
}

func TestAnInterruptedPageIsNotWrittenInPart(t *testing.T) {
	p := pageOf(t, puts(2), validate.Comparison{reference}, validate.Comparison{reference})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var b bytes.Buffer
	assert.ErrorIs(t, p.Write(ctx, &b), context.Canceled)
	assert.Zero(t, b.Len())

	reader, closed := io.Pipe()
	require.NoError(t, reader.Close())
	assert.ErrorIs(t, p.Write(t.Context(), closed), io.ErrClosedPipe)
}

func TestABooksRowStatesItsWholeMarket(t *testing.T) {
	const heston = "heston_v0 0.04, heston_kappa 2, heston_theta 0.05, heston_xi 0.3, heston_rho 0"
	const book = `type,spot,strike,expiry,rate,vol,heston_v0,heston_kappa,heston_theta,heston_xi,heston_rho,jump_intensity,jump_mean,jump_vol,hazard (%),cash_dividends,proportional_dividends
put,100,100,1,5%,,0.04,2,0.05,0.3,0,,,,,,
put,100,100,1,5%,0.3,0,0,0,0,0,1,-10%,20%,2,6m:1.5,9m:1%
`
	file := filepath.Join(t.TempDir(), "market.yaml")
	require.NoError(t, os.WriteFile(file, []byte("zero_rates: [[6m, 4%], [1y, 5%]]\nyield: 1%\nheston: {v0: 0.09, kappa: 1, theta: 0.09, xi: 0.5, rho: -0.7}\n"), 0o666))
	decrement := filepath.Join(t.TempDir(), "decrement.yaml")
	require.NoError(t, os.WriteFile(decrement, []byte("yield: 5 / S\nvol: 25%\n"), 0o666))
	for _, c := range []struct {
		options input.Options
		want    string
	}{
		{input.Options{}, "1 spot 100, rate 5%, yield 0%, " + heston + ", expiry 1y · "},
		{input.Options{}, "2 spot 100, rate 5%, yield 0%, vol 30%, jump_intensity 1, jump_mean -10%, jump_vol 20%, cash_dividends 6m:1.5, proportional_dividends 9m:1%, hazard 2%, expiry 1y · "},
		{input.Options{Market: file, Set: []string{"heston_rho=-0.2"}},
			"1 spot 100, yield 1%, zero_rates [[6m, 4%], [1y, 5%]], heston.v0 0.09, heston.kappa 1, heston.theta 0.09, heston.xi 0.5, heston.rho -0.2, expiry 1y · "},
		{input.Options{Market: file, Set: []string{"vol=25%", "rate=3%"}}, "1 spot 100, rate 3%, yield 1%, vol 25%, expiry 1y · "},
		{input.Options{Market: decrement}, "1 spot 100, rate 5%, vol 25%, yield 5 / S, expiry 1y · "},
	} {
		page := pageWith(t, book, c.options, validate.Comparison{reference}, validate.Comparison{reference})
		assert.Contains(t, sections(written(t, page))["Cross-validation"], c.want)
	}
}
