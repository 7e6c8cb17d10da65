package timeline_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

func TestTwoSpellingsOfAnInstantAreOneDate(t *testing.T) {
	line, tenth := timeline.New(1), 0.1
	assert.Equal(t, []float64{0.3, 0.5}, line.Merge([]float64{0.5, 3 * tenth, 0.3, 0, -1, 1 - 1e-15, 2}))

	counted := boundary.UpTo(1).Observed(10)
	for at, want := range map[float64]bool{3 * tenth: true, 0.3: true, 1: true, 0: false, line.After(0.3): false, line.Before(0.3): false} {
		_, watched := line.Watches(&counted, at)
		assert.Equal(t, want, watched, "at %v", at)
	}
}

func TestACalendarHasTheTimesFromWhichAClockRunsOutOnADate(t *testing.T) {
	c := timeline.Calendar{Line: timeline.New(1)}
	parisian := boundary.DownTo(90).Lasting(0.125)
	c.AddBarrier(&parisian, boundary.Func{})
	c.AddObstacle(&boundary.Obstacle{Dates: []float64{0.0625, 0.5}})
	assert.Equal(t, []float64{0.0625, 0.375, 0.5, 0.875}, c.Dates())
}

func TestAWaitMayFollowAnother(t *testing.T) {
	c := timeline.Calendar{Line: timeline.New(1)}
	for _, wait := range []float64{0.125, 0.25} {
		b := boundary.After(wait)
		c.AddBarrier(&b, boundary.Func{})
	}
	assert.Equal(t, []float64{0.625, 0.75, 0.875}, c.Dates())
}
