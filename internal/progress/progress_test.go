package progress_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/internal/progress"
)

func TestABoardShowsItsTasksFromTheOutermost(t *testing.T) {
	board := new(progress.Board)
	of := progress.Of(progress.With(t.Context(), board))
	rows, fit := of.Task().Show("1 row", 1, 5), of.Task().Show("fitting", 0, 0)
	rows.Show("2 rows", 2, 5)
	assert.Equal(t, progress.Status{Words: "2 rows: fitting", Done: 2, Total: 5}, board.Status())
	rows.End()
	assert.Equal(t, progress.Status{Words: "fitting"}, board.Status())
	fit.End()
	progress.Of(t.Context()).Task().Show("unseen", 1, 2)
	assert.Zero(t, board.Status())
}
