package cli_test

import (
	"encoding/csv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/cli"
)

// validation is the outcome of one run of tripline validate.
type validation struct {
	status  int
	lines   []map[string]string
	summary string
}

func runValidate(t *testing.T, stdin string, args ...string) validation {
	t.Helper()
	var stdout, stderr strings.Builder
	v := validation{status: cli.Run(t.Context(), append([]string{"validate"}, args...), strings.NewReader(stdin), &stdout, &stderr)}
	v.summary = stderr.String()
	records, err := csv.NewReader(strings.NewReader(stdout.String())).ReadAll()
	require.NoError(t, err)
	for i := 1; i < len(records); i++ {
		line := map[string]string{}
		for j, name := range records[0] {
			line[name] = records[i][j]
		}
		v.lines = append(v.lines, line)
	}
	return v
}

// verdicts returns the verdict on each method for one row.
func (v validation) verdicts(id string) map[string]string {
	all := map[string]string{}
	for _, line := range v.lines {
		if line["id"] == id {
			all[line["method"]] = line["verdict"]
		}
	}
	return all
}

const bookToValidate = `id,type,spot,strike,expiry,rate,yield,vol,barrier_type,barrier,window_start,expected,accuracy
plain,call,140.5,100,1,0.1,0.09,0.3,down-in,130,,25.6655,
late,put,100,105,0.5,0.05,0,0.3,up-in,102,0.1,5.3,0.05
out,put,100,100,1,0.05,0,0.3,up-out,120,,,
`

func TestValidateShowsEveryMethodThatApplies(t *testing.T) {
	v := runValidate(t, bookToValidate, "-")
	assert.Zero(t, v.status)
	assert.Equal(t, map[string]string{
		"pde": "reference", "binomial": "agrees", "trinomial": "agrees", "quadrature": "agrees", "closed-form": "agrees",
		"monte-carlo": "agrees", "expected": "agrees",
	}, v.verdicts("plain"))
	assert.Equal(t, "bound holds", v.verdicts("late")["closed-form"])
	assert.Equal(t, map[string]string{"pde": "reference", "binomial": "agrees", "trinomial": "agrees", "quadrature": "agrees"}, v.verdicts("out"))
	assert.Equal(t, "tripline: 3 rows: agrees 14, bound holds 1; no disagreement\n", v.summary)
}

func TestValidateCatchesAWrongExpectedPrice(t *testing.T) {
	v := runValidate(t, strings.Replace(bookToValidate, "25.6655", "25.6663", 1), "-")
	assert.Equal(t, 1, v.status)
	assert.Equal(t, "disagrees", v.verdicts("plain")["expected"])
	assert.Equal(t, "agrees", v.verdicts("late")["expected"])
	assert.Contains(t, v.summary, "1 of 3 rows had a disagreement; the worst is plain by expected: +7.")
}

func TestValidateLetsABadRowFailAlone(t *testing.T) {
	v := runValidate(t, strings.Replace(bookToValidate, "140.5", "-1", 1), "-")
	assert.Equal(t, 1, v.status)
	assert.Equal(t, map[string]string{"": "failed"}, v.verdicts("plain"))
	assert.Equal(t, "agrees", v.verdicts("late")["expected"])
	assert.Regexp(t, "1 of 3 rows failed; the first is row 1.*spot", v.summary)
}

const clauseToValidate = `market: {spot: 100, rate: 0.05, vol: 0.3}
expiry: 1
start: dormant
states:
  dormant:
    triggers:
      - {down: 90, then: live}
  live:
    payoff: max(100 - S, 0)
    exercise: american
`

func TestValidateReadsClauseFiles(t *testing.T) {
	v := runValidate(t, clauseToValidate, "-", "--set", "spot=95:105:5")
	assert.Zero(t, v.status)
	assert.Equal(t, "agrees", v.verdicts(v.lines[0]["id"])["closed-form"])
	assert.Contains(t, v.summary, "3 rows")
}

func TestValidateSaysWhenThereIsNoSecondOpinion(t *testing.T) {
	averaged := strings.Replace(clauseToValidate, "down: 90,", "down: 90, average: 0.1, observations: 12,", 1)
	v := runValidate(t, averaged, "-")
	assert.Zero(t, v.status)
	assert.Equal(t, map[string]string{"pde": "not applicable", "monte-carlo": "unchecked"}, v.verdicts(v.lines[0]["id"]))
	assert.Equal(t, "tripline: 1 row\n1 of 1 row had no second opinion\n", v.summary)
	assert.Contains(t, v.lines[1]["message"], "checked instead (agrees), which does not confirm this price")
	assert.Equal(t, map[string]string{"pde": "reference", "monte-carlo": "agrees"}, v.verdicts(v.lines[0]["id"]+" (nearest)"))
	assert.Contains(t, v.lines[2]["message"], "the spot is watched in place of its moving average")
	assert.Contains(t, v.lines[3]["message"], "from the PDE it reads the value of entering a state")

	// Nor can a sample price it under such a volatility.
	v = runValidate(t, averaged, "-", "--set", "vol=400%")
	assert.Equal(t, 1, v.status)
	assert.Len(t, v.lines, 6)
	assert.Contains(t, v.summary, "no method gives an exact price")
}

func TestValidatePapers(t *testing.T) {
	v := runValidate(t, "", "--papers")
	assert.Zero(t, v.status)
	assert.Equal(t, "tripline: 199 printed figures are reproduced and 53 are known errata\n", v.summary)
	require.Len(t, v.lines, 252)
	for _, line := range v.lines {
		aboveStrike := line["column"] == "Haug" && !strings.HasPrefix(line["row"], "H=99 ")
		assert.Equal(t, aboveStrike, strings.Contains(line["message"], "Haug's formula fails for H > X"), line)
	}
}

func TestValidateRefusesBadUsage(t *testing.T) {
	for why, args := range map[string][]string{
		"or --papers":          nil,
		"was given 2":          {"a.csv", "b.csv"},
		"takes no file":        {"--papers", "a.csv"},
		"--tol does not apply": {"--papers", "--tol", "1e-3"},
		"missing.csv":          {"missing.csv"},
	} {
		v := runValidate(t, "", args...)
		assert.Equal(t, 2, v.status, why)
		assert.Contains(t, v.summary, why)
	}
}
