package axis

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// The reasons for which a mesh refuses a variable.
var (
	errUnbounded = errors.New("a mesh cannot bound the values that it may take, or what is paid for them")
	errNarrow    = errors.New("the contract depends on it over a range that is too narrow for a mesh")
	errTurns     = errors.New("a mesh needs what is set to rise or fall steadily with the spot and with the variable")
	errSplits    = errors.New("the contract has too many kinks and jumps in it for a mesh")
	errCycle     = errors.New("a mesh cannot hold a running extreme in states that lead to each other between dates")
	errTiming    = errors.New("a mesh cannot hold a term that changes between dates at a time that depends on it")
	errSpread    = errors.New("its values spread too unevenly for a mesh, unless they stay positive and can be taken in logarithms")
	errExtreme   = errors.New("a mesh holds a running extreme only if every assignment puts the same level on the spot")
)

const (
	// likelyShare is the share of the truncated domain, which extends about five standard deviations in
	// the log spot, that counts as likely.
	likelyShare = 0.3
	// centralShare is the share within which the spot counts as near its median.
	centralShare = likelyShare / 6
	// mostSteps limits the triggers that planning looks at, to about a second's work.
	mostSteps = 1e7
)

// Spots returns the spots that matter up to a time: those within a share of the truncated domain in the log spot.
type Spots func(t, share float64) interval

// Plan is the axis of a model's one variable. In each state and period it covers the values that the
// spot can give the variable, is finest about the likely ones, and is split wherever the value is not smooth.
type Plan struct {
	// Log says that the variable spans so many orders of magnitude that it is interpolated in its logarithm.
	Log bool
	// Loss bounds the error from truncating the axis: the value of what is paid beyond its ends.
	Loss float64
	// Extreme is nil unless the variable is a running extreme. It then takes the place of Axes.
	Extreme *Extreme

	model                     *model.Model
	dates                     []float64
	spots                     Spots
	possible, likely, central ranges      // for the whole domain, its likelyShare and its centralShare
	splits                    [][][]split // by state and period
	boost                     []float64   // by period: a factor on the number of cells
}

// New plans the axis of an unrolled model, for a time mesh with the given dates from today to expiry.
// Its error wraps [model.ErrNotApplicable].
func New(m *model.Model, dates []float64, spots Spots) (*Plan, error) {
	p := &Plan{model: m, dates: dates, spots: spots}
	if err := p.complete(); err != nil {
		return nil, fmt.Errorf("%w: variable %q: %w: %w", model.ErrNotApplicable, m.Variables[0].Name, err, model.ErrUseSimulation)
	}
	return p, nil
}

func (p *Plan) complete() (err error) {
	within := func(share float64) ranges {
		return newRanges(p.model, p.dates, func(t float64) interval { return p.spots(t, share) })
	}
	p.possible, p.likely, p.central = within(1), within(likelyShare), within(centralShare)
	if !p.possible.bounded || !p.likely.bounded || !p.central.bounded {
		return errUnbounded
	}
	p.Loss = p.beyond(func(r *interval) *float64 { return &r.Lo }) + p.beyond(func(r *interval) *float64 { return &r.Hi })
	if !pricing.Finite(p.Loss) {
		return errUnbounded
	}
	if err := p.checkResolution(); err != nil {
		return err
	}
	if !p.findSplits() {
		return errSplits
	}
	p.shareAcrossPeriods()
	p.findBoost()
	if p.model.Needs&model.RunningExtreme != 0 {
		p.Extreme, err = p.newExtreme()
		return err
	}
	if p.Log = p.logarithmic(); !p.Log && p.uneven() {
		return errSpread
	}
	return nil
}

// beyond bounds the truncation error from paths that leave the domain on one side. It widens the domain in steps, and
// each step adds P(the spot leaves the narrower domain) × (the payoff bound in the wider one) × (the share by which the
// variable's range grows). The last factor matters under a local volatility that takes the spot
// to 0, which is likely enough but hardly changes a sum of fixings.
func (p *Plan) beyond(edge func(*interval) *float64) (loss float64) {
	m, inner := p.model, 1.0
	for _, share := range [...]float64{1.25, 1.8} {
		outer := newRanges(m, p.dates, func(t float64) interval {
			spots, wider := p.spots(t, 1), p.spots(t, share)
			*edge(&spots) = *edge(&wider)
			return spots
		})
		if !outer.bounded || !pricing.Finite(outer.payoffBound()) {
			if inner == 1 {
				return math.Inf(1)
			}
			break // a pole or an overflow over six standard deviations away is ignored
		}
		spots := p.spots(m.Horizon, inner)
		if *edge(&spots) < 1e-5*m.Market.Spot && m.Tail(m.Market.Spot, -1) != nil {
			break // the spot is as good as absorbed, and [model.AbsorptionError] has what that can cost
		}
		loss += outer.payoffBound() * outer.growth(p.possible) * m.Moments.Discount * m.HitProbability(m.Market.Spot, *edge(&spots))
		inner = share
	}
	return loss
}

// shareAcrossPeriods gives each state that has a clock one axis for all periods.
func (p *Plan) shareAcrossPeriods() {
	for state := range p.model.States {
		if !p.hasClock(state) {
			continue
		}
		for _, held := range [...][]interval{p.possible.held[state], p.likely.held[state], p.central.held[state]} {
			copy(held, slices.Repeat([]interval{hullOf(held)}, len(held)))
		}
		all := merged(slices.Concat(p.splits[state]...), p.stretch(state, 0))
		for period := range p.splits[state] {
			p.splits[state][period] = all
		}
	}
}

func (p *Plan) hasClock(state int) bool {
	return slices.ContainsFunc(p.model.States[state].Triggers, func(t model.Trigger) bool { return timeline.ClockLength(&t.Barrier) > 0 })
}

// findBoost gives more nodes to the last few periods of a variable that is set on many dates. With k of n fixings
// to come, the payoff's kink in their sum is smoothed over only about k/n of its range.
func (p *Plan) findBoost() {
	const most = 8
	p.boost = make([]float64, len(p.dates)-1)
	toCome := 0.0
	for period := len(p.boost) - 1; period >= 0; period-- {
		if slices.ContainsFunc(p.possible.readings[2*period+2], func(r reading) bool { return r.role == assignment }) {
			toCome++
		}
		p.boost[period] = max(toCome, 1)
	}
	for period, k := range p.boost {
		p.boost[period] = max(min(toCome/most, most)/k, 1)
	}
}

func (p *Plan) stretch(state, period int) stretch {
	return newStretch(p.possible.held[state][period], p.likely.held[state][period], p.central.held[state][period])
}

// Axes returns the axes for a [pde.Job], each with about the given number of cells.
func (p *Plan) Axes(cells int) func(state, period int) pde.Axis {
	return func(state, period int) (axis pde.Axis) {
		p.pieces(state, period, cells, func(s stretch, within interval, cells int) {
			nodes, from, to := make([]float64, cells+1), s.position(within.Lo), s.position(within.Hi)
			for i := 1; i < cells; i++ {
				nodes[i] = s.value(from + (to-from)*float64(i)/float64(cells))
			}
			nodes[0], nodes[cells] = within.Lo, within.Hi
			axis = append(axis, nodes)
		})
		return axis
	}
}

// Nodes returns the number of nodes in one of the Axes.
func (p *Plan) Nodes(state, period, cells int) (nodes int) {
	p.pieces(state, period, cells, func(_ stretch, _ interval, cells int) { nodes += cells + 1 })
	return max(nodes, 1)
}

// pieces calls do for each piece of an axis, with its number of cells. A piece with none is one node.
func (p *Plan) pieces(state, period, cells int, do func(s stretch, within interval, cells int)) {
	whole := p.possible.held[state][period]
	if !p.model.States[state].Remembers {
		return
	}
	if whole.Lo > whole.Hi {
		whole = expression.Only(p.model.Variables[0].Value)
	}
	if whole.Hi-whole.Lo <= 1e4*rounding*math.Abs(whole.Lo) {
		do(stretch{}, expression.Only(whole.Lo), 0)
		return
	}
	s, density := p.stretch(state, period), float64(cells)
	if !p.hasClock(state) {
		density *= p.boost[period]
	}
	// Even the shortest piece gains nodes whenever the cells are doubled, so that refinement sees its error.
	least := max(2*int(math.Log2(float64(cells)))-5, 2)
	piece := func(lo, hi float64) {
		if hi-lo > s.gap(lo) {
			do(s, interval{Lo: lo, Hi: hi}, max(int(math.Round(density*(s.position(hi)-s.position(lo)))), least))
		}
	}
	lo, last := whole.Lo, math.Inf(-1)
	splits := p.splits[state][period]
	for i, b := range splits {
		gap := s.gap(b.At)
		if b.At < whole.Lo-gap || b.At > whole.Hi+gap {
			continue
		}
		piece(lo, b.At-gap)
		// The variable may have an atom on a jump, or within the gap on one side of it, as at 0 beside a jump at 1e-9.
		side := min(2*b.radius, gap/2)
		for _, value := range [...]float64{b.At - side, b.At, b.At + side} {
			if b.Order == 0 && value > last && (i+1 == len(splits) || value < splits[i+1].At) {
				do(s, expression.Only(value), 0)
				last = value
			}
		}
		lo = b.At + gap
	}
	piece(lo, whole.Hi)
}
