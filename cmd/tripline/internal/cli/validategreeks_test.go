package cli_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// Black and Scholes give this call a price of 10.450584, a delta of 0.636831, a gamma of 0.018762 and a vega of 37.524.
const (
	callHeader = "id,type,exercise,spot,strike,expiry,rate,vol,"
	callCells  = ",call,european,100,100,1,0.05,0.2,"
)

func TestValidateChecksEachGreekByEachMethod(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs every method")
	}
	book := callHeader + "expected_delta,expected_gamma,gamma_accuracy,Expected Vega\na" + callCells + "0.6368,0.019,1e-5,37.5\nb" + callCells + "x,,,\n"
	v := runValidate(t, book, "-", "--greeks")
	expected, lines := map[string]string{}, map[string]int{}
	for _, line := range v.lines {
		if line["method"] == "expected" {
			expected[line["measure"]] = line["verdict"]
		} else if line["id"] == "a" {
			lines[line["measure"]]++
			assert.NotEqual(t, "disagrees", line["verdict"], line)
		}
	}
	assert.Equal(t, map[string]string{"delta": "agrees", "gamma": "disagrees", "vega": "agrees"}, expected)
	assert.Equal(t, map[string]int{"price": 6, "delta": 6, "gamma": 6, "theta": 6, "vega": 6, "rho": 6}, lines)
	assert.Equal(t, 1, v.status)
	assert.Contains(t, v.summary, "column expected_delta")
	assert.Contains(t, v.summary, "1 of 5 Greeks had a disagreement or a failure; the first is the gamma of a by expected")

	assert.Contains(t, runValidate(t, book, "-").summary, "only with --greeks")
	tripline(t, book, "price", "-").succeeded(t)
}

func TestAnExpectedPriceMayBeABoundOrRelativelyAccurate(t *testing.T) {
	book := callHeader + "expected,bound,relative_accuracy"
	for _, row := range []string{"low 10.400,lower,", "high 10.400,Upper,", "near 10.400,exact,0.5%", "far 10.400,exact,0.004", "flag 10.400,,", "bad 10.400,below,"} {
		book += "\n" + strings.Replace(row, " ", callCells, 1)
	}
	v := runValidate(t, book, "-", "--bound", "lower")
	for id, want := range map[string]string{"low": "bound holds", "high": "bound violated", "near": "agrees", "far": "disagrees", "flag": "bound holds"} {
		assert.Equal(t, want, v.verdicts(id)["expected"], id)
	}
	assert.Contains(t, v.summary, "column bound: must be lower, upper or exact")

	v = runValidate(t, callHeader+"expected,bound,bond\nlevel"+callCells+"10.4506,90,x\n", "-")
	assert.Equal(t, "agrees", v.verdicts("level")["expected"], "a column of numbers is some other bound")
}
