package pde

import (
	"math"

	"github.com/tripline-quant/tripline/pde/internal/lanes"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
)

// Scheme is a way to step back in time, stated as data: each step is a short
// list of implicit stages. A Scheme is safe to use concurrently.
type Scheme interface {
	// Name returns the name by which the scheme is chosen and shown.
	Name() string
	// Order returns the order of accuracy in the time step.
	Order() int
	// AppendStages appends the stages of one step, at most MaxStages, to dst. The last stage is the step's result.
	AppendStages(dst []Stage, step Step) []Stage
}

// MaxStages is the most stages in one step.
const MaxStages = lanes.MaxStages

// Step places a step within its period.
type Step struct {
	// Index counts the steps already taken since the last date, at which the
	// solution may have been made rough and its history was lost.
	Index int
	// Ratio is this step's length over the previous one's, or 0 if Index is 0.
	Ratio float64
}

// Stage is one implicit solve. With Δ the length of the step and F(u) the equation's right side, diffusion·u_xx +
// drift·u_x − decay·u + source, the stage v solves, within its obstacles,
//
//	v − Implicit·Δ·F(v) = Start·u + Before·u₋ + Σ Earlier[i]·vᵢ + Explicit·Δ·F(u),
//
// where u is the solution as the step begins, u₋ the one a step before that, and
// vᵢ the step's earlier stages. Start, Before and Earlier must add up to 1. At is the part of the step that v has covered.
type Stage lanes.Stage

// Schemes returns the built-in schemes, the default first.
func Schemes() []Scheme {
	return []Scheme{TRBDF2{}, BDF2{}, CrankNicolson{}, Rannacher{}, Implicit{}}
}

// TRBDF2 is the L-stable scheme of Bank and others (1985) with γ = 2 − √2, so that both stages share one matrix. Its
// trapezoidal stage is taken in one-leg form: half the stage implicitly, then a reflection.
type TRBDF2 struct{}

// Name returns "tr-bdf2".
func (TRBDF2) Name() string { return "tr-bdf2" }

// Order returns 2.
func (TRBDF2) Order() int { return 2 }

// AppendStages implements [Scheme].
func (TRBDF2) AppendStages(dst []Stage, _ Step) []Stage {
	const halfGamma = 1 - math.Sqrt2/2
	return append(dst,
		Stage{At: halfGamma, Implicit: halfGamma, Start: 1},
		Stage{At: 1, Implicit: halfGamma, Start: -math.Sqrt2, Earlier: [MaxStages - 1]float64{1 + math.Sqrt2}})
}

// BDF2 is the two-step backward difference formula for unequal steps, begun after each date by one implicit step.
type BDF2 struct{}

// Name returns "bdf2".
func (BDF2) Name() string { return "bdf2" }

// Order returns 2.
func (BDF2) Order() int { return 2 }

// AppendStages implements [Scheme].
func (BDF2) AppendStages(dst []Stage, step Step) []Stage {
	w := step.Ratio
	return append(dst, Stage{At: 1, Implicit: (1 + w) / (1 + 2*w), Start: (1 + w) * (1 + w) / (1 + 2*w), Before: -w * w / (1 + 2*w)})
}

// CrankNicolson is the trapezoidal rule. It does not damp the oscillations that a kink or a jump starts.
type CrankNicolson struct{}

// Name returns "crank-nicolson".
func (CrankNicolson) Name() string { return "crank-nicolson" }

// Order returns 2.
func (CrankNicolson) Order() int { return 2 }

// AppendStages implements [Scheme].
func (CrankNicolson) AppendStages(dst []Stage, _ Step) []Stage {
	return append(dst, Stage{At: 1, Implicit: 0.5, Explicit: 0.5, Start: 1})
}

// Rannacher is Crank-Nicolson with the first two steps after each date taken as four implicit half steps (Rannacher 1984).
// Graded steps start too short to damp the longer oscillations. So while the steps grow, each one whose index is a power
// of two is also taken as two implicit half steps.
type Rannacher struct{}

// Name returns "rannacher".
func (Rannacher) Name() string { return "rannacher" }

// Order returns 2.
func (Rannacher) Order() int { return 2 }

// AppendStages implements [Scheme].
func (Rannacher) AppendStages(dst []Stage, step Step) []Stage {
	if again := step.Ratio > 1+nodal.LeastJump && step.Index&(step.Index-1) == 0; step.Index >= 2 && !again {
		return CrankNicolson{}.AppendStages(dst, step)
	}
	return append(dst,
		Stage{At: 0.5, Implicit: 0.5, Start: 1},
		Stage{At: 1, Implicit: 0.5, Earlier: [MaxStages - 1]float64{1}})
}

// Implicit is the implicit Euler scheme: monotone at any step, and first order.
type Implicit struct{}

// Name returns "implicit".
func (Implicit) Name() string { return "implicit" }

// Order returns 1.
func (Implicit) Order() int { return 1 }

// AppendStages implements [Scheme].
func (Implicit) AppendStages(dst []Stage, _ Step) []Stage {
	return append(dst, Stage{At: 1, Implicit: 1, Start: 1})
}

// consistent reports whether the stages can be solved, and leave a constant solution unchanged.
func consistent(stages []Stage) bool {
	for i := range stages {
		if !(*lanes.Stage)(&stages[i]).Consistent(i) {
			return false
		}
	}
	return len(stages) > 0
}
