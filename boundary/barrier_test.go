package boundary_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
)

func TestKindsHaveNames(t *testing.T) {
	for kind, name := range map[boundary.Kind]string{
		0: "none", boundary.Up: "up", boundary.Down: "down", boundary.Touch: "touch",
		boundary.Date: "date", boundary.Path: "path", boundary.Wait: "wait", boundary.Always + 1: "unknown",
	} {
		assert.Equal(t, name, kind.String())
	}
}

func TestTheLevelItselfCountsAsReached(t *testing.T) {
	spots := [3]float64{math.Nextafter(100, 0), 100, math.Nextafter(100, 200)}
	for _, c := range []struct {
		barrier boundary.Barrier
		want    [3]bool
	}{
		{boundary.UpTo(100), [3]bool{false, true, true}},
		{boundary.DownTo(100), [3]bool{true, true, false}},
		{boundary.Touching(100), [3]bool{false, true, false}},
		{boundary.UpTo(100).During(0.5, 1).Lasting(0.1), [3]bool{false, true, true}},
		{boundary.On(0.5), [3]bool{true, true, true}},
		{boundary.When(func(_, _ []float64) bool { return true }), [3]bool{}},
		{boundary.Barrier{}, [3]bool{}},
	} {
		for i, spot := range spots {
			assert.Equal(t, c.want[i], c.barrier.Reached(spot, 0), "%v at %v", c.barrier.Kind, spot)
		}
	}
}

func TestGrowthRunsFromTodayWhateverTheWindow(t *testing.T) {
	b := boundary.UpTo(100).During(1, 3).Growing(math.Ln2)
	assert.InDelta(t, 400, b.Level.At(0, 2), 1e-12)
	assert.True(t, b.Reached(201, 1))
	assert.False(t, b.Reached(201, 2))
	assert.Equal(t, boundary.UpTo(100), boundary.UpTo(100).Growing(0))
}

func TestClausesSetOneFieldOfACopy(t *testing.T) {
	plain := boundary.DownTo(90)
	assert.Equal(t, boundary.Barrier{
		Kind:         boundary.Down,
		Level:        boundary.Exponential(90, 0.05),
		Window:       boundary.Window{Start: 0.1, End: 0.6},
		Observations: 4,
		Dates:        []float64{0.2, 0.3},
		Parisian:     0.02,
		Average:      0.25,
	}, plain.Growing(0.05).During(0.1, 0.6).Observed(4).ObservedOn(0.2, 0.3).Lasting(0.02).Averaged(0.25))
	assert.Equal(t, boundary.Barrier{Kind: boundary.Down, Level: boundary.Constant(90)}, plain)
}

func TestObservationDatesAreCopied(t *testing.T) {
	dates := []float64{0.2, 0.3}
	b := boundary.UpTo(110).ObservedOn(dates...)
	clear(dates)
	assert.Equal(t, []float64{0.2, 0.3}, b.Dates)
}

func TestSchedules(t *testing.T) {
	const horizon = 2
	up := boundary.UpTo(110)
	for name, c := range map[string]struct {
		barrier boundary.Barrier
		want    []float64
	}{
		"continuous":    {up.During(0.5, 1), nil},
		"once":          {up.Observed(1), []float64{2}},
		"whole life":    {up.Observed(4), []float64{0.5, 1, 1.5, 2}},
		"forward start": {up.During(1, 0).Observed(2), []float64{1.5, 2}},
		"window":        {up.Observed(2).During(0.5, 1), []float64{0.75, 1}},
		"given dates":   {up.ObservedOn(0, 0.3), []float64{0, 0.3}},
		"one date":      {boundary.On(0.7), []float64{0.7}},
	} {
		assert.Equal(t, c.want, c.barrier.Schedule(horizon), name)
		assert.Equal(t, c.want != nil, c.barrier.Discrete(), name)
	}
}

// A last date that rounding put beside the window's end would be lost, or would
// leave a sliver of a time step.
func TestSchedulesEndExactlyWithTheWindow(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		start, n := rng.Float64(), 1+rng.IntN(50)
		end := start + 0.01 + 3*rng.Float64()
		dates := boundary.UpTo(110).During(start, end).Observed(n).Schedule(5)
		require.Len(t, dates, n)
		require.Equal(t, end, dates[n-1])
		last := start
		for _, date := range dates {
			require.InDelta(t, (end-start)/float64(n), date-last, 1e-14)
			last = date
		}
	}
}

func TestOnlyAPresentObstacleWithoutDatesIsContinuous(t *testing.T) {
	var absent *boundary.Obstacle
	assert.False(t, absent.Continuous())
	assert.True(t, (&boundary.Obstacle{}).Continuous())
	assert.False(t, (&boundary.Obstacle{Dates: []float64{0.5}}).Continuous())
}
