package lcp

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// PSOR is projected successive over-relaxation (Cryer, 1971). Starting from the
// guess, it sweeps the rows in order,
//
//	xᵢ ← clamp(xᵢ − ω (Ax − B)ᵢ/Aᵢᵢ, Lowerᵢ, Upperᵢ),
//
// until the error left, estimated as the last change over one minus the rate of
// convergence, is within tolerance. Rows with no off-diagonal entry are solved
// outright.
type PSOR struct {
	// Omega is the relaxation factor ω, between 0 and 2. Zero chooses Young's
	// optimum 2/(1 + √(1 − ρ²)), where ρ is the spectral radius of the Jacobi
	// iteration, and relaxes less in rows so far from symmetric that this would
	// amplify errors. If progress stops even so, it lowers ω toward 1. [Report]
	// gives the last choice.
	Omega float64
	// Tolerance is the error allowed in each xᵢ, relative to |xᵢ| + min(1, ‖x‖∞).
	// Zero means 1e-12. Where rounding puts the tolerance out of reach, the
	// solver stops once the changes are mere rounding noise.
	Tolerance float64
	// MaxIterations limits the sweeps. Zero means 100,000 plus 20 per row.
	MaxIterations int
}

const defaultTolerance = 1e-12

// Name returns "psor".
func (PSOR) Name() string { return "psor" }

// Solve implements [Solver].
func (m PSOR) Solve(x []float64, p *Problem, w *Workspace) (Report, error) {
	if !(m.Omega >= 0 && m.Omega < 2) {
		return Report{}, invalid("Omega is %v, but must lie between 0 and 2, or be 0 for the automatic choice", m.Omega)
	}
	if m.Tolerance < 0 || !finite(m.Tolerance) {
		return Report{}, invalid("Tolerance is %v, but must be positive and finite, or 0 for the default", m.Tolerance)
	}
	s, err := prepare(x, p, m.MaxIterations)
	if err != nil {
		return Report{}, err
	}
	r := &w.orNew().relaxation
	omega, tolerance := r.choose(&s, m.Omega), cmp.Or(m.Tolerance, defaultTolerance)
	stop := newStoppingRule(tolerance, omega, youngRate(omega, r.rho))
	limit := cmp.Or(m.MaxIterations, 100_000+20*len(x))

	s.project(x)
	sweeps, converged, diverged := 0, false, false
	for sweeps < limit && !converged && !diverged {
		sweeps++
		moved := s.relax(x, r.steps)
		diverged = !finite(moved.absolute)
		converged = !diverged && stop.reached(moved, x)
		if m.Omega == 0 && omega > 1 && !converged && stop.stalled() {
			omega = r.retreat(omega)
			stop = newStoppingRule(tolerance, omega, youngRate(omega, r.rho))
		}
	}
	report := s.finish(x, sweeps)
	report.Omega = omega
	switch {
	case diverged || !finite(report.Residual):
		return report, fmt.Errorf("%w: psor diverges with ω = %.4g", ErrNoConvergence, omega)
	case !converged:
		return report, fmt.Errorf("%w: psor with ω = %.4g leaves a residual of %.3g after %d sweeps", ErrNoConvergence, omega, report.Residual, sweeps)
	}
	return report, nil
}

// movement is how far a sweep moved x: the sum over all rows, and the largest relative change in one row.
type movement struct{ absolute, relative float64 }

func (m movement) including(from, to, floor float64) movement {
	change, size := math.Abs(to-from), math.Abs(to)+floor
	m.absolute += change
	if change > m.relative*size {
		m.relative = change / size
	}
	return m
}

// relax makes one sweep, in which steps[i] is ω/Aᵢᵢ.
func (s *system) relax(x, steps []float64) movement {
	if s.tri != nil {
		return s.relaxTridiagonal(x, steps)
	}
	var moved movement
	a, floor := s.csr, absoluteScale(x)
	for i, old := range x {
		defect := -s.b[i]
		for k := a.Indptr[i]; k < a.Indptr[i+1]; k++ {
			defect += a.Data[k] * x[a.Ind[k]]
		}
		lo, hi := s.bounds(i)
		x[i] = clamp(flush(old-steps[i]*defect), lo, hi)
		moved = moved.including(old, x[i], floor)
	}
	return moved
}

func (s *system) relaxTridiagonal(x, steps []float64) movement {
	var moved movement
	n, floor := len(x), absoluteScale(x)
	sub, diag, super, b := s.tri.Sub[:n], s.tri.Diag[:n], s.tri.Super[:n], s.b[:n]
	steps = steps[:n]
	previous := 0.0
	for i, old := range x {
		defect := diag[i]*old - b[i]
		if i+1 < n {
			defect += super[i] * x[i+1]
		}
		// The value just computed enters last, to keep the recurrence short.
		v := old - steps[i]*defect
		if i > 0 {
			v -= steps[i] * sub[i] * previous
		}
		lo, hi := s.bounds(i)
		previous = clamp(flush(v), lo, hi)
		x[i] = previous
		moved = moved.including(old, previous, floor)
	}
	return moved
}

// stoppingRule decides when the error of PSOR is small enough.
type stoppingRule struct {
	tolerance float64
	// gap is the spectral gap: one minus the predicted rate of convergence.
	gap float64
	// noise is the relative movement that rounding alone keeps up.
	noise float64
	// sweeps counts those that the rule has seen.
	sweeps int
	// older and newer are the last two sweeps numbered by a power of two; best is
	// the last sweep that moved clearly less than any before.
	older, newer, best milestone
}

type milestone struct {
	sweep    int
	relative float64
}

func newStoppingRule(tolerance, omega, rate float64) stoppingRule {
	return stoppingRule{
		tolerance: tolerance,
		gap:       1 - rate,
		noise:     8 * epsilon * omega / math.Sqrt(2-omega),
		best:      milestone{relative: math.Inf(1)},
	}
}

func (r *stoppingRule) reached(moved movement, x []float64) bool {
	r.sweeps++
	now := milestone{r.sweeps, moved.relative}
	if now.sweep&(now.sweep-1) == 0 {
		r.older, r.newer = r.newer, now
	}
	if now.relative < 0.9*r.best.relative {
		r.best = now
	}
	if now.relative <= r.noise {
		return true
	}
	if now.sweep > 1 && now.relative <= r.tolerance*r.gap {
		observedRate := math.Pow(now.relative/r.older.relative, 1/float64(now.sweep-r.older.sweep))
		if now.relative <= r.tolerance*(1-observedRate) {
			return true
		}
	}
	// Noise from large entries can keep small ones moving for ever.
	return r.stalled() && moved.absolute <= r.noise*floats.Norm(x, 1)
}

// stalled reports whether the movement has long failed to shrink as predicted.
func (r *stoppingRule) stalled() bool { return float64(r.sweeps-r.best.sweep) > 20+10/r.gap }
