package cli_test

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func assertSolved(t *testing.T, row csvRow, name string, want, accuracy float64) {
	t.Helper()
	require.Equal(t, "ok", row["status"], row["message"])
	value, err := strconv.ParseFloat(row[name], 64)
	require.NoError(t, err)
	within, err := strconv.ParseFloat(row["error"], 64)
	require.NoError(t, err)
	assert.InDelta(t, want, value, within+accuracy)
}

func TestSolveFindsAColumnThatABookLacks(t *testing.T) {
	run := tripline(t, `id,type,exercise,spot,strike,expiry,rate,quote
textbook,call,european,100,100,1,5%,10.450583572
cheap,call,european,100,100,1,5%,1
bare,call,european,100,100,1,5%,
bad,call,european,100,-1,1,5%,3
`, "solve", "-", "--for", "vol")
	rows := csvRows(t, run.stdout)
	assert.Equal(t, 1, run.status)
	assertSolved(t, rows[0], "vol", 0.2, 0)
	assert.Contains(t, rows[1]["message"], "no solution: from 0.005 to 6.4 the price lies between 4.877")
	assert.Contains(t, rows[2]["message"], "no price to match")
	assert.Contains(t, rows[3]["message"], "column strike")
}

func TestSolveFindsAParamOrAMarketField(t *testing.T) {
	phoenix := tripline(t, "", "example", "phoenix").stdout
	for name, own := range map[string]float64{"coupon": 2, "vol": 0.3, "yield": 0.01} {
		between := map[string]string{"coupon": "0:9", "vol": "20%:50%", "yield": "-5%:5%"}[name]
		run := tripline(t, phoenix+"quote: 96.6066896\n", "solve", "-", "--for", name, "--between", between, "--tol", "1e-3")
		require.Zero(t, run.status, run.stderr)
		assertSolved(t, csvRows(t, run.stdout)[0], name, own, 1e-7)
	}
	assert.Contains(t, tripline(t, phoenix, "solve", "-", "--for", "cupon", "--target", "1").stderr, `did you mean "coupon"`)
}
