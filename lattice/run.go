package lattice

import (
	"context"
	"errors"

	"github.com/tripline-quant/tripline/internal/kernel"
)

// Costs are counted, not timed, so that no result depends on the machine. The
// unit is about a nanosecond.
const (
	nodeCost   = 0.3 // one node of one step
	linkCost   = 4   // one test of whether a link fires
	sampleCost = 10  // one call of a function of the problem
	valueCost  = 50  // one value on a date
	regionCost = 30  // the overhead of one region or wall in a step

	maxValues = 1 << 26 // held at once
)

// errTooCostly stops a tree that has used up the work allowed to it.
var errTooCostly = errors.New("too costly")

// run is one backward induction.
type run struct {
	*plan
	kernel  kernel.Lattice
	now     *front
	stencil stencil
	noFloor []float64
	trail   uint64
	outcome
	// looked is the time at which the walls were last doubted.
	looked float64
	// passage, if not nil, records the value on the start's barrier.
	passage *passage

	// Scratch space.
	breaks, sums    []float64
	chosen          []int
	stepped, wanted []region
	spare           [][]float64
	held            int
}

// outcome is what one tree gives.
type outcome struct {
	size  float64
	value float64
	// startDoubt and wallDoubt may hide where a value leaves an obstacle.
	startDoubt, wallDoubt float64
	// slopes are present only if the first-passage sum gave the value.
	slopes       *Slopes
	nodes, steps int
	nodeSteps    int64
	cost         float64
}

func (r *run) spend(n int, each float64) { r.cost += float64(n) * each }

// rollBack values the problem on one tree, at a cost of at most budget.
func (p *plan) rollBack(ctx context.Context, steps, budget float64) (outcome, error) {
	r := &run{plan: p, kernel: kernel.Lattice{Portable: p.Portable}, looked: p.Horizon}
	if p.Horizon > 0 {
		r.size, r.passage = p.fitted(steps), p.newPassage(steps)
	}
	var m *mesh
	for stage := len(p.dates) - 2; stage >= 0; stage-- {
		if depth := p.depth(stage); m == nil || m.depth != depth {
			r.doubtStart()
			var err error
			if m, err = p.newMesh(r.size, depth, stage+1); err != nil {
				return r.outcome, err
			}
			r.nodes, r.spare, r.held = max(r.nodes, len(m.y)), nil, 0
		}
		r.cross(stage+1, m)
		if err := r.walk(ctx, budget); err != nil {
			return r.outcome, err
		}
	}
	r.doubtStart()
	r.aimAt(0)
	r.value = crossing{r, 0, r.now}.arrive(len(p.layers)-1, point{p.Process.X, 0}, stay{})
	r.doubtHaste()
	if r.passage != nil {
		r.value, r.slopes = r.passage.sum(!p.NoSmoothing)
	}
	if !finite(r.value) {
		r.fail(unsupported("the values overflow"))
	}
	return r.outcome, r.err
}

// walk steps through the current stage.
func (r *run) walk(ctx context.Context, budget float64) error {
	stage := r.now.stage
	pace := r.pace(stage, r.size)
	steps, t, checked := len(pace.odd)+pace.full, r.dates[stage+1], 0.0
	r.record(t)
	for i := range steps {
		if r.err != nil {
			return r.err
		}
		if r.cost > budget {
			return errTooCostly
		}
		if r.cost >= checked {
			if checked = r.cost + 1e5; ctx.Err() != nil {
				return ctx.Err()
			}
		}
		dt, full := pace.dt, i >= len(pace.odd)
		if t = r.dates[stage] + float64(steps-1-i)*dt; !full {
			dt, t = pace.odd[i], r.dates[stage]+float64(pace.full)*dt
			for _, later := range pace.odd[i+1:] {
				t += later
			}
		}
		r.step(t, dt, full)
		r.wind(i+1, steps, pace.dt)
		r.record(t)
		if r.cost += regionCost; r.steps%max(1, int(r.size)/32) == 0 || i == steps-1 {
			r.doubtWalls()
		}
	}
	return r.err
}

// array returns room for n values, which it does not clear.
func (r *run) array(n int) []float64 {
	if last := len(r.spare) - 1; last >= 0 && len(r.spare[last]) == n {
		a := r.spare[last]
		r.spare = r.spare[:last]
		return a
	}
	if r.held += n; r.held > maxValues {
		r.fail(unsupported("the tree would hold over %d values at once", maxValues))
		return r.noFloor[:n:n] // any values will do, since the run is over
	}
	return make([]float64, n)
}

func (r *run) newSheet() *sheet {
	n := len(r.now.mesh.y)
	return &sheet{v: r.array(n), next: r.array(n)}
}

func (r *run) recycle(arrays ...[]float64) {
	for _, a := range arrays {
		if len(a) == len(r.now.mesh.y) {
			r.spare = append(r.spare, a)
		}
	}
}

// release recycles the arrays of a state that is no longer needed.
func (r *run) release(s *state) {
	r.recycle(s.main.v, s.main.next, s.upper, s.source)
	if s.Lower.Continuous() {
		r.recycle(s.lower)
	}
	for _, c := range s.clocks {
		for _, sheet := range c.sheets {
			r.recycle(sheet.v, sheet.next)
		}
	}
}
