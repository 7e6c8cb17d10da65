package paths

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/simulation"
)

// formula is an expression, and the columns that it reads. A nil *formula is 0.
type formula struct {
	*expression.Expr
	assets, variables []int
}

func newFormula(e *expression.Expr) *formula {
	if e.Uses() == 0 && e.At(0, 0) == 0 {
		return nil
	}
	_, assets, variables := e.Reads()
	return &formula{e, assets, variables}
}

// program is a model's states and triggers, made ready for lanes.
type program struct {
	*multiasset.Model
	layout
	states     []state
	underlying *formula
	// watches has each distinct thing that is compared with a level, the underlying first. histories has those whose past is kept.
	watches   []*watch
	histories []*history
	// decides is by party. open says that some party has a right or a choice that is frequent.
	decides [3]bool
	open    bool
	// neverNegative says that every payment is proved to be at least 0.
	neverNegative bool
	// likelyBound bounds the payments within a few standard deviations of the spots.
	likelyBound  float64
	longestClock float64
}

type state struct {
	*model.State
	index          int
	payoff, coupon *formula
	// rights is by party, and nil where that has none.
	rights   [3]*right
	triggers []trigger
	// continuous has the triggers that fire of themselves between dates.
	continuous []*trigger
	open       bool    // a party has a right or a choice at any time
	ahead      [3]bool // by party: it has a decision in this state, or in one that this leads to
	features   features
	ruin       *trigger // the last that ends the contract at random, as default does, or nil
}

type right struct {
	*boundary.Obstacle
	value    *formula
	term     simulation.Term
	frequent bool // see [trigger]
}

// trigger is a model's trigger. In its formulas, S stands for what it watches.
type trigger struct {
	*model.Trigger
	*boundary.Barrier
	in, then   *state
	watch      *watch
	side       float64 // 1 for an up barrier, and −1 for a down one
	schedule   []float64
	start, end float64

	level, condition, pay, intensity *formula
	set                              []*formula // in the order of Set
	tracks                           bool       // it keeps a running extreme
	// frequent says that it is a choice which is open at any time, or on far more dates than there are steps. It is then
	// offered only at the ends of the steps, and what that loses is measured with their bias.
	frequent bool
	// memory is the first of its columns: the time at which its clock runs out, or the hits of its count and then their bits.
	memory  int
	history *history // if it has an average, or is a function of the path
}

// watch is something that is compared with a level.
type watch struct {
	*formula
	index    int
	positive bool
	// trends has, by asset, the sign of the change in it as that rises. It is nil unless all those are proved.
	trends []float64
	// bridged says that some level on it is watched between nodes.
	bridged bool
}

// history is the past of a watch, in a ring of columns. With a period, the ring has its integral since today, and the columns
// before have its mean and its last value. Otherwise the ring has its values.
type history struct {
	watch       *watch
	period      float64
	barrier     *boundary.Barrier // for its Earlier path
	ring, slots int
}

func newProgram(m *multiasset.Model, steps int) *program {
	p := &program{Model: m, layout: newLayout(len(m.Assets), len(m.Variables)), states: make([]state, len(m.States))}
	p.underlying = p.watchOf(m.Underlying).formula
	memory, cyclic := p.columns, m.Cyclic()
	for i := range p.states {
		s, written := &p.states[i], &m.States[i]
		*s = state{State: written, index: i, payoff: newFormula(m.Expr(written.Payoff)), coupon: newFormula(m.Expr(written.Coupon)), triggers: make([]trigger, len(written.Triggers))}
		for by, o := range [...]*boundary.Obstacle{products.Holder: s.Exercise, products.Issuer: s.Cap} {
			if o != nil {
				s.rights[by] = &right{o, newFormula(m.Expr(o.Value)), simulation.Exercise + simulation.Term(by-1), o.Continuous() || len(o.Dates) > 2*steps}
				p.open = p.open || s.rights[by].frequent
				s.ahead[by], s.open = true, s.open || o.Continuous()
			}
		}
		used := memory // the states share these columns
		for j := range s.triggers {
			t := &s.triggers[j]
			p.prepare(t, s, &written.Triggers[j])
			// A choice that can be made again and again is worth more for each of its dates.
			once := t.then == nil || t.To < i && !cyclic
			t.frequent = t.anyTime() || t.By != products.Automatic && once && len(t.schedule) > 2*steps
			p.open = p.open || t.frequent
			t.memory, used, p.longestClock = used, used+t.columns(), max(p.longestClock, t.Parisian)
		}
		p.columns = max(p.columns, used)
	}
	p.lookAhead()
	p.neverNegative, p.likelyBound = m.NeverNegative(), m.LikelyBound()
	return p
}

// watchOf returns the watch of a function of the assets.
func (p *program) watchOf(e *expression.Expr) *watch {
	if i := slices.IndexFunc(p.watches, func(w *watch) bool { return w.Equal(e) }); i >= 0 {
		return p.watches[i]
	}
	_, assets, variables := e.Reads()
	w := &watch{formula: &formula{e, assets, variables}, index: len(p.watches), positive: expression.AlwaysPositive(e, p.Horizon), trends: make([]float64, len(p.Assets))}
	for _, asset := range assets {
		trend, proved := expression.Trend(e.Given(p.Variables.Names(), p.Variables.Today()), asset, p.Horizon)
		if !proved || e.Uses()&^expression.Spot != 0 {
			w.trends = nil
			break
		}
		w.trends[asset] = trend
	}
	p.watches = append(p.watches, w)
	return w
}

func (p *program) prepare(t *trigger, in *state, written *model.Trigger) {
	b := &written.Barrier
	*t = trigger{Trigger: written, Barrier: b, in: in, watch: p.watchOf(p.Watched(b)), side: 1, schedule: b.Schedule(p.Horizon)}
	if t.start, t.end = b.Window.Bounds(p.Horizon); t.To != model.End {
		t.then = &p.states[t.To]
	}
	if b.Kind == boundary.Down {
		t.side = -1
	}
	inWatch := func(f boundary.Func) *expression.Expr {
		return p.InAssets(f).Replaced(t.watch.Expr, expression.TheSpot())
	}
	t.level, t.intensity, t.pay = newFormula(p.Expr(b.Level)), newFormula(inWatch(b.Intensity)), newFormula(inWatch(t.Pay))
	var condition *boundary.Func
	if t.If != nil {
		t.condition, condition = newFormula(inWatch(*t.If)), new(expression.Wrapped(inWatch(*t.If), nil))
	}
	for _, a := range t.Set {
		t.set = append(t.set, newFormula(inWatch(a.Value)))
	}
	if b.Average > 0 || b.Kind == boundary.Path {
		t.history = p.historyOf(t.watch, b)
	}
	in.ahead[t.By], in.open = t.By != products.Automatic, in.open || t.anyTime()
	if t.watch.bridged = t.watch.bridged || t.Parisian > 0 && t.Average == 0; t.schedule != nil || t.anyTime() {
		return
	}
	if t.Kind == boundary.Random && t.then == nil && t.If == nil {
		in.ruin = t
	}
	t.tracks = t.Stay && t.plainLevel() && t.pay == nil && len(t.Set) == 1 &&
		expression.Tracks(b, condition, p.Variables[t.Set[0].Variable].Name, expression.Wrapped(inWatch(t.Set[0].Value), nil))
	in.continuous, t.watch.bridged = append(in.continuous, t), t.watch.bridged || b.HasLevel() && b.Average == 0
}

func (p *program) historyOf(w *watch, b *boundary.Barrier) *history {
	same := func(h *history) bool {
		return h.watch == w && h.period == b.Average && slices.Equal(h.barrier.Earlier, b.Earlier)
	}
	if i := slices.IndexFunc(p.histories, same); i >= 0 {
		return p.histories[i]
	}
	p.histories = append(p.histories, &history{watch: w, period: b.Average, barrier: b})
	return p.histories[len(p.histories)-1]
}

// anyTime reports whether a party may fire a trigger throughout a span of time, and not just at the instant of some event.
func (t *trigger) anyTime() bool {
	return t.By != products.Automatic && t.schedule == nil && t.Kind != boundary.Touch && t.Kind != boundary.Wait && t.Kind != boundary.Random
}

// plainLevel reports whether a trigger does nothing unless what it watches gets to an up or a down level.
func (t *trigger) plainLevel() bool {
	return (t.Kind == boundary.Up || t.Kind == boundary.Down) && t.Count == 0 && t.Average == 0
}

func (t *trigger) clocked() bool { return t.Parisian > 0 || t.Kind == boundary.Wait }

// columns returns how many a trigger needs for its memory.
func (t *trigger) columns() int {
	switch {
	case t.Count > 0:
		return 1 + (t.Of+63)/64
	case t.clocked():
		return 1
	}
	return 0
}

// lookAhead passes each party's decisions back to the states that lead to them.
func (p *program) lookAhead() {
	for changed := true; changed; {
		changed = false
		for i := range p.states {
			s := &p.states[i]
			for _, t := range s.triggers {
				for by := range s.ahead {
					if t.then != nil && t.then.ahead[by] && !s.ahead[by] {
						s.ahead[by], changed = true, true
					}
				}
			}
		}
	}
	p.decides = p.states[len(p.states)-1].ahead
}

func (p *program) hasDecisions() bool {
	return p.decides[products.Holder] || p.decides[products.Issuer]
}
