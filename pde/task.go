package pde

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// task is one job within a batch: its mesh, its operator, and its place in time.
type task struct {
	// What each step needs comes first, to share cache lines.
	timeline.Line
	err              error
	period           grid.Period
	stepBegins, step float64 // the later end and the length of the current step
	lastStep         float64
	stepsTaken       int64
	time             float64 // of the current stage
	// pointwise says that the scheme reads earlier steps, and multistep that this step does.
	pointwise, multistep bool
	steady               bool
	clocks               []*clock

	periodIndex int
	longestStep float64
	// unchanged says that the operator is that of the last period.
	unchanged bool

	job     *Job
	problem *Problem
	fields  []*lane
	// net is nil, or points to storage if the problem is a network.
	net     *network
	storage network
	// work leaves out what the systems count.
	work Work
	// roughness is the part of Solution.Roughness that only the steps can see.
	roughness float64

	x, shifted              []float64
	diffusion, drift, decay []float64
	left, right             []float64    // each inner node's weights on its neighbours
	other                   [3][]float64 // the coefficients at a second time
	motion                  motion
	operator                Integral
	entered                 []line // by field, for the integral
}

func (tk *task) open(job *Job) {
	tk.Line, tk.fields, tk.clocks = timeline.New(job.Times.Horizon()), tk.fields[:0], tk.clocks[:0]
	tk.job, tk.problem, tk.err, tk.work, tk.roughness = job, job.Problem, nil, Work{}, 0
	tk.x = job.Mesh.AppendNodes(tk.x[:0])
	for _, a := range [...]*[]float64{&tk.diffusion, &tk.drift, &tk.decay, &tk.left, &tk.right, &tk.other[0], &tk.other[1], &tk.other[2]} {
		*a = resized(*a, len(tk.x))
	}
	tk.steady, tk.unchanged, tk.stepsTaken = tk.problem.Equation.Steady() && !job.Frame.Moves(), false, 0
	if m := &tk.motion; job.Frame.Moves() {
		m.given, m.speed = append(m.given[:0], tk.x...), resized(m.speed, len(tk.x))
		m.final = job.Frame.appendLevels(m.final[:0], tk.Horizon)
	}
	if tk.operator = nil; tk.problem.Integral != nil {
		tk.operator, tk.entered = tk.problem.Integral(tk.x), resized(tk.entered, len(tk.problem.Fields))
	}
	if tk.net = nil; job.network() {
		tk.period, tk.time = job.Times.Period(job.Times.Periods()-1), tk.Before(tk.Horizon)
		tk.openNetwork()
	}
}

// inside returns t, moved off the ends of the present period into it.
func (tk *task) inside(t float64) float64 { return tk.Inside(tk.period.Start, tk.period.End, t) }

func (tk *task) middle() float64 { return (tk.period.Start + tk.period.End) / 2 }

// gaussTimes returns the two times whose mean value is a function's mean over the step, to
// fourth order. Coefficients and sources are held at that mean for the whole step, so that
// their integrals are right however coarse it is. A scheme that reads earlier steps needs
// them at the time of the stage, and then both times are that.
func (tk *task) gaussTimes() (early, late float64) {
	if tk.pointwise || tk.step == 0 {
		return tk.time, tk.time
	}
	middle, offset := tk.stepBegins-tk.step/2, tk.step/(2*math.Sqrt(3))
	return tk.inside(middle - offset), tk.inside(middle + offset)
}

// coefficients evaluates the equation at the nodes, and checks it.
func (tk *task) coefficients(t float64, diffusion, drift, decay []float64) {
	tk.problem.Equation.Coefficients(t, tk.x, diffusion, drift, decay)
	drift, decay = drift[:len(diffusion)], decay[:len(diffusion)]
	for j, value := range diffusion {
		if value >= 0 {
			if value += drift[j] + decay[j]; finite(value) {
				continue
			}
		}
		tk.fail(&ValueError{Nowhere, TermCoefficient, tk.x[j], t, value})
		return
	}
}

// average replaces a by the mean of a and b.
func average(a, b []float64) {
	n := len(b) / kernel.Block * kernel.Block
	if n > 0 {
		kernel.Plane{}.Combine(a[:n], 0.5, a, 0.5, b)
	}
	for j := n; j < len(b); j++ {
		a[j] = (a[j] + b[j]) / 2
	}
}

// assemble discretises the equation at the job's current time.
func (tk *task) assemble() {
	moves := tk.job.Frame.Moves()
	if moves {
		tk.moveNodes(tk.time)
		tk.findSpeeds()
	}
	x := tk.x
	n := len(x)
	diffusion, drift, decay, left, right := tk.diffusion[:n], tk.drift[:n], tk.decay[:n], tk.left[:n], tk.right[:n]
	early, late := tk.gaussTimes()
	if tk.coefficients(late, diffusion, drift, decay); early != late && !tk.problem.Equation.Steady() {
		tk.coefficients(early, tk.other[0], tk.other[1], tk.other[2])
		for i, a := range [...][]float64{diffusion, drift, decay} {
			average(a, tk.other[i])
		}
	}
	for j := 0; moves && j < n; j++ {
		drift[j] -= tk.motion.speed[j]
	}
	kernel.Stencils(left, right, diffusion, drift, x)
}

// reassemble is assemble as a period begins. Most dates leave a steady equation as it was.
func (tk *task) reassemble() {
	if tk.unchanged = tk.steady && tk.stepsTaken > 0 && len(tk.problem.Jumps) == 0; tk.unchanged {
		o := &tk.other
		tk.problem.Equation.Coefficients(tk.time, tk.x, o[0], o[1], o[2])
		tk.unchanged = slices.Equal(o[0], tk.diffusion) && slices.Equal(o[1], tk.drift) && slices.Equal(o[2], tk.decay)
	}
	if !tk.unchanged {
		tk.assemble()
	}
}

// checked returns value, failing the job if it is not finite.
func (tk *task) checked(field int, term Term, x, t, value float64) float64 {
	if !finite(value) {
		tk.fail(&ValueError{field, term, x, t, value})
		return 0
	}
	return value
}

func (tk *task) failed() bool { return tk.err != nil }

func (tk *task) fail(err error) { tk.err = cmp.Or(tk.err, err) }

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
