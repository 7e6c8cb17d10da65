package bookfile_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/internal/read"
)

func TestReferenceBooksRead(t *testing.T) {
	sizes := map[string]int{
		"papers": 76, "knockin": 512, "vanilla": 128, "clauses": 144, "stress": 108, "edges": 19, "greeks": 32, "beyond": 54,
	}
	for name, size := range sizes {
		rows := mustRead(t, string(reference.Book(name)), read.Options{})
		require.Len(t, rows, size, name)
		for i, plain := range reference.Rows(name) {
			row := rows[i]
			require.NoError(t, row.Err, row.ID)
			require.EqualValues(t, plain.Problem, row.Problem, row.ID)
			require.Equal(t, [2]float64{plain.Expected, plain.Accuracy}, [2]float64{row.Expected, row.Accuracy}, row.ID)
		}
	}
}
