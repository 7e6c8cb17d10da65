package arena_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/pde/internal/arena"
)

func TestAStackKeepsItsSlicesApartAndReusesThem(t *testing.T) {
	var s arena.Stack[int]
	kept := s.Push(2)
	copy(kept, []int{1, 2})
	use := func() {
		a, b := s.Push(3), s.Push(1000)
		a[0], b[0], b[999] = 3, 4, 5
		kept[1] += a[0]
		s.Pop(2)
	}
	assert.Zero(t, testing.AllocsPerRun(1, use)) // which runs it twice
	assert.Equal(t, []int{1, 8}, kept)
	assert.Empty(t, s.Push(0))
}
