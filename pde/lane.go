package pde

import (
	"slices"

	"github.com/tripline-quant/tripline/grid"
)

// lane is one job within a batch: its mesh, its operator, and its scratch memory.
type lane struct {
	timeline
	index   int
	job     *Job
	problem *Problem
	err     error
	work    Work
	// roughness is the part of Solution.Roughness that only the steps can see.
	roughness float64

	x                       []float64
	diffusion, drift, decay []float64
	left, right             []float64 // each inner node's weights on its neighbours
	steady                  bool
	motion                  motion

	period     grid.Period
	step       float64 // the length of the current step
	stepsTaken int64
	time       float64 // of the current stage
}

func (ln *lane) open(index int, job *Job) {
	ln.timeline = newTimeline(job.Times.Horizon())
	ln.index, ln.job, ln.problem, ln.err, ln.work, ln.roughness = index, job, job.Problem, nil, Work{}, 0
	ln.x = job.Mesh.AppendNodes(ln.x[:0])
	for _, a := range [...]*[]float64{&ln.diffusion, &ln.drift, &ln.decay, &ln.left, &ln.right} {
		*a = resized(*a, len(ln.x))
	}
	ln.steady, ln.stepsTaken = ln.problem.Equation.Steady() && !job.Frame.Moves(), 0
	if m := &ln.motion; job.Frame.Moves() {
		m.given, m.speed = append(m.given[:0], ln.x...), resized(m.speed, len(ln.x))
		m.final = job.Frame.appendLevels(m.final[:0], ln.horizon)
	}
}

// assemble discretises the equation at the lane's current time.
func (ln *lane) assemble() {
	moves := ln.job.Frame.Moves()
	if moves {
		ln.moveNodes(ln.time)
		ln.findSpeeds()
	}
	x := ln.x
	n := len(x)
	diffusion, drift, decay, left, right := ln.diffusion[:n], ln.drift[:n], ln.decay[:n], ln.left[:n], ln.right[:n]
	ln.problem.Equation.Coefficients(ln.time, x, diffusion, drift, decay)
	for j := range x {
		if !(diffusion[j] >= 0) || !finite(diffusion[j]+drift[j]+decay[j]) {
			value := diffusion[j]
			if value >= 0 {
				value += drift[j] + decay[j]
			}
			ln.reject(Nowhere, TermCoefficient, x[j], ln.time, value)
			return
		}
	}
	for j := 0; moves && j < n; j++ {
		drift[j] -= ln.motion.speed[j]
	}
	for j := 1; j < n-1; j++ {
		left[j], right[j] = stencil(diffusion[j], drift[j], x[j]-x[j-1], x[j+1]-x[j])
	}
}

// checked returns value, failing the lane if it is not finite.
func (ln *lane) checked(field int, term Term, x, t, value float64) float64 {
	if !finite(value) {
		ln.reject(field, term, x, t, value)
		return 0
	}
	return value
}

func (ln *lane) reject(field int, term Term, x, t, value float64) {
	if ln.err == nil {
		ln.err = &ValueError{field, term, x, t, value}
	}
}

func (ln *lane) fail(err error) {
	if ln.err == nil {
		ln.err = err
	}
}

// resized returns s with length n and unspecified contents.
func resized[T any](s []T, n int) []T {
	return slices.Grow(s[:0], n)[:n]
}

// onNode is the part of a cell within which a point counts as on a node.
const onNode = 1e-7

// nearest returns the node closest to a point within the mesh, and whether the
// point is on it.
func nearest(x []float64, at float64) (node int, on bool) {
	j := grid.Locate(x, at)
	width, offset := x[j+1]-x[j], at-x[j]
	if offset > width/2 {
		j, offset = j+1, at-x[j+1]
	}
	return j, offset <= onNode*width && offset >= -onNode*width
}
