package count_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/count"
)

// fires counts the hits among the last n observations, or among all if n is 0.
func fires(seen []bool, m, n int) bool {
	for i, hit := range seen {
		if hit && (n == 0 || i >= len(seen)-n) {
			m--
		}
	}
	return m <= 0
}

func TestTheAutomatonAgreesWithCounting(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, c := range [][2]int{{1, 1}, {1, 4}, {2, 5}, {4, 6}, {5, 5}, {7, 0}} {
		m, n := c[0], c[1]
		automaton, history, seen := count.Of(&boundary.Barrier{Count: m, Of: n}), "", []bool(nil)
		for range 200 {
			var fired bool
			seen = append(seen, random.IntN(2) == 0)
			history, fired = automaton.Observe(history, seen[len(seen)-1])
			require.Equal(t, fires(seen, m, n), fired, "%d of %d", m, n)
			if n > 0 {
				require.Equal(t, history, string(automaton.AppendHistory(nil, seen)))
			}
			further := append([]bool(nil), seen...)
			for !fires(further, m, n) {
				further = append(further, true)
			}
			require.Equal(t, m-(len(further)-len(seen)), automaton.Progress(seen), "%d of %d", m, n)
		}
	}
}
