// Package stopwatch measures how long work takes.
package stopwatch

import (
	"context"
	"math"
	"runtime"
	"time"
)

// Lap returns the time since began, and sets that to now.
func Lap(began *time.Time) time.Duration {
	last := *began
	*began = time.Now()
	return began.Sub(last)
}

// Cost is wall time, and heap objects allocated in the whole process.
type Cost struct {
	Time        time.Duration
	Allocations uint64
}

// Best returns the least time and the fewest allocations over the repeats of work,
// which the caller has warmed up; a disturbance can only add to a measurement. Zero repeats means as
// many as take about 50 ms: at least two, or one that takes over a second. It fails only if ctx ends.
func Best(ctx context.Context, repeats int, work func()) (Cost, error) {
	best := Cost{math.MaxInt64, math.MaxUint64}
	var before, after runtime.MemStats
	for done, start := 0, time.Now(); !enough(done, repeats, time.Since(start)); done++ {
		runtime.ReadMemStats(&before)
		began := time.Now()
		work()
		took := time.Since(began)
		runtime.ReadMemStats(&after)
		if ctx.Err() != nil {
			return Cost{}, ctx.Err()
		}
		best = Cost{min(best.Time, took), min(best.Allocations, after.Mallocs-before.Mallocs)}
	}
	return best, nil
}

func enough(done, repeats int, spent time.Duration) bool {
	if repeats > 0 {
		return done >= repeats
	}
	return done >= 2 && spent > 50*time.Millisecond || done >= 1 && spent > time.Second
}
