package clause_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers"
)

func TestAFileIsLeftAsItWas(t *testing.T) {
	file, err := clause.Read(strings.NewReader(knockInPut))
	require.NoError(t, err)
	problem := func(f *clause.File) solvers.Problem {
		p, err := f.Problem()
		require.NoError(t, err)
		return p
	}
	before := problem(file)
	changed := problem(file.With("spot", 1).With("spot", 1e21).With("yield", 1.0/30).With("K", 7).
		WithText("expiry", "2027-12-21").On(time.Date(2026, 12, 21, 23, 0, 0, 0, time.FixedZone("", -5*3600))))
	assert.Equal(t, market.BlackScholes(1e21, 0.06, 1.0/30, 0.2), changed.Market)
	assert.Equal(t, 1.0, changed.Contract.Expiry)
	assert.Equal(t, before, problem(file))

	_, err = file.With("vool", 0.2).Problem()
	assert.ErrorContains(t, err, `did you mean "vol"?`)
	_, err = clause.Read(strings.NewReader(knockInPut + "expiy: 1"))
	assert.ErrorContains(t, err, `line 9: unknown key "expiy"`)
}
