package adi

import "github.com/tripline-quant/tripline/internal/kernel"

// overRelaxation scales the update of the multiplier. That update is a step of Uzawa's method, and converges for a factor
// below 2. With Ikonen and Toivanen's factor of 1, the multiplier lags where the equation is stiff, and leaves an error of
// first order that is about five times as large.
const overRelaxation = 1.7

// stage is one application of P⁻¹ to a field. See [Scheme].
type stage struct {
	*field
	corrector bool
	last      bool    // the result is the step's
	beta      float64 // the share of the predicted change that the stage does not solve for
}

// advance takes a field through the current step.
func (r *run) advance(f *field) {
	corrects := r.scheme.order > 1
	if corrects {
		r.solve(stage{field: f})
		r.change, r.predicted = r.predicted, r.change
	}
	r.solve(stage{field: f, corrector: corrects, last: true, beta: r.scheme.beta})
	r.solution.Work.NodeSteps += int64(r.nx * r.ny)
}

// solve leaves the stage's change in r.change. The last stage leaves its result in the field instead.
func (r *run) solve(s stage) {
	r.stage = s
	if r.unsplit != nil {
		r.solveUnsplit()
	} else {
		r.team.do(r.alongX)
		s.implicit = r.implicit
		r.team.do(r.alongY)
		if s.bounded() {
			r.solution.Work.Solves++
			r.solution.Work.Iterations++
		}
	}
	for _, p := range s.columns {
		for j, value := range p.values {
			if s.last {
				*s.u.at(p.node, j) = value
			} else {
				*r.change.at(p.node, j) = p.changes[j]
			}
		}
	}
}

// rightSide leaves line j of the stage's right side in r.right. It does not include the multiplier.
func (r *run) rightSide(j int) {
	s, k, right := &r.stage, r.step, r.right.line(j)
	if s.corrector {
		r.apply(right, right, s.operator, combination{k * r.scheme.mixed, k * r.scheme.mu, -s.beta}, &r.predicted, j)
		return
	}
	r.apply(right, r.zero.line(0), s.operator, combination{k, k, 0}, &s.start, j)
	for i := range s.sources {
		if source := &s.sources[i]; source.present() {
			r.loops.Combine(right, 1, right, k/2, source.line(j))
		}
	}
	if s.integrals[0].present() { // extrapolated to the middle of the step
		r.loops.Combine(right, 1, right, k*(1+r.growth/2), s.integrals[0].line(j))
		r.loops.Combine(right, 1, right, -k*r.growth/2, s.integrals[1].line(j))
	}
}

// sweepX finds the right side of a worker's strips, and solves along x.
func (r *run) sweepX(w *worker) {
	s := &r.stage
	for strip := w.strips[0]; strip < w.strips[1]; strip++ {
		first, end := strip*kernel.Lanes, min((strip+1)*kernel.Lanes, r.ny)
		right := &r.right
		for j := first; j < end; j++ {
			if r.rightSide(j); s.bounded() {
				right = &r.change
				r.loops.Combine(right.line(j), 1, r.right.line(j), r.step, s.multiplier.line(j))
			}
		}
		r.loops.Gather(w.rows, right.from(first), r.width)
		for _, p := range s.columns {
			r.setRow(&w.rows[p.node], p, first, end)
		}
		r.solveX(s.operator, w, strip)
		r.loops.Scatter(w.rows, r.change.from(first), r.width)
	}
}

// setRow sets a Dirichlet row to what the sweep along y will turn into the given change.
func (r *run) setRow(row *kernel.Row, p *column, first, end int) {
	share := 1 - r.stage.beta // the predictor made the whole change already
	for j := first; j < end; j++ {
		w, c := &r.plain[j], p.changes
		row[j-first] = share * (c[j] - r.implicit*(w[0]*c[max(j-1, 0)]+w[1]*c[j]+w[2]*c[min(j+1, r.ny-1)]))
	}
}

// sweepY solves a worker's columns along y, and projects them on the obstacles.
func (r *run) sweepY(w *worker) {
	s, from, to := &r.stage, w.columns[0], w.columns[1]
	r.solveY(&r.change, from, to)
	end := ending{&s.start, &s.u, &s.floor, &s.ceiling, &s.multiplier, r.step, s.beta, s.last}
	end.apply(r.loops, &r.change, &r.predicted, r.ny, from, to)
}

// ending is what a stage does once its sweeps have given a change. The multiplier is absent if there is no obstacle.
type ending struct {
	start, result, floor, ceiling, multiplier *plane
	step, beta                                float64
	last                                      bool
}

// apply completes the change in some columns, projects it on the obstacles and, in the last stage, adds it to the solution.
func (e *ending) apply(loops kernel.Plane, changes, predicted *plane, lines, from, to int) {
	for j := range lines {
		change, start := changes.part(j, from, to), e.start.part(j, from, to)
		if e.beta != 0 {
			loops.Combine(change, 1, change, e.beta, predicted.part(j, from, to))
		}
		dst := change
		if e.last {
			dst = e.result.part(j, from, to)
		}
		if e.multiplier.present() {
			loops.Project(dst, change, e.multiplier.part(j, from, to), start, e.floor.part(j, from, to), e.ceiling.part(j, from, to), e.step, overRelaxation/e.step)
		} else if e.last {
			loops.Combine(dst, 1, start, 1, change)
		}
	}
}
