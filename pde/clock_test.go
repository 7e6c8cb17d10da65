package pde_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/pde"
)

func paysOne(b boundary.Barrier) pde.Field {
	return pde.Field{Links: []pde.Link{{Barrier: b, Value: boundary.Constant(1), To: pde.Nowhere}}}
}

// parisian returns the chance that a Brownian motion, which starts a distance short of a level, stays beyond it for an
// unbroken stay before time 1. From the level itself the chance by time t is √(t/stay − 1)/π, if t is under two stays.
func parisian(distance, stay float64) float64 {
	// The motion first meets the level at the time 1 − stay − s².
	return quad.Fixed(func(s float64) float64 {
		t := 1 - stay - s*s
		return 2 * s * distance / math.Sqrt(2*math.Pi*t*t*t) * math.Exp(-distance*distance/(2*t)) * s / math.Sqrt(stay) / math.Pi
	}, 0, math.Sqrt(1-stay), 200, nil, 0)
}

func TestAParisianClockGivesTheLawOfALongExcursion(t *testing.T) {
	const stay, distance = 0.6, 0.3
	for name, axis := range engines {
		for x, barrier := range map[float64]boundary.Barrier{10 + distance: boundary.DownTo(10), 10 - distance: boundary.UpTo(10)} {
			var errors [2]float64
			for i := range errors {
				job := brownian(paysOne(barrier.Lasting(stay)), 10).job(t, 120, 20)
				job.Mesh, job.Times, job.Axis = job.Mesh.Refined(1<<i), job.Times.Refined(1<<i), axis
				errors[i] = math.Abs(valuesAt(t, job, x)[0] - parisian(distance, stay))
			}
			assert.Less(t, errors[1], 3e-4, "%s, %v", name, barrier.Kind)
			assert.InDelta(t, 2, math.Log2(errors[0]/errors[1]), 0.2, "%s, %v", name, barrier.Kind)
		}
	}
}

func TestAClockThatIsAlreadyRunningNeedsOnlyTheRestOfItsStay(t *testing.T) {
	// The stay is too long for a second excursion, so the motion must not return to the level in the time that is left.
	const left = 0.5
	barrier := boundary.DownTo(10).Lasting(1.2)
	barrier.Elapsed = barrier.Parisian - left
	assert.InDelta(t, 2*normal(0.5/math.Sqrt(left))-1, valuesAt(t, brownian(paysOne(barrier), 10).job(t, 240, 40), 9.5)[0], 1e-4)
}

func TestAWaitBeginsOnEnteringItsField(t *testing.T) {
	// The field is entered at the time 0.3, and pays a call 0.4 later.
	s := brownian(pde.Field{Links: []pde.Link{{Barrier: boundary.After(0.4), Value: boundary.Ramp(1, 10), To: pde.Nowhere}}}, 10)
	s.problem.Fields = append(s.problem.Fields, pde.Field{Links: []pde.Link{{Barrier: boundary.On(0.3)}}})
	assert.Less(t, s.worst(s.solve(t, new(pde.Solver), 240, 40), 9, 11, func(x, _ float64) float64 { return bachelier(x-10, 0.7) }), 2e-4)
}

func TestAClockRefusesWhatItCannotResolve(t *testing.T) {
	for cause, c := range map[string]struct {
		stay   float64
		scheme pde.Scheme
	}{"longer than the stay": {0.01, nil}, "needs earlier steps": {0.5, pde.BDF2{}}} {
		job := brownian(paysOne(boundary.DownTo(10).Lasting(c.stay)), 10).job(t, 20, 8)
		_, err := (&pde.Solver{Scheme: c.scheme}).Solve(t.Context(), job.Problem, job.Mesh, job.Times)
		assert.ErrorContains(t, err, cause)
	}
}
