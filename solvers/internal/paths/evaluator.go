package paths

import (
	"cmp"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// evaluator evaluates formulas on some lanes of a batch, and keeps the first error. Its results are in its scratch.
type evaluator struct {
	*program
	scratch
	batch expression.Batch
	lags  map[*model.Trigger]boundary.Func // of the present market
	// work is about how many nanoseconds it has all taken. It is counted, and not timed, so that a price depends on nothing else.
	work float64
	err  error
}

// What some things cost on one lane, in the units of work.
const (
	perTerm    = 0.25 // of a formula
	perColumn  = 0.6  // to copy it
	perDraw    = 2.5
	perProduct = 0.07 // of two factors, or of two terms of a regression
)

func (e *evaluator) fail(err error) { e.err = cmp.Or(e.err, err) }

// pick returns a column on some lanes, which are in ascending order. The caller must not change it.
func (e *evaluator) pick(column []float64, some []int32) []float64 {
	if len(some) == len(column) {
		return column
	}
	picked := e.row(len(some))
	gather(picked, column, some)
	return picked
}

// eval returns a formula on some lanes, given S on those.
func (e *evaluator) eval(f *formula, l *lanes, some []int32, spot []float64, t float64) []float64 {
	values := e.row(len(some))
	if f == nil {
		clear(values)
		return values
	}
	defer e.rewind(e.mark)
	b := &e.batch
	b.Time, b.Spot, b.Assets, b.Variables = t, spot, resized(b.Assets, e.assets), resized(b.Variables, e.variables)
	if spot == nil {
		b.Spot = values
	}
	for _, a := range f.assets {
		b.Assets[a] = e.pick(l.columns[firstSpot+a], some)
	}
	for _, v := range f.variables {
		b.Variables[v] = e.pick(l.columns[e.variable(v)], some)
	}
	b.Eval(values, f.Expr)
	e.work += float64(len(some)+16) * (perTerm*float64(f.Size()) + perColumn)
	return values
}

// checked is eval for a term of a state, which must be finite.
func (e *evaluator) checked(in *state, term string, f *formula, l *lanes, some []int32, spot []float64, t float64) []float64 {
	values := e.eval(f, l, some, spot, t)
	for k := 0; k < len(values) && (k > 0 || !pricing.Finite(kernel.Dot(values, values))); k++ {
		if !pricing.Finite(values[k]) {
			spots := make([]float64, e.assets)
			for a := range spots {
				spots[a] = l.columns[firstSpot+a][some[k]]
			}
			e.fail(e.ValueError(in.Name, term, values[k], spots, t))
			clear(values)
		}
	}
	return values
}

// paid returns what a trigger pays on some lanes, discounted over any lag.
func (e *evaluator) paid(t *trigger, l *lanes, some []int32, spot []float64, now float64) []float64 {
	amounts := e.checked(t.in, "pay", t.pay, l, some, spot, now)
	if t.Lag > 0 {
		kernel.AffineRow(amounts, e.lags[t.Trigger].At(0, now), amounts, 0)
	}
	return amounts
}

// watched returns what a watch is on some lanes.
func (e *evaluator) watched(w *watch, in *state, l *lanes, some []int32, t float64) []float64 {
	if w.index == 0 {
		return e.pick(l.columns[underlying], some)
	}
	return e.checked(in, "watch", w.formula, l, some, nil, t)
}

// every returns a list of the first n lanes.
func (e *evaluator) every(n int) []int32 {
	all := e.list(n)[:n]
	for i := range all {
		all[i] = int32(i)
	}
	return all
}

// underlie sets the underlying of some lanes, after their spots or their variables have changed.
func (e *evaluator) underlie(l *lanes, some []int32, t float64) {
	defer e.rewind(e.mark)
	values := e.checked(&e.states[len(e.states)-1], "underlying", e.underlying, l, some, nil, t)
	if len(some) == l.len() {
		copy(l.columns[underlying], values)
	} else {
		scatter(l.columns[underlying], values, some)
	}
}

// byState calls do for each state that some of a list of lanes are in, with those lanes, as they were when it was called.
func (e *evaluator) byState(l *lanes, some []int32, do func(*state, []int32)) {
	defer e.rewind(e.mark)
	var room [8]group
	groups := room[:0]
	for len(some) > 0 { // there are seldom more than a few states, and each pass has no branch to mispredict
		state, count := l.states[some[0]], 0
		same, rest := e.list(len(some))[:len(some)], e.list(len(some))[:len(some)]
		for k, i := range some {
			same[count], rest[k-count] = i, i
			if l.states[i] == state {
				count++
			}
		}
		if state != ended {
			groups = append(groups, group{&e.states[state], same[:count]})
		}
		some, e.work = rest[:len(some)-count], e.work+float64(len(some))
	}
	for _, g := range groups {
		if mark := e.mark; e.err == nil {
			do(g.in, g.lanes)
			e.rewind(mark)
		}
	}
}

// group is the lanes that are in one state.
type group struct {
	in    *state
	lanes []int32
}
