package parallel_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/internal/parallel"
)

func TestEachTurnIsTakenOnce(t *testing.T) {
	for _, n := range []int{0, 1, 2, 100} {
		for _, workers := range []int{0, 1, 3, 200} {
			turns := make([]int, n)
			parallel.For(n, workers, func(i int) { turns[i]++ })
			assert.Equal(t, slices.Repeat([]int{1}, n), turns, "%d workers", workers)
		}
	}
}
