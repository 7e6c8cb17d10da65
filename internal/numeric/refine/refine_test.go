package refine_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/numeric/refine"
)

// trapezoids integrates t^power from 0 to each probe, at level k.
func trapezoids(power float64, k int) (l refine.Level) {
	n := 4 << k
	for i, end := range refine.Probes(1, 1) {
		for j := range n {
			l.Values[i] += (math.Pow(end*float64(j)/float64(n), power) + math.Pow(end*float64(j+1)/float64(n), power)) / 2 * end / float64(n)
		}
	}
	return l
}

func TestTheErrorCoversAnySolveOfAboutSecondOrder(t *testing.T) {
	for _, power := range []float64{0.5, 1.5, 2.5, 5} {
		for _, tolerance := range []float64{1e-3, 1e-5, 1e-7} {
			var s refine.Sequence
			for k := 0; k < refine.LeastLevels || !s.Done(tolerance); k++ {
				require.Less(t, k, 16)
				s.Add(trapezoids(power, k))
			}
			limit, err := s.Limit()
			assert.LessOrEqual(t, err, tolerance)
			assert.InDelta(t, 1/(power+1), limit, err, "power %v", power)
			finest, err := s.Finest()
			assert.InDelta(t, 1/(power+1), finest, err, "power %v", power)
		}
	}
}

func TestRefinementStopsAtTheFloor(t *testing.T) {
	var s refine.Sequence
	for k := range 6 {
		l := trapezoids(2, k)
		l.Floor = 1e-3
		s.Add(l)
	}
	assert.True(t, s.Done(1e-9))
	assert.Greater(t, s.Error(&refine.Fitted), 1e-3)
}

func TestAGreeksErrorCoversAnySolveOfAboutSecondOrder(t *testing.T) {
	for _, power := range []float64{0.5, 1.5, 2.5, 5} {
		for which := range refine.Greeks {
			g := refine.Greek{Which: which}
			for k := range 8 {
				if g.Series.Push(trapezoids(power, k).Values[0]); k+1 >= refine.LeastLevels {
					assert.InDelta(t, 1/(power+1), g.Series.GuardedLimit(), g.Error(&refine.Fitted.Greek), "power %v", power)
				}
			}
			assert.Less(t, g.Error(&refine.Fitted.Greek), 1e-3)
		}
	}
}

func TestUnorderedCoversAnyOrderFromAHalf(t *testing.T) {
	for _, order := range []float64{0.5, 1, 2} {
		var s refine.Sequence
		off := func(level int) float64 { return math.Pow(2, -order*float64(level)) }
		for level := range refine.LeastLevels { // only one probe shows the error
			s.Add(refine.Level{Values: [3]float64{1, 1, 1 + off(level)}, Floor: 0.01})
		}
		assert.Greater(t, s.Unordered(), off(2)+0.01)
		assert.InDelta(t, (off(0)-off(1))/(math.Sqrt2-1)+0.01, s.Unordered(), 1e-12)
	}
}
