package corpus_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/corpus"
	"github.com/tripline-quant/tripline/solvers"
)

// The paths share only the leverage function with the PDE, and the truth is lognormal.
func TestSimulatedLeverageKeepsTheLawOfTheSpot(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes a second")
	}
	for _, family := range corpus.Families() {
		for number := 0; family.Group.Name == "leverage" && number < 2; number++ {
			c := family.Case(number)
			p := read(t, c.File)
			r, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Method: solvers.MonteCarlo{Paths: 8192}})
			require.NoError(t, err, c.File)
			assert.InDelta(t, c.Price, r.Price, r.Error+c.Accuracy, c.File)
			assert.Less(t, r.Error, 0.01*c.Size, c.File)
		}
	}
}
