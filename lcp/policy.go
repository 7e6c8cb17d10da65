package lcp

import (
	"cmp"
	"fmt"
	"math"
)

// Policy is Howard's policy iteration. It holds some rows on their bounds, solves
// the linear system for the rest, then releases the held rows that pull away
// from their bound and holds the free rows that crossed one, until nothing
// changes. The guess gives the first policy.
//
// The upper bound's rows change only once the lower bound's have settled, which
// on an M-matrix makes the iteration monotone and so finite (Bokanowski, Maroso
// and Zidani, 2009). Should a policy recur on another matrix, the solver goes on
// one row at a time, by Murty's (1974) least-index rule, which is finite whenever
// the problem has one solution for every B.
//
// A contact set shrinks by one layer of rows in each iteration, so a good guess
// pays. A sparse matrix is factored within its envelope, in the order given:
// number the unknowns so that entries lie near the diagonal. An envelope of over
// a gigabyte is refused with [ErrAssumption].
type Policy struct {
	// MaxIterations limits the linear solves. Zero means 1000 plus 10 per row.
	MaxIterations int
}

// Name returns "policy".
func (Policy) Name() string { return "policy" }

// Solve implements [Solver].
func (m Policy) Solve(x []float64, p *Problem, w *Workspace) (Report, error) {
	return m.solve(x, p, w, 0)
}

func (m Policy) solve(x []float64, p *Problem, w *Workspace, compliance float64) (Report, error) {
	s, err := prepare(x, p, m.MaxIterations)
	if err != nil {
		return Report{}, err
	}
	return s.iteratePolicy(x, compliance, m.MaxIterations, w.orNew())
}

// contact tells whether a row is held, and on which bound.
type contact uint8

const (
	free contact = iota
	onLower
	onUpper
)

const (
	// tieSlack is the violation, relative to the size of a row's terms, under
	// which the row stays as it is.
	tieSlack = 4 * epsilon
	// widestSlack is as far as an ill-conditioned tie may widen the slack.
	widestSlack = 1e-12
	// breakdown is the relative defect that shows a linear solve to have failed, and
	// the norm at which Lanczos's method has run out of directions.
	breakdown = 1e-10
)

// iteratePolicy runs policy iteration from the guess x. The compliance says how far a held row may leave its
// bound, as in heldRow. It is 0 except in the penalty method.
func (s *system) iteratePolicy(x []float64, compliance float64, limit int, w *Workspace) (Report, error) {
	w.reserveElimination(len(x))
	if s.csr != nil {
		if err := w.envelope.layOut(s.csr); err != nil {
			return Report{}, err
		}
	}
	s.firstPolicy(x, w.policy)
	guard := cycleGuard{slack: tieSlack}
	limit = cmp.Or(limit, 1000+10*len(x))
	for k := 1; ; k++ {
		s.solveHeld(x, compliance, w)
		violation, failedRow := s.propose(x, guard.slack, w)
		switch {
		case failedRow >= 0:
			return Report{Iterations: k, Residual: math.Inf(1)},
				fmt.Errorf("%w: elimination breaks down at row %d: the matrix is singular or far from diagonally dominant", ErrNoConvergence, failedRow)
		case violation == 0:
			return s.finish(x, k), nil
		case k == limit || !guard.admit(w.policy, violation):
			report := s.finish(x, k)
			return report, fmt.Errorf("%w: the contact set has not settled after %d linear solves (residual %.3g)", ErrNoConvergence, k, report.Residual)
		}
		adopt(w.policy, w.proposal, guard.oneAtATime)
	}
}

// finish projects x on its bounds and reports on it.
func (s *system) finish(x []float64, iterations int) Report {
	s.project(x)
	residual, _ := s.verify(x)
	return Report{Iterations: iterations, Residual: residual}
}

// firstPolicy holds the rows that a Jacobi step from x would clearly take across a bound. Ties start free,
// since one iteration can hold any number of rows but releases only those at the edge of the contact set.
func (s *system) firstPolicy(x []float64, policy []contact) {
	s.project(x)
	floor := absoluteScale(x)
	for i, v := range x {
		defect, size := s.row(i, x)
		lo, hi := s.bounds(i)
		margin := tieSlack * (size + floor)
		switch {
		case lo == hi || v-lo < defect-margin:
			policy[i] = onLower
		case v-hi > defect+margin:
			policy[i] = onUpper
		default:
			policy[i] = free
		}
	}
}

// propose writes the policy that x calls for. It returns the largest relative
// violation among the rows to change, 0 if there are none, and a row at which x
// does not solve the linear system, −1 if there is none.
func (s *system) propose(x []float64, slack float64, w *Workspace) (violation float64, failedRow int) {
	floor := absoluteScale(x)
	for i, v := range x {
		defect, size := s.row(i, x)
		size += floor
		now := w.policy[i]
		if !finite(size) || now == free && math.Abs(defect) > breakdown*size {
			return 0, i
		}
		lo, hi := s.bounds(i)
		next, excess := free, 0.0
		switch {
		case lo == hi:
		case now == onLower:
			excess = -defect
		case now == onUpper:
			excess = defect
		case v < lo:
			next, excess = onLower, lo-v
		case v > hi:
			next, excess = onUpper, v-hi
		}
		w.proposal[i] = now
		if excess > slack*size {
			w.proposal[i], violation = next, max(violation, excess/size)
		}
	}
	return violation, -1
}

// adopt takes over the proposed changes at the lower bound or, if there are
// none, those at the upper bound; or only the first change of all.
func adopt(policy, proposal []contact, oneAtATime bool) {
	changed := false
	for i, next := range proposal {
		if now := policy[i]; next != now && (oneAtATime || now == onLower || next == onLower) {
			policy[i], changed = next, true
			if oneAtATime {
				return
			}
		}
	}
	if !changed {
		copy(policy, proposal)
	}
}

// cycleGuard notices a recurring policy, by comparing each with one remembered
// at doubling intervals (Brent, 1980), and changes the rules to break the cycle.
type cycleGuard struct {
	slack      float64
	oneAtATime bool

	remembered uint64
	steps      int
	// worst is the largest violation since the remembered policy.
	worst float64
}

// admit records a policy and its violation. It returns false if the policies cycle and no remedy is left.
func (g *cycleGuard) admit(policy []contact, violation float64) bool {
	const offsetFNV, primeFNV = 14695981039346656037, 1099511628211
	hash := uint64(offsetFNV)
	for _, c := range policy {
		hash = (hash ^ uint64(c)) * primeFNV
	}
	g.worst = max(g.worst, violation)
	if g.steps == 0 || hash != g.remembered {
		if g.steps++; g.steps&(g.steps-1) == 0 {
			g.remembered, g.worst = hash, violation
		}
		return true
	}
	g.steps = 0
	switch {
	case g.worst < breakdown && g.slack < widestSlack:
		g.slack *= 4 // Rounding errors, not the problem, drive this cycle.
	case !g.oneAtATime:
		g.oneAtATime = true
	default:
		return false
	}
	return true
}
