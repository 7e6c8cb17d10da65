package cli_test

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestExplainListsEventsByDateAndThenThePrice(t *testing.T) {
	run := tripline(t, tripline(t, "", "example", "running-phoenix").stdout, "explain", "-")
	require.Zero(t, run.status, run.stderr)
	rows, sum := csvRows(t, run.stdout), 0.0
	for _, row := range rows[:len(rows)-1] {
		value, err := strconv.ParseFloat(row["value"], 64)
		require.NoError(t, err)
		sum += value
	}
	assert.Equal(t, []string{"2027-06-01", "note", "trigger 1", "1"}, []string{rows[0]["date"], rows[0]["state"], rows[0]["event"], rows[0]["probability"]})
	assert.Equal(t, "accrual", rows[0]["name"])
	assert.Contains(t, run.stdout, ",status,message,name\n")
	price, err := strconv.ParseFloat(rows[len(rows)-1]["price"], 64)
	require.NoError(t, err)
	assert.InDelta(t, price, sum, 1e-9)
	assert.InDelta(t, 89.7189369, price, 1e-4)
}

func TestWithNoMethodWhatAMeshCannotHoldIsSimulated(t *testing.T) {
	source := tripline(t, "", "example", "moving-average-knock-in").stdout
	row := csvRows(t, tripline(t, source, "price", "-", "--tol", "0.2").stdout)[0]
	assert.Equal(t, "ok", row["status"])
	assert.Contains(t, row["message"], "priced by monte-carlo")
	assert.Equal(t, "failed", csvRows(t, tripline(t, source, "price", "-", "--method", "pde").stdout)[0]["status"])
}
