package clause_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/clause"
)

// The param is added to one rate and taken from another, over times too short for samples to find, and
// the forward at expiry is the same for all of its values.
func TestASmileIsFittedAgainOnlyIfTheForwardsMayHaveChanged(t *testing.T) {
	name := filepath.Join(t.TempDir(), "market.yaml")
	require.NoError(t, os.WriteFile(name, []byte(`
spot: 100
rate: "t > 0.51 and t < 0.52 ? a : 0"
yield: "t > 0.53 and t < 0.54 ? a : 0"
implied_vols: [[1y, 90, 22%], [1y, 100, 20%], [1y, 110, 19%]]`), 0o600))
	m, err := clause.OpenMarket(name)
	require.NoError(t, err)
	f, err := clause.Read(strings.NewReader("params: {a: 0.1, K: 100}\nexpiry: 1y\nstates: {live: {payoff: 'max(S - K, 0)'}}"))
	require.NoError(t, err)
	smileWith := func(param string, value float64) any {
		p, err := f.Under(m).With(param, value).Problem()
		require.NoError(t, err)
		return p.Market.Vol.Smile()
	}
	assert.Same(t, smileWith("K", 100), smileWith("K", 90))
	assert.NotSame(t, smileWith("a", 0.1), smileWith("a", 0.2))
}
