package model

import (
	"math"
	"strings"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/tripline-quant/tripline/boundary"
)

// counter is the finite automaton of a barrier that fires on m of its last n observations,
// or on m in all if n is 0. A state is the observations that can still matter, the latest
// first, with a 1 for each that was beyond the level.
type counter struct{ m, n int }

// observe returns the state after an observation, and whether the barrier fires on it.
func (c counter) observe(history string, beyond bool) (next string, fires bool) {
	switch {
	case beyond:
		history = "1" + history
	case c.n > 0:
		history = "0" + history
	}
	if fires = strings.Count(history, "1") >= c.m; c.n == 0 {
		return history[:min(len(history), c.m)], fires
	}
	// A later window that reaches back past m hits fires whatever came before them, and one
	// that reaches past n − m + 1 misses does not.
	hits, end := 0, 0
	for ; end < min(len(history), c.n-1) && hits < c.m && end-hits <= c.n-c.m; end++ {
		hits += int(history[end] - '0')
	}
	return strings.TrimRight(history[:end], "0"), fires
}

// states returns the least number of states that the automaton has: C(n, m − 1).
func (c counter) states() float64 {
	if c.n == 0 {
		return float64(c.m)
	}
	return math.Round(combin.GeneralizedBinomial(float64(c.n), float64(c.m-1)))
}

// seed returns the state today of a barrier with a past, given its level.
func (c counter) seed(b boundary.Barrier, level float64) (history string) {
	b.Level = boundary.Constant(level)
	for _, x := range b.Recent {
		history, _ = c.observe(history, b.Reached(x, 0))
	}
	return history
}

// appendState appends the state after some observations, the latest last.
func (c counter) appendState(state []byte, beyond []bool) []byte {
	kept, hits := len(state), 0
	for end := 0; end < min(len(beyond), c.n-1) && hits < c.m && end-hits <= c.n-c.m; end++ {
		if state = append(state, '0'); beyond[len(beyond)-1-end] {
			state[len(state)-1], hits, kept = '1', hits+1, len(state)
		}
	}
	return state[:kept]
}

// progress returns m less the number of hits in a row that would now make the barrier fire.
func (c counter) progress(beyond []bool) (hits int) {
	for back := 1; back <= len(beyond) && hits < c.m; back++ {
		if beyond[len(beyond)-back] {
			hits++
		} else if c.n > 0 && back-hits > c.n-c.m {
			break // no window that reaches past this miss can fire
		}
	}
	return hits
}
