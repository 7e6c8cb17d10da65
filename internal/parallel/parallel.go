// Package parallel shares the turns of a loop among goroutines.
package parallel

import (
	"sync"
	"sync/atomic"
)

// For calls do for 0 ≤ i < n on at most the given number of goroutines.
func For(n, workers int, do func(i int)) {
	if min(n, workers) <= 1 { // this allocates nothing
		for i := range n {
			do(i)
		}
		return
	}
	var next atomic.Int64
	drain := func() {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			do(i)
		}
	}
	var wg sync.WaitGroup
	for range min(n, workers) - 1 {
		wg.Go(drain)
	}
	drain()
	wg.Wait()
}
