package cli_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
)

const threeRows = `id,type,exercise,spot,strike,expiry,rate,vol,barrier_type,barrier
plain,put,european,100,100,1,5%,30%,,
<i>in</i> & co,put,american,100,100,1,5%,30%,up-in,110
third,call,european,100,100,1,5%,30%,down-out,90
`

// plotted runs plot on a book, and returns the SVG too if there is one.
func plotted(t *testing.T, book, kind string, flags ...string) (transcript, string) {
	path := filepath.Join(t.TempDir(), "a.svg")
	s := tripline(t, book, append([]string{"plot", kind, "-", "-o", path}, flags...)...)
	svg, _ := os.ReadFile(path)
	return s, string(svg)
}

func TestEveryKindIsDrawnAndListed(t *testing.T) {
	help, completions := tripline(t, "", "plot", "--help").succeeded(t), tripline(t, "", "__complete", "plot", "").succeeded(t)
	for _, kind := range figure.Kinds() {
		assert.Contains(t, help, kind.Summary)
		assert.Contains(t, completions, kind.Name+"\t")
		if kind.Name == "smile" || kind.Name == "vega" || kind.Name == "variance" { // each needs another market, and has a test of its own
			continue
		}
		s, svg := plotted(t, threeRows, kind.Name, "--row", "2", "--set", "vol=20%:30%:10%", "--title", "a < b")
		assert.Empty(t, s.succeeded(t))
		assert.Contains(t, svg, ">a &lt; b</text>", kind.Name)
		assert.Contains(t, svg, "&lt;i&gt;in&lt;/i&gt; &amp; co", kind.Name)
		assert.NotContains(t, svg, "<i>", kind.Name)
	}
}

func TestPlotChoosesRows(t *testing.T) {
	s, svg := plotted(t, threeRows, "value", "--id", "third", "--row", "1", "--set", "vol=20%:30%:10%")
	s.succeeded(t)
	for _, name := range []string{"plain vol=20%", "plain vol=30%", "third vol=20%", "third vol=30%"} {
		assert.Contains(t, svg, ">"+name+"<")
	}
	assert.NotContains(t, svg, "&amp; co")

	s, svg = plotted(t, threeRows, "boundary")
	s.succeeded(t)
	assert.Contains(t, svg, "S ≥ 110 → live")
	assert.Contains(t, s.stderr, "left out 1 row that boundary does not apply to; the first is plain: ")
	assert.Contains(t, s.stderr, "left out 1 row for want of room")
}

func TestABadRowIsReportedAndTheRestDrawn(t *testing.T) {
	s, svg := plotted(t, strings.Replace(threeRows, "110", "high", 1), "value")
	assert.Equal(t, 1, s.status)
	assert.Regexp(t, "1 row failed.*row 2.*barrier", s.stderr)
	assert.Contains(t, svg, ">third<")
}

func TestPlotRefusesWithACause(t *testing.T) {
	for args, cause := range map[string]string{
		"boundry":                      "did you mean boundary?",
		"value --id thrid":             `no row "thrid"; did you mean third?`,
		"value --row 4":                "has 3 rows",
		"value --spots 120:80":         "positive and ascending",
		"value --spots 0:80":           "positive and ascending",
		"value --quantity gamma":       "--quantity does not apply to plot value; it is for sweep",
		"surface --method binomial":    "--method does not apply to plot surface",
		"convergence --tol 1e-3":       "--tol does not apply",
		"value -o a.pdf":               "end the name in .svg or .png",
		"value -o no/such/place/a.png": "cannot write",
		"parity --id plain":            "cannot plot parity: the contract has no barrier",
		"policy --row 1,3":             "none of the 2 rows can be drawn",
		"sweep":                        "nothing is swept",
	} {
		words := strings.Fields(args)
		s, svg := plotted(t, threeRows, words[0], words[1:]...)
		assert.Equal(t, 2, s.status, args)
		assert.Contains(t, s.stderr, cause)
		assert.Empty(t, svg, args)
	}
	assert.Contains(t, tripline(t, threeRows, "plot", "value", "-").stderr, "needs -o")
	assert.Contains(t, tripline(t, threeRows, "plot", "-").stderr, "the kinds are")
}

func TestAFailedPlotLeavesTheOldPicture(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.png")
	tripline(t, threeRows, "plot", "states", "-", "-o", path).succeeded(t)
	old := contentOf(t, path)
	require.True(t, strings.HasPrefix(old, "\x89PNG"))
	assert.Equal(t, 2, tripline(t, threeRows, "plot", "sweep", "-", "-o", path).status)
	assert.Equal(t, old, contentOf(t, path))
}
