package lanes

import (
	"fmt"
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/pde/internal/arena"
	"github.com/tripline-quant/tripline/pde/internal/graph"
	"github.com/tripline-quant/tripline/pde/internal/mesh"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
)

// Clock solves for a Parisian link or a wait.
//
// Beyond a Parisian level the solution depends on when the clock will run out. So there is one solution, a [Run], for each
// time of the mesh at which it may. A run starts from the value of the link firing, and equals the field on the level.
// Beyond the level, the field's own values are those of a clock that has just begun. Each step of the field uses the clock
// begun at the step's midpoint, which splits the clock from the diffusion to second order.
//
// A wait is a clock with no level, which begins on entering the field. At each stage, the field's values are those of the
// run that has the whole wait ahead of it.
//
// A clock that begins on one date may run out exactly on another, with a probability that is not 0. So a date has three
// runs: one that ends just after it, one that ends just before it, and between them one that is due on the date, and
// takes its turn among the date's links. The runs of period p are piece 2p, and the one due at its end is piece 2p + 1.
type Clock struct {
	// Owner is the field's lane, and Lane the one whose matrix all the runs share.
	Owner, Lane *Lane
	// Runs are in descending order of their ends.
	Runs []Run

	m      *mesh.State
	system *system
	fired  nodal.Func // scratch
}

// Run is the solution under a clock that will run out at one time.
type Run struct {
	Lane   *Lane
	Values *Vector
	end    float64
	piece  int // the solution is smooth in end among the runs of one piece
}

// addClock adds a system for the clock of one of a field's links.
func (s *Set) addClock(owner *Lane, link int) {
	sys, c := arena.Reuse(&s.systems).reset(&s.memory), arena.Reuse(&s.Clocks)
	first, last := span(owner, &owner.Terms.Links[link])
	c.Owner, c.m, c.system, c.Runs = owner, owner.Mesh, sys, c.Runs[:0]
	c.Lane = sys.add(owner.Mesh, owner.Terms, owner.Links, first, last)
	sys.allocate()
	for i := range sys.lanes {
		sys.copies = append(sys.copies, &sys.lanes[i])
	}
	c.Lane.Clock, sys.clock, sys.width = link, c, kernel.Lanes
	sys.replicate()
}

// span returns the nodes that the runs need: those beyond the level, if it stays on a node.
func span(owner *Lane, link *graph.Link) (first, last int) {
	first, last = owner.First, owner.Last
	start, end := link.Window.Bounds(owner.Mesh.Horizon)
	switch node, on := owner.Mesh.NodeOf(link.Level, start, end); {
	case !on || owner.Terms.Layer:
		return first, last
	case link.Kind == boundary.Up:
		return min(max(first, node), last-1), last
	default:
		return first, max(min(last, node), first+1)
	}
}

// Link returns the link that the clock fires.
func (c *Clock) Link() *graph.Link { return &c.Lane.Terms.Links[c.Lane.Clock] }

// window returns when the clock can run: while its barrier is watched, and until its field is sure to be left.
func (c *Clock) window() (start, end float64) {
	start, end = c.Link().Window.Bounds(c.m.Horizon)
	_, last := c.Owner.Terms.Life.Bounds(c.m.Horizon)
	return start, min(end, last)
}

// running reports whether the barrier is watched in the current period.
func (c *Clock) running() bool {
	_, watched := c.m.Watches(c.Link().Barrier, c.m.Middle())
	return watched && !c.Owner.Asleep
}

// AddDue adds the run that is due on the date at the end of the period, and returns it. The caller must set its
// values. If the clock is not running, it returns the zero Run.
func (c *Clock) AddDue() Run {
	if !c.running() {
		return Run{}
	}
	return c.push(c.m.Period.End, 2*c.m.PeriodIndex+1)
}

// BeginStep restarts the clock at the midpoint of the step that has just begun.
func (c *Clock) BeginStep() { c.restart(c.m.StepBegins-c.m.Step/2, c.m.StepBegins) }

// Tick follows the j-th step of a period. It restarts the clock, drops the runs that will not be needed again, and
// adds one that ends now.
func (c *Clock) Tick(j int) {
	if !c.running() {
		c.keep(0)
		return
	}
	m, link := c.m, c.Link()
	now, stay := m.Period.Time(j), timeline.ClockLength(link.Barrier)
	if j == 0 {
		c.restart(m.Time, m.Time)
	} else {
		c.restart(now, now)
	}
	needed := 0
	for needed < len(c.Runs) && c.Runs[len(c.Runs)-1-needed].end <= m.After(now+stay) {
		needed++
	}
	m.Work.NodeSteps += int64(needed * c.Lane.Count())
	c.keep(needed + stencil)
	run := c.push(now, 2*m.PeriodIndex)
	c.Lane.Links.Fire(&c.fired, c.Lane, m.Within(now))
	c.Lane.Clamp(c.fired.Left)
	run.Lane.Scatter(run.Values.Now, c.fired.Left)
	if link.Elapsed > 0 && now == 0 {
		stay -= link.Elapsed
	}

	// A clock that begins on this date may be due on a later one.
	if _, end := c.window(); j == m.Period.Steps && now+stay <= end+m.Near {
		if period := mesh.PeriodAt(m.Times, m.Before(now+stay)); m.Same(m.Times.Period(period).End, now+stay) {
			c.copyOut(now+stay, 2*period+1, now)
		}
	}
}

// restart sets the field, beyond the level at time t, to its value under a clock begun at the given time. It does
// nothing if such a clock cannot run out within the window.
func (c *Clock) restart(begun, t float64) {
	m, stay := c.m, timeline.ClockLength(c.Link().Barrier)
	switch start, end := c.window(); {
	case c.Owner.Asleep || m.Middle() < start || m.Middle() > end-stay:
	case m.Step > stay:
		m.Fail(fmt.Errorf("field %d: a time step of %v is longer than the stay of %v", c.Owner.Terms.Index, m.Step, stay))
	default:
		runsOut := min(begun+stay, end)
		c.copyOut(runsOut, 2*mesh.PeriodAt(m.Times, min(runsOut+m.Near, m.Before(end))), t)
	}
}

// copyOut sets the field, beyond the level at time t, to the runs of one piece, interpolated to the given end.
func (c *Clock) copyOut(end float64, piece int, t float64) {
	runs, weights := around(c.Runs, end, piece)
	from, to, x, link := c.Lane, c.Owner, c.m.X, c.Link()
	first, last, level := from.First, from.Last, link.Level.At(0, c.m.Within(t))
	if node, on := nodal.Nearest(x, level); link.Kind == boundary.Up {
		first = max(first, node+nodal.Bit(on || x[node] < level))
	} else if link.Kind == boundary.Down {
		last = min(last, node-nodal.Bit(on || x[node] > level))
	}
	var rows [stencil][]row
	var in [stencil]int
	for i := range rows { // any that are missing have no weight
		run := runs[min(i, len(runs)-1)]
		rows[i], in[i] = run.Values.Latest, run.Lane.Index&(kernel.Lanes-1)
	}
	for node := first; node <= last; node++ {
		r := from.Row(node)
		to.Values.Latest[to.Row(node)][to.Index] = weights[0]*rows[0][r][in[0]] + weights[1]*rows[1][r][in[1]] + weights[2]*rows[2][r][in[2]] + weights[3]*rows[3][r][in[3]]
	}
}

// push adds a run that ends no later than any other. Its values are undefined.
func (c *Clock) push(end float64, piece int) Run {
	run := Run{end: end, piece: piece}
	run.Lane, run.Values = c.system.claim(1<<kernel.Lanes - 1)
	c.Runs = append(c.Runs, run)
	return run
}

// keep drops all but the last n runs.
func (c *Clock) keep(n int) {
	drop := max(len(c.Runs)-n, 0)
	for _, run := range c.Runs[:drop] {
		run.Values.users &^= 1 << run.Lane.Index
	}
	c.Runs = slices.Delete(c.Runs, 0, drop)
}

// stencil is the number of runs through which the solution is interpolated.
const stencil = 4

// around returns the runs of a piece whose ends lie about a time, and their weights in Lagrange's polynomial.
func around(runs []Run, end float64, piece int) (near []Run, weights [stencil]float64) {
	from := func(piece int) int { return sort.Search(len(runs), func(i int) bool { return runs[i].piece <= piece }) }
	near = runs[from(piece):from(piece-1)]
	i := 0
	for i+1 < len(near) && near[i+1].end > end {
		i++
	}
	i = max(min(i-1, len(near)-stencil), 0)
	near = near[i:min(i+stencil, len(near))]
	for i, run := range near {
		weights[i] = 1
		for k, other := range near {
			if k != i {
				weights[i] *= (end - other.end) / (run.end - other.end)
			}
		}
	}
	return near, weights
}
