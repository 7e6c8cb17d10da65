package cli_test

import (
	"encoding/xml"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// sections returns the text under each heading of a page, "" being the top. The page must
// nest properly and refer to nothing outside itself.
func sections(t *testing.T, page string) map[string]string {
	t.Helper()
	decoder := xml.NewDecoder(strings.NewReader(strings.NewReplacer("<br>", " ", `8">`+"\n<meta", `8"/><meta`, `scale=1">`, `scale=1"/>`).Replace(page)))
	found, heading, element := map[string]string{}, "", ""
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return found
		}
		require.NoError(t, err)
		switch token := token.(type) {
		case xml.StartElement:
			element = token.Name.Local
			require.NotContains(t, []string{"script", "link", "img", "image", "i"}, element)
			for _, a := range token.Attr {
				if a.Name.Local == "href" {
					require.Contains(t, page, `id="`+strings.TrimPrefix(a.Value, "#")+`"`)
				}
			}
		case xml.CharData:
			if words := strings.TrimSpace(string(token)); element == "h2" && words != "" {
				heading = words
			} else if words != "" && element != "style" {
				found[heading] += words + " "
			}
		}
	}
}

func TestReportOnAContract(t *testing.T) {
	file, path := filepath.Join("..", "..", "..", "..", "examples", "knock-in-call.yaml"), filepath.Join(t.TempDir(), "a.html")
	tripline(t, "", "report", file, "-o", path, "--tol", "1e-5").succeeded(t)
	page := sections(t, contentOf(t, path))
	assert.Contains(t, page[""], "no disagreement")
	assert.Regexp(t, `^25\.66553\d ± \S+e-0[56] by pde.* -0\.5974\d 0\.00978\d+ -5\.289\d 43\.17\d 2\.72`, page["Price"])
	for _, term := range []string{"spot 140.5", "vol 30%", "H 130", "S ≤ 130 → live", "exercise at any time: max(S − 100, 0)", "States and triggers"} {
		assert.Contains(t, page["Terms"], term)
	}
	for _, method := range []string{"binomial", "trinomial", "quadrature", "closed-form", "monte-carlo", "expected"} {
		assert.Regexp(t, method+` 25\.\d+ \S+ \S+ agrees`, page["Cross-validation"])
	}
	for _, title := range []string{"Value against spot", "Greeks against spot", "Exercise regions", "over spot and time", "Convergence", "in-out parity"} {
		assert.Contains(t, page["Plots"], title)
	}
	for _, fact := range []string{"--tol 1e-05", "tolerance 1e-05", "tr-bdf2", "LCP solver auto", "simulated paths", "seed 0", "sticky local-vol", "version tripline "} {
		assert.Contains(t, page["Settings and version"], fact)
	}
	assert.Contains(t, page["Inputs"], hashOf(contentOf(t, file)))
	assert.Contains(t, page["Plots"], "error band: median ±")
	assert.NotContains(t, page, "Coarsened or left out")
}

func TestReportOnOneRowSaysWhichPlotsDoNotApply(t *testing.T) {
	page := sections(t, tripline(t, threeRows, "report", "-", "--id", "plain", "-o", "-").succeeded(t))
	assert.Contains(t, page["Price"], "9.3541") // Black-Scholes
	assert.Contains(t, page["Terms"], "rate 5% yield 0% vol 30% expiry 1y")
	assert.Contains(t, page["Plots"], "There is no boundary plot: the contract has neither early exercise nor a barrier.")
}

func TestReportOnABookRanksItsDisagreements(t *testing.T) {
	const book = `id,type,exercise,spot,strike,expiry,rate,vol,expected
right,put,european,100,100,1,5%,30%,9.3542
near,put,european,100,100,1,5%,30%,9.3600
<i>far</i>,put,european,100,100,1,5%,30%,9.9000
bad,put,european,<i>,100,1,5%,30%,
`
	s := tripline(t, book, "report", "-", "-o", "-")
	assert.Equal(t, 1, s.status)
	assert.Contains(t, s.stderr, "2 of 4 rows had a disagreement")
	page := sections(t, s.stdout)
	assert.Contains(t, page[""], "Needs attention")
	assert.Contains(t, page["Summary"], "pde 3 0 0 0 0 0 0")
	assert.Contains(t, page["Summary"], "expected 0 1 0 0 2 0 0 5.0e-05 5.5e-01")
	assert.Regexp(t, `remark <i>far</i> expected 9.900000 .* near expected 9.360000 `, page["Worst disagreements"])
	assert.Regexp(t, `bad failed row 4.*spot.*<i>`, page["Failures"])
	assert.Regexp(t, `right spot 100, .* near .* <i>far</i> .* bad `, page["Cross-validation"])
}

func TestReportOnASweepAndOnABadRow(t *testing.T) {
	clauses := tripline(t, "", "example", "knock-in-put").succeeded(t)
	page := sections(t, tripline(t, clauses, "report", "-", "--set", "H=80:90:5", "-o", "-").succeeded(t))
	assert.Contains(t, page["Terms of the first row"], "S ≤ 80 → live")
	assert.Contains(t, page["Worst disagreements"], "There is none.")
	assert.Contains(t, page["Plots"], "Price against H")

	page = sections(t, tripline(t, clauses, "report", "-", "--set", "H=80:90:5", "--row", "3", "-o", "-").succeeded(t))
	assert.Contains(t, page["Terms"], "H 90")
	assert.Contains(t, page["Price"], "6.8009")

	s := tripline(t, strings.Replace(threeRows, "110", "high", 1), "report", "-", "--row", "2", "-o", "-")
	assert.Equal(t, 1, s.status)
	page = sections(t, s.stdout)
	assert.NotContains(t, page, "Price")
	assert.Regexp(t, "failed row 2.*barrier", page["Cross-validation"])
}

func TestReportRefusesWithACause(t *testing.T) {
	dir := t.TempDir()
	header, _, _ := strings.Cut(threeRows, "\n")
	for cause, s := range map[string]transcript{
		"needs -o FILE.html": tripline(t, threeRows, "report", "-", "-o", filepath.Join(dir, "a.pdf")),
		"no rows":            tripline(t, header+"\n", "report", "-", "-o", filepath.Join(dir, "a.html")),
		"limit of 10000":     tripline(t, threeRows, "report", "-", "--set", "spot=1:5000:1", "-o", filepath.Join(dir, "a.html")),
	} {
		assert.Equal(t, 2, s.status, cause)
		assert.Contains(t, s.stderr, cause)
	}
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, left)
}
