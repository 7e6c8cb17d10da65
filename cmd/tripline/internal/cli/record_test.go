package cli_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func hashOf(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }

// inputsHash returns the one hash over all the inputs of a report.
func inputsHash(t *testing.T, page map[string]string) string {
	t.Helper()
	found := regexp.MustCompile(`all inputs (\w{64})`).FindStringSubmatch(page["Inputs"])
	require.NotNil(t, found)
	return found[1]
}

func TestAReportRecordsEveryInput(t *testing.T) {
	t.Chdir(t.TempDir())
	const book = "id,clause\na,note.yaml\nb,note.yaml\n"
	files := map[string]string{
		"note.yaml":   "trade_date: 2027-03-01\nmarket: {spot: 100, rate: 4%, vol: 20%}\nparams: {K: 100}\nexpiry: 2027-09-01\nstates: {live: {payoff: 'max(K - S, 0)'}}\n",
		"market.yaml": "implied_vols: vols.csv\n",
		"vols.csv":    "expiry,vol\n6m,20%\n1y,21%\n",
		"closes.csv":  "date,close\n2027-03-01,100\n",
	}
	run := func(stdin, changed string, flags ...string) map[string]string {
		for name, text := range files {
			if name == changed {
				text += "\n"
			}
			require.NoError(t, os.WriteFile(name, []byte(text), 0o666))
		}
		args := append([]string{"report", "-", "-o", "-", "--market", "market.yaml", "--fixings", "closes.csv", "--today", "2027-03-02"}, flags...)
		return sections(t, tripline(t, stdin, args...).succeeded(t))
	}
	page := run(book, "")
	lines := ""
	for _, in := range [][3]string{
		{"market", "market.yaml", files["market.yaml"]}, {"fixings", "closes.csv", files["closes.csv"]}, {"contract or book", "standard input", book},
		{"clause file", "note.yaml", files["note.yaml"]}, {"table", "vols.csv", files["vols.csv"]}, {"--today", "2027-03-02", "2027-03-02"},
	} {
		assert.Equal(t, 1, strings.Count(page["Inputs"], in[0]+" "+in[1]+" "+hashOf(in[2])), in[1])
		lines += hashOf(in[2]) + " " + in[0] + "\n"
	}
	whole := inputsHash(t, page)
	assert.Equal(t, hashOf(lines), whole, "as the page defines it")
	assert.Equal(t, whole, inputsHash(t, run(book, "", "--workers", "1")))

	seen := map[string]bool{whole: true, inputsHash(t, run(book+"\n", "")): true}
	for name := range files {
		seen[inputsHash(t, run(book, name))] = true
	}
	for _, flag := range []string{"--set=K=90", "--set=K=91", "--shift=spot=1%", "--today=2027-03-03"} {
		seen[inputsHash(t, run(book, "", flag))] = true
	}
	assert.Len(t, seen, 2+len(files)+4, "each change gives a hash of its own")
}

func TestAReportHashesAllOfAPipe(t *testing.T) {
	const row = `{"type":"put","spot":100,"strike":100,"expiry":1,"rate":0.05,"vol":0.3}`
	for _, book := range []string{"[" + row + "," + row + "]" + strings.Repeat("\n", 1e5), row + "\n" + row + "\n"} {
		assert.Contains(t, sections(t, tripline(t, book, "report", "-", "-o", "-").succeeded(t))["Inputs"], hashOf(book))
	}
}

func TestAReportNamesWhatRanUnderHeston(t *testing.T) {
	if testing.Short() {
		t.Skip()
	}
	const book = "type,exercise,spot,strike,expiry,rate,heston_v0,heston_kappa,heston_theta,heston_xi,heston_rho\nput,european,100,100,1m,5%,0.04,2,0.04,0.3,-0.5\nput,european,200,200,1m,5%,0.04,2,0.04,0.3,-0.5\n"
	whole := tripline(t, book, "report", "-", "-o", "-").succeeded(t)
	page := sections(t, whole)
	assert.Contains(t, page["Settings and version"], "method pde tolerance 0.001 to 0.002 time scheme modified-craig-sneyd LCP solver none was needed")
	assert.Regexp(t, `modified-craig-sneyd, tolerance 0.002, \d+ × \d+ nodes, \d+ steps`, page["Cross-validation"])
	assert.NotContains(t, whole, "tr-bdf2")
}

func TestABudgetSaysWhatItCutsAndWhatRestoresIt(t *testing.T) {
	if testing.Short() {
		t.Skip()
	}
	const book = "type,exercise,spot,strike,expiry,rate,vol\nput,american,100,100,1,5%,30%\n"
	cuts := func(budget string, flags ...string) (cuts, whole string) {
		whole = tripline(t, book, append([]string{"report", "-", "-o", "-", "--budget", budget}, flags...)...).succeeded(t)
		return sections(t, whole)["Coarsened or left out"], regexp.MustCompile(`(?m)^<tr><th class="words">(written|command).*`).ReplaceAllString(whole, "")
	}
	said, page := cuts("0.001", "--workers", "1")
	assert.Contains(t, said, "The table of events: it is left out")
	assert.Regexp(t, `The greeks plot: its tolerance is loosened to 0.01; --budget 1 restores it`, said)
	_, again := cuts("0.001", "--workers", "3")
	assert.Equal(t, page, again, "the work is counted, so the page is the same on any number of cores")

	for _, bad := range []string{"0", "-1", "nan"} {
		assert.Contains(t, tripline(t, book, "report", "-", "-o", "-", "--budget", bad).stderr, "--budget must be at least")
	}
}
