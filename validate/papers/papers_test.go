package papers

import (
	"context"
	"fmt"
	"log"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/formula"
)

func ExampleRecompute() {
	figures, err := Recompute(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	matches := map[Match]int{}
	for _, f := range figures {
		if matches[f.Match]++; f.Match == Erratum && f.Column != "AMM5" {
			fmt.Printf("%s, %s, %s: %.4f for %.4f\n", f.Table, f.Row, f.Column, f.Printed, f.Recomputed)
		}
	}
	fmt.Println(matches)
	// Output:
	// Dai-Kwok I, H=130 S=140.5, exact: 25.6659 for 25.6655
	// Dai-Kwok I, H=170 S=180.5, exact: 59.3874 for 59.3868
	// AitSahlia 1, H=90 S=100, N=20000: 4.1178 for 4.1191
	// AitSahlia 1, H=90 S=110, N=20000: 1.2532 for 1.2534
	// Jun-Ku 2, U=102 T1=0.1, V(500): 5.3852 for 5.3051
	// Jun-Ku 2, U=102 T1=0.2, V(500): 3.8170 for 3.7369
	// Jun-Ku 2, U=102 T1=0.3, V(500): 2.5611 for 2.4809
	// Jun-Ku 2, U=102 T1=0.4, V(500): 1.4334 for 1.3533
	// Jun-Ku 2, U=104 T1=0.1, V(500): 4.5065 for 4.4978
	// Jun-Ku 2, U=104 T1=0.2, V(500): 3.1157 for 3.1070
	// Jun-Ku 2, U=104 T1=0.3, V(500): 1.9952 for 1.9865
	// Jun-Ku 2, U=104 T1=0.4, V(500): 1.0061 for 0.9974
	// map[reproduced:199 erratum:53]
}

func TestAWrongFormulaIsUnexplained(t *testing.T) {
	r, err := newRow(t.Context(), reference.Rows("papers")[0])
	require.NoError(t, err)
	tight, loose := column{source: "formula", slack: 1e-3}, column{source: "formula", slack: 1}
	high := formula.Estimate{Price: r.Expected + 0.01}
	r.addPrice(tight, high, nil, "approximation", solvers.NoBound)
	r.addPrice(loose, high, nil, "lower bound", solvers.LowerBound)
	high.Exact = true
	r.addPrice(loose, high, nil, "", solvers.NoBound)
	require.Len(t, r.figures, 3)
	for _, f := range r.figures {
		assert.Equal(t, Unexplained, f.Match, f.Note)
	}
}

func TestRecomputeStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := Recompute(ctx)
	assert.ErrorIs(t, err, context.Canceled)
}
