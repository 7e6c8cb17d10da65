package figure_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/solvers"
)

func TestTheFactorOfACutRestoresIt(t *testing.T) {
	r := rows(t, "a,put,european,100,100,1,5%,30%,,")
	r.Settings.Method = solvers.MonteCarlo{}
	r.Budget = &figure.Budget{Work: 1000, Costs: figure.Costs{Setup: 100, Path: 1}}
	draw := func(factor float64) (figure.Drawing, error) {
		r.Budget.Work *= factor * (1 + 1e-9)
		return figure.Named("value").Draw(t.Context(), r)
	}
	_, err := draw(1)
	cut, ok := errors.AsType[figure.OverBudgetError](err)
	require.True(t, ok, err)

	coarse, err := draw(cut.Factor)
	require.NoError(t, err)
	require.Len(t, coarse.Cuts, 2)
	assert.Equal(t, "it has about 8 points in place of 24", coarse.Cuts[0].What)
	assert.Equal(t, "each price has 512 paths in place of 8192", coarse.Cuts[1].What)
	prices := len(coarse.Picture.(picture.Chart).Series[0].Points) + 1 // and the trial
	assert.LessOrEqual(t, float64(prices)*r.Budget.Simulation(512), r.Budget.Work)

	full, err := draw(coarse.Cuts[0].Factor)
	require.NoError(t, err)
	assert.Empty(t, full.Cuts)
	assert.Greater(t, len(full.Picture.(picture.Chart).Series[0].Points), 24)
}
