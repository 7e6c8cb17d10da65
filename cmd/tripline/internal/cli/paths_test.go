package cli_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// onThree is a contract that only a simulation prices.
const onThree = `market: {rate: 4%, assets: {A: {spot: 100, vol: 0.2}, B: {spot: 100, vol: 0.3}, C: {spot: 100, vol: 0.25}}, correlation: 0.5}
params: {K: 100}
underlying: (A + B + C) / 3
expiry: 1
states: {live: {payoff: 'max(S - K, 0)'}}`

func TestPathsAndSeedReachEverySimulation(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes a second")
	}
	dir := t.TempDir()
	for _, c := range []struct{ command, input, file string }{
		{"price -", onThree, ""},
		{"price - --method monte-carlo", clauseToValidate, ""},
		{"validate -", clauseToValidate, ""},
		{"explain - --method pde", clauseToValidate, ""},
		{"risk -", onThree, ""},
		{"solve - --for K --target 10", onThree, ""},
		{"plot value -", onThree, "value.svg"},
		{"plot explain -", clauseToValidate, "explain.svg"},
	} {
		run := func(paths, seed string) string {
			args := append(strings.Fields(c.command), "--paths", paths, "--seed", seed)
			if c.file == "" {
				return tripline(t, c.input, args...).stdout
			}
			tripline(t, c.input, append(args, "-o", filepath.Join(dir, c.file))...).succeeded(t)
			written, err := os.ReadFile(filepath.Join(dir, c.file))
			require.NoError(t, err)
			return string(written)
		}
		first := run("512", "7")
		assert.NotEqual(t, first, run("512", "8"), c.command)
		assert.NotEqual(t, first, run("1024", "7"), c.command)
	}
}

func TestPathsAndSeedAreRefusedWhereTheyMeanNothing(t *testing.T) {
	for complaint, flags := range map[string]string{
		"--paths does not apply to --method pde":     "--method pde --paths 1000",
		"--seed does not apply to --method binomial": "--method binomial --seed 1",
		"--paths must be from 1":                     "--paths 0",
		"in place of --tol":                          "--method monte-carlo --paths 1000 --tol 0.1",
		"--seed":                                     "--seed -1",
	} {
		s := tripline(t, clauseToValidate, append([]string{"price", "-"}, strings.Fields(flags)...)...)
		assert.Equal(t, 2, s.status, flags)
		assert.Contains(t, s.stderr, complaint)
	}
}

func TestAReportsPriceTakesThePathsThatWereGiven(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes half a second")
	}
	page := sections(t, tripline(t, onThree, "report", "-", "-o", "-", "--paths", "4096", "--seed", "7", "--budget", "0.001").succeeded(t))
	assert.Contains(t, page["Price"], "The Greeks are from 4096 paths, seed 7")
	assert.Contains(t, page["Settings and version"], "simulated paths 4096 seed 7")
}
