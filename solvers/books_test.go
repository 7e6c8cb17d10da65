package solvers_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/book"
	"github.com/tripline-quant/tripline/internal/reference"
	"github.com/tripline-quant/tripline/solvers"
)

func readBook(t testing.TB, name string) ([]book.Row, []solvers.Problem) {
	t.Helper()
	rows, err := book.ReadAll(reference.Book(name))
	require.NoError(t, err)
	problems := make([]solvers.Problem, len(rows))
	for i, row := range rows {
		problems[i] = row.Problem
	}
	return rows, problems
}
