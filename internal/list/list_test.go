package list_test

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/internal/list"
)

func TestMap(t *testing.T) {
	assert.Equal(t, []string{"2", "1"}, list.Map([]int{2, 1}, strconv.Itoa))
	assert.Nil(t, list.Map([]int{}, strconv.Itoa))
}

func TestCount(t *testing.T) {
	assert.Equal(t, 2, list.Count([]int{2, 1, 4}, func(n int) bool { return n%2 == 0 }))
}
