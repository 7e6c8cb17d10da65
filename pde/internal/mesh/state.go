package mesh

import (
	"cmp"
	"math"

	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/pde/internal/arena"
	"github.com/tripline-quant/tripline/pde/internal/graph"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
)

// State is a job during its solve: its nodes, its discretised equations and its place in time.
type State struct {
	// What each step needs comes first, to share cache lines.
	timeline.Line
	Err              error
	Period           grid.Period
	StepBegins, Step float64 // the later end and the length of the current step
	LastStep         float64
	StepsTaken       int64
	Time             float64 // of the current stage
	// AtStages says that terms are read at the time of each stage, as a multistep scheme needs, and are not averaged over
	// the step. The flag multistep says that the current step reads the one before, which the first of a period cannot.
	AtStages, multistep bool
	// Steady says that the operator changes only on dates, Unchanged that it is the last period's, and Moves that the nodes move.
	Steady, Unchanged, Moves bool

	Job
	PeriodIndex int
	LongestStep float64 // of the period
	// Integral is the equation's nonlocal term, or nil. See pde.Integral.
	Integral interface {
		Apply(dst, u, work []float64)
		Work() int
	}
	// Unsettled says that the passes over a cycle of links are failing to solve the current stage.
	Unsettled bool
	Work      Work
	// Roughness estimates the error from kinks in time.
	Roughness float64

	X, Speed []float64 // of each node
	// operators has the problem's equation and then the fields' own, and own has the part of it for each field. That is
	// empty if no field has an equation of its own.
	operators []Operator
	own       [][]Operator
	other     [3][]float64 // scratch for the coefficients at a second time
	motion    motion
}

// Work is a pde.Work.
type Work struct{ NodeSteps, Solves, Iterations, Irregular int64 }

// Change says whether a stage, a step or a period has just begun.
type Change uint8

// A new period also begins a step, and a new step also begins a stage.
const (
	NewStage Change = iota
	NewStep
	NewPeriod
)

// Open puts m just before the horizon of its Job, and keeps its memory.
func (m *State) Open() {
	m.Line, m.X = timeline.New(m.Times.Horizon()), m.Mesh.AppendNodes(m.X[:0])
	m.Err, m.Integral, m.Work, m.Roughness, m.StepsTaken, m.Unsettled = nil, nil, Work{}, 0, 0, false
	m.Period, m.Time = m.Times.Period(m.Times.Periods()-1), m.Before(m.Horizon)
	for i := range m.other {
		m.other[i] = arena.Resized(m.other[i], len(m.X))
	}
	m.Moves = m.Frame.Moves()
	m.Steady, m.Unchanged = m.openOperators() && !m.Moves, false
	if o := &m.motion; m.Moves {
		o.given, m.Speed = append(o.given[:0], m.X...), arena.Resized(m.Speed, len(m.X))
		o.final = m.Frame.appendLevels(o.final[:0], m.Horizon)
	}
}

// BeginPeriod moves to the later end of a period, whose longest step is the given share of it.
func (m *State) BeginPeriod(index int, longest float64) {
	m.PeriodIndex, m.Period = index, m.Times.Period(index)
	m.LongestStep = longest * (m.Period.End - m.Period.Start)
	m.Time, m.Step, m.multistep = m.Within(m.Period.End), 0, false
	for i := 0; len(m.Jumps) > 0 && i < len(m.operators); i++ {
		o := &m.operators[i]
		m.coefficients(o, m.Time, o.Diffusion, o.Drift, o.Decay) // for Collapse, as the date is crossed
	}
}

// BeginStep begins a step. The arguments from and share are its distance from the period's end and its length, both as
// fractions of the period.
//
// Where fields have their own equations, terms are always read at the stages. The intensity of a switch between them is in
// both the decay and the source, which must cancel however large it is.
func (m *State) BeginStep(from, share float64, atStages, multistep bool) {
	length := m.Period.End - m.Period.Start
	m.LastStep, m.AtStages, m.multistep = m.Step, atStages || m.OwnEquations, multistep
	m.StepBegins, m.Step = m.Period.End-length*from, length*share
	m.StepsTaken++
}

// Within returns t, moved off the ends of the current period into it.
func (m *State) Within(t float64) float64 { return m.Inside(m.Period.Start, m.Period.End, t) }

// Middle returns the middle of the current period.
func (m *State) Middle() float64 { return (m.Period.Start + m.Period.End) / 2 }

// Outdated reports whether terms that vary in time must be read again after a change.
func (m *State) Outdated(c Change) bool { return c != NewStage || m.AtStages || m.Moves }

// Absorbs reports whether a link of f is immediate, has a level, and can fire in the current period.
func (m *State) Absorbs(f *graph.Field, l *graph.Link) bool {
	if !l.Immediate || !l.HasLevel() {
		return false
	}
	_, watched := m.Watches(l.Barrier, m.Middle())
	return watched && (l.If == nil || l.If.AtGiven(0, m.Middle(), []float64{f.Variable}) != 0)
}

// Fail keeps the job's first error. It ignores nil.
func (m *State) Fail(err error) { m.Err = cmp.Or(m.Err, err) }

// Failed reports whether the job has an error.
func (m *State) Failed() bool { return m.Err != nil }

// gaussTimes returns the two Gauss-Legendre points of the step. Coefficients and sources are held at their mean over these
// for the whole step, so that their integrals in time are of fourth order. With AtStages, both are the time of the stage.
func (m *State) gaussTimes() (early, late float64) {
	if m.AtStages || m.Step == 0 {
		return m.Time, m.Time
	}
	middle, offset := m.StepBegins-m.Step/2, m.Step/(2*math.Sqrt(3))
	return m.Within(middle - offset), m.Within(middle + offset)
}

// Checked returns the value of a term at (x, t). If that is not finite, it fails the job and returns 0.
func (m *State) Checked(field int, term string, x, t, value float64) float64 {
	if !nodal.Finite(value) {
		m.Fail(m.Unusable(field, term, x, t, value))
		return 0
	}
	return value
}

// NoteKink takes a value's distance from an obstacle at the last stage and at this one. If the sign has changed, the
// solution has a kink in time, and the error that the steps make there is added to Roughness.
func (m *State) NoteKink(before, now float64) {
	if before*now < 0 {
		m.Roughness += math.Abs(now-before) * m.Step / (m.Time + m.Step) / 2
	}
}
