package twoasset

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/fd"
)

// narrowest is the least relative width of a steep ramp or a bump that the first meshes can see.
const narrowest = 0.02

// translator turns the states of an unrolled model into fields. It keeps the first reason why a mesh cannot hold them.
type translator struct {
	model *multiasset.Model
	frame *frame
	// known has the functions so far, by their size. Equal formulas share one, so that the solver sees them to be equal.
	known map[int][]translated
	batch expression.Batch
	spots [2][chunk]float64

	state string
	// singular says that the solution may have a kink where it meets an obstacle, so that the error is of first order.
	singular bool
	moving   bool // a continuously watched level crosses nodes, which leaves a small error of first order
	open     bool // a party may act at any time
	err      error
}

type translated struct {
	formula *expression.Expr
	role    role
	f       *adi.Func
}

// role is what a function's switches must cover.
type role uint8

const (
	asSwitch role = iota // nothing, since it is smooth
	asValue              // its kinks and jumps
	asLevel              // those, and its zeros
)

// chunk is the most points that are evaluated together, so that the columns stay in the first cache.
const chunk = 512

// translator returns one for the plan's model, or for that in a bumped market.
func (pl *plan) translator(m *multiasset.Model) *translator {
	return &translator{model: m, frame: pl.frame, known: map[int][]translated{}}
}

func (tr *translator) problem() *adi.Problem {
	assets := pairOf(tr.model)
	p := &adi.Problem{Equation: &equation{pair: assets, frame: tr.frame}, Shifts: assets.shifts(tr.frame)}
	for i := range tr.model.States {
		p.Fields = append(p.Fields, tr.field(&tr.model.States[i]))
	}
	return p
}

func (tr *translator) refuse(what string) {
	tr.err = cmp.Or(tr.err, fmt.Errorf("%w: state %q: %s cannot hold %s: %w", model.ErrNotApplicable, tr.state, method, what, model.ErrUseSimulation))
}

// function returns a formula in the frame's coordinates.
func (tr *translator) function(e *expression.Expr, r role) *adi.Func {
	if i := slices.IndexFunc(tr.known[e.Size()], func(k translated) bool { return k.role == r && k.formula.Equal(e) }); i >= 0 {
		return tr.known[e.Size()][i].f
	}
	_, assets, _ := e.Reads()
	f := &adi.Func{Steady: expression.Stepwise(e) && (!tr.frame.moves || len(assets) == 0), Rows: func(t float64, x, y, values []float64) {
		for from := 0; from < len(values); from += chunk {
			b, to := &tr.batch, min(from+chunk, len(values))
			b.Time, b.Spot, b.Assets = t, x[from:to], append(b.Assets[:0], tr.spots[0][:to-from], tr.spots[1][:to-from])
			for _, asset := range assets {
				tr.frame.toSpots(b.Assets[asset], asset, t, x[from:to], y[from:to])
			}
			b.Eval(values[from:to], e)
		}
	}}
	if tr.known[e.Size()] = append(tr.known[e.Size()], translated{e, r, f}); r == asSwitch {
		return f
	}
	switches, ok := expression.Switches(e, r == asLevel)
	if !ok {
		tr.refuse("a function whose kinks and jumps its formula does not give, or that has very many")
	} else if tr.narrow(e) {
		tr.refuse("a function with a very narrow bump or ramp")
	}
	for _, g := range switches {
		f.Switches = append(f.Switches, tr.function(g, asSwitch))
	}
	return f
}

// narrow reports whether a formula has a feature that is too narrow, along either asset at a sample of the dates. The
// other asset is at today's spot, and then so far away on each side that it is not the worst or not the best.
func (tr *translator) narrow(e *expression.Expr) bool {
	const far, mostDates = 16, 8
	m := tr.model
	times := []float64{m.Horizon}
	for i := 0; i < len(m.Dates) && e.Uses()&expression.Time != 0; i += 1 + len(m.Dates)/mostDates {
		times = append(times, m.Dates[i])
	}
	return slices.ContainsFunc(times, func(t float64) bool {
		return slices.ContainsFunc([]float64{1, far, 1.0 / far}, func(others float64) bool { return expression.Narrowest(e, m.Spots(), others, t) < narrowest })
	})
}

func (tr *translator) value(f boundary.Func) *adi.Func {
	if f == (boundary.Func{}) {
		return nil
	}
	return tr.function(tr.model.Expr(f), asValue)
}

var choices = [...]pde.Choice{products.Holder: pde.Greatest, products.Issuer: pde.Least}

func (tr *translator) field(s *model.State) adi.Field {
	tr.state = s.Name
	f := adi.Field{Source: tr.value(s.Coupon), Life: boundary.Window{Start: s.First, End: max(s.Last, tr.model.Near)}}
	if tr.model.Same(s.Last, tr.model.Horizon) {
		f.Final = tr.value(s.Payoff)
	}
	var open [3]bool // by party: it may act at any time
	right := func(o *boundary.Obstacle, by products.Party) *adi.Obstacle {
		if o == nil {
			return nil
		}
		if o.Continuous() {
			open[by], tr.singular = true, tr.singular || !expression.KinksOneWay(tr.model.Expr(o.Value), float64(choices[by]))
		}
		return &adi.Obstacle{Value: tr.value(o.Value), Dates: o.Dates}
	}
	f.Floor, f.Ceiling = right(s.Exercise, products.Holder), right(s.Cap, products.Issuer)
	for i := range s.Triggers {
		t := &s.Triggers[i]
		if f.Links = append(f.Links, tr.link(t)); t.By != products.Automatic && !t.Barrier.Discrete() {
			open[t.By], tr.singular = true, tr.singular || !expression.KinksOneWay(tr.model.Expr(t.Pay), float64(choices[t.By]))
		}
	}
	tr.open = tr.open || open[products.Holder] || open[products.Issuer]
	if tr.singular = tr.singular || open[products.Holder] && open[products.Issuer]; tr.singular && !tr.frame.rotated {
		tr.refuse("a right that may be used at a kink or a jump in its value, under a local volatility or cash dividends")
	}
	return f
}

func (tr *translator) link(t *model.Trigger) adi.Link {
	m, b := tr.model, &t.Barrier
	l := adi.Link{Dates: b.Schedule(m.Horizon), Window: b.Window, Touch: b.Kind == boundary.Touch, Choice: choices[t.By], To: t.To, Resume: t.Resume}
	if l.Value = tr.value(t.Pay); t.Lag > 0 {
		l.Value = tr.function(expression.Product(m.Expr(t.Pay), m.Expr(m.LagDiscount(t))), asValue)
	}
	side := map[boundary.Kind]float64{boundary.Up: 1, boundary.Down: -1}[b.Kind]
	if b.HasLevel() {
		over, under := m.Expr(b.Watch), m.Expr(b.Level)
		if b.Kind == boundary.Down {
			over, under = under, over
		}
		l.Level = tr.function(expression.Difference(over, under), asLevel)
		tr.moving = tr.moving || !b.Discrete() && !l.Level.Steady
	}
	if t.If != nil {
		l.If = tr.value(*t.If)
	}
	switch {
	case b.Discrete():
	case t.If != nil && (t.If.VariesInSpace() || !expression.Stepwise(m.Expr(*t.If)) || !b.HasLevel() && t.By == products.Automatic):
		tr.refuse("a condition that is watched continuously")
	case b.HasLevel() && t.By != products.Automatic:
		tr.refuse("a choice that is open only beyond a continuously watched level")
	case b.HasLevel() && !expression.KinksOneWay(m.Expr(b.Watch), side):
		// The solution is singular at a corner that juts into its domain, and the error is erratic and of low order.
		tr.refuse("a continuously watched level with a corner that points at the spots, as an up level on the worst has")
	}
	if t.If != nil && l.If == nil { // it never holds
		l.If = tr.function(expression.Number(0), asValue)
	}
	return l
}

// checkMarket refuses a local volatility that no mesh in the plane resolves.
func checkMarket(m *multiasset.Model) error {
	for i := range m.Assets {
		d := &m.Assets[i]
		features, _ := d.Vol.Features()
		if len(d.VolJumps(nil)) > 0 || d.Market.Vol.Smile() == nil && slices.ContainsFunc(features, func(f boundary.Feature) bool { return f.Width < narrowest*f.At }) {
			return fmt.Errorf("%w: %w", model.ErrNotApplicable,
				m.InAsset(i, fmt.Errorf("vol: a mesh of two assets cannot hold a jump or a very narrow bump in it: %w", model.ErrUseSimulation)))
		}
	}
	return nil
}

// restate words an error of the solver in a contract's terms.
func restate(err error, m *multiasset.Model, f *frame) error {
	bad, isValue := errors.AsType[*adi.ValueError](err)
	if errors.Is(err, pde.ErrUnsupported) {
		return fmt.Errorf("%w: a mesh of two assets: %w", model.ErrNotApplicable, err)
	} else if !isValue {
		return err
	}
	spots := f.spotsAt(bad.T, bad.X, bad.Y)
	if bad.Term != pde.TermCoefficient {
		return m.ValueError(m.States[bad.Field].Name, fd.TermNames[bad.Term], bad.Value, spots, bad.T)
	}
	for i := range m.Assets {
		if err := dynamics.CheckMarket(&m.Assets[i].Market, spots[i], bad.T); err != nil {
			return m.InAsset(i, err)
		}
	}
	return fmt.Errorf("vol: too large for a mesh at spots %.6g, time %.6g", spots, bad.T)
}
