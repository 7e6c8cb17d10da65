package simulation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/process"
)

// Delivery gives the value of entering a state before expiry, and by how much a
// less exact calculation of it differs. It must be safe to call concurrently.
type Delivery func(spot, t float64) (value, gap float64)

// Setup is a model that is not over, and how to walk it.
type Setup struct {
	Model *model.Model
	// Delivered holds the states at which a path stops, unless a trigger of theirs
	// fires at once. It must have each state with a right, unless there is a Guide.
	Delivered map[int]Delivery
	// European, unless nil, is the value of a payoff at expiry. Its gain as long as a path lasts is a control variate.
	European Delivery
	Guide    *Guide
	// Steps is about the number of time steps; dates add to it. If it is 0 a number
	// is chosen to suit the model.
	Steps int
	Seed  uint64

	explains bool // paths go through every state
}

// Simulation is a model made ready to run. It is safe to use concurrently.
type Simulation struct {
	model  *model.Model
	market market.Market
	seed   uint64
	expiry float64
	// scale is the spot, or what is likely to be paid if that is less.
	scale float64
	// near is the distance within which two times are one date.
	near        float64
	start       *state
	states      []state
	triggers    int       // in all of them
	today       []float64 // the variables
	process     process.Process
	scheme      process.PathScheme
	compensator float64 // of the jumps
	defaults    bool
	// curved says that a continuously watched level is not exponential, so that a bridge takes its chord.
	curved bool
	// highest is the log spot at which the control is sold. A local volatility may grow so fast that
	// the spot's mean rests on paths too rare to be drawn.
	highest float64
	// fine is the time grid. coarse has every fourth node of it, or is nil if the
	// steps cause no bias.
	fine, coarse timeline
	steps        int
	skeleton     skeleton
	factors      int
	traits
	guide    *Guide
	explains bool
	// europeanAt is the setup's European, and europeanToday what it gives today.
	europeanAt    Delivery
	europeanToday [2]float64
	// By party: it has decisions to take, and some lead to states whose true value the guide lacks.
	decides, unbounded [3]bool
}

type state struct {
	*model.State
	triggers   []trigger
	delivery   Delivery
	hasCoupon  bool
	continuous bool // a trigger is watched between dates
	open       bool // a party has a right or a choice that is open at any time
	// guided says that the guide delivers the state, and martingale that its value is one between dates.
	guided, martingale bool
}

type trigger struct {
	boundary.Barrier
	condition *boundary.Func
	pay       boundary.Func // as it is worth on firing
	set       []model.Assignment
	then      *state
	stay      bool
	role      model.Role
	origin    int
	by        products.Party
	// anyTime says that a party may fire it over spans of time. It is then offered at the nodes.
	anyTime bool
	// tracks says that it keeps a running extreme.
	tracks bool
	// trails says that another trigger's running extreme may change its condition, or make its level jump.
	trails bool
	// corner says that it is none of the contract's, and only has the parties asked as the spot comes to its level.
	corner bool
	// thinned says that its intensity varies, and humped that it may rise and fall. highRate bounds it at likely spots.
	thinned, humped bool
	highRate        float64
	// schedule is nil if the barrier is watched all the way from start to end.
	schedule   []float64
	start, end float64
	// number counts the triggers of all the states.
	number int
	// side is 1 for an up barrier and −1 for a down one.
	side float64
	// The logarithm of an exponential level is logLevel + growth·t.
	exponential      bool
	logLevel, growth float64
}

// mostDates limits the observation dates of all triggers together.
const mostDates = 2_000_000

// New prepares a simulation.
func New(setup Setup) (*Simulation, error) {
	m := setup.Model
	s := &Simulation{model: m, market: m.Market, seed: setup.Seed, expiry: m.Horizon, near: m.Near, guide: setup.Guide, europeanAt: setup.European, explains: setup.explains}
	s.shortestAverage, s.highest, s.today, s.compensator = math.Inf(1), math.Inf(1), m.Today(), m.Market.Jumps.Compensator()
	s.narrowest = math.Inf(1)
	s.scale = min(m.Market.Spot, likelyBound(m))
	if s.factors = 1; s.europeanAt != nil {
		s.europeanToday[0], s.europeanToday[1] = s.europeanAt(m.Market.Spot, 0)
	}
	var err error
	s.process = process.Of(m)
	if s.scheme, err = s.process.PathScheme(); err != nil {
		return nil, err
	}
	if s.scheme.Advance != nil {
		s.factors = 2
	}
	if s.scheme.HeavyTailed {
		s.highest = math.Log(m.Market.Spot) + m.Moments.Rise + 6*m.Moments.Deviation
	}
	s.biased = s.factors > 1 || m.Market.Vol.VariesWithSpot() ||
		!m.Market.Rate.PiecewiseConstant() || !m.Market.Yield.PiecewiseConstant() || !m.Market.Vol.PiecewiseConstant()
	s.rough, s.defaults = s.scheme.HalfOrder, m.Market.Default.Possible()

	states, observations := make([]state, len(m.States)), 0
	for i := range states {
		in := &states[i]
		*in = state{State: &m.States[i], delivery: setup.Delivered[i], hasCoupon: m.States[i].Coupon != boundary.Func{}}
		in.open = in.Exercise.Continuous() || in.Cap.Continuous()
		for _, t := range in.Triggers {
			next := s.newTrigger(t, states)
			if observations += len(next.schedule); observations > mostDates {
				return nil, fmt.Errorf("observations: the triggers have more than a simulation's limit of %d dates in all", mostDates)
			}
			next.number, s.triggers = s.triggers, s.triggers+1
			in.continuous, in.open = in.continuous || next.schedule == nil, in.open || next.anyTime
			in.triggers = append(in.triggers, next)
		}
		in.noteExtremes()
		for j := 0; j < len(in.triggers) && in.delivery == nil; j++ {
			s.note(&in.triggers[j])
		}
		s.mostTriggers = max(s.mostTriggers, len(in.triggers))
	}
	s.states, s.start = states, &states[len(states)-1]
	if s.guide != nil {
		s.fit(states, !setup.explains)
	}
	return s, s.layOut(s.dates(), setup.Steps)
}

// dates returns the times that must be nodes. A choice may be best made on the eve of any date of the
// state that it leads to, or a chain of waits before that.
func (s *Simulation) dates() []float64 {
	m := s.model
	for i := range s.states {
		if slices.ContainsFunc(s.states[i].triggers, func(t trigger) bool { return t.anyTime && t.then != nil }) {
			chained, few := m.ChainedDates()
			if !few {
				chained = nil // the bounds measure what is lost
			}
			return slices.Concat(m.Dates, m.Knots, chained)
		}
	}
	calendar := m.Calendar(func(i int) bool { return s.states[i].delivery == nil && !s.states[i].guided })
	return append(calendar.Events(), m.Knots...)
}

func (s *Simulation) newTrigger(t model.Trigger, states []state) trigger {
	const instant = 100 // times near: a memory this short is none
	n := trigger{
		Barrier: t.Barrier, condition: t.If, pay: t.Discounted(s.market.Rate), set: t.Set, stay: t.Stay, role: t.Role, origin: t.Origin, by: t.By,
		schedule: t.Barrier.Schedule(s.expiry), side: 1, tracks: s.model.Tracks(&t),
	}
	if t.To != model.End {
		n.then = &states[t.To]
	}
	n.start, n.end = n.Window.Bounds(s.expiry)
	if n.Kind == boundary.Down {
		n.side = -1
	}
	if n.Parisian < instant*s.near {
		n.Parisian = 0
	}
	if n.Average < instant*s.near {
		n.Average = 0
	}
	n.anyTime = n.by != products.Automatic && n.schedule == nil && n.Parisian == 0 &&
		(n.Kind == boundary.Always || n.Kind == boundary.Up || n.Kind == boundary.Down || n.Kind == boundary.Path)
	n.logLevel, n.growth, n.exponential = n.Level.AsExponential()
	n.logLevel = math.Log(n.logLevel)
	if _, steady := n.Intensity.AsConstant(); !steady && n.role == model.Written {
		n.thinned = true
		n.highRate, n.humped = s.highRate(&n)
	}
	return n
}

// Steps returns the Steps of the model, or those chosen for it.
func (s *Simulation) Steps() int { return s.steps }

// Nodes returns the number of times on the grid.
func (s *Simulation) Nodes() int { return len(s.fine) }

// Cost returns about the most [Tally.Work] that a pair of paths takes.
func (s *Simulation) Cost() int64 {
	return 2 * int64(len(s.fine)+len(s.coarse)) * int64(1+s.mostTriggers)
}

// dualShare is the number of pairs to each that is also walked with hindsight.
const dualShare = 4

// Run walks the pairs of paths that are numbered from first up to end.
func (s *Simulation) Run(ctx context.Context, first, end int) (Tally, error) {
	var tally Tally
	w := newWalker(s)
	for pair := first; pair < end; pair++ {
		if err := ctx.Err(); err != nil {
			return tally, err
		}
		w.reseed(s.seed, uint64(pair))
		fine := w.pair(s.fine)
		coarse := fine
		if s.coarse != nil {
			coarse = w.pair(s.coarse)
		}
		var gains [3]float64
		for _, by := range [...]products.Party{products.Holder, products.Issuer} {
			if pair%dualShare == 0 && s.decides[by] && !s.unbounded[by] {
				gains[by] = dualShare * w.hindsight(by, fine)
			}
		}
		if w.err != nil {
			return tally, w.err
		}
		tally.add(&vector{
			ofValue: fine.value, ofUnderlying: fine.control, ofEuropean: fine.european,
			ofStepGap: fine.value - coarse.value, ofEuropeanStepGap: fine.european - coarse.european,
			ofUnderlyingStepGap: fine.control - coarse.control, ofExcess: fine.excess, ofExcessStepGap: fine.excess - coarse.excess,
			ofSurfaceGap: fine.gap, ofEuropeanSurfaceGap: fine.europeanGap, ofDelivered: fine.delivered,
			ofHolder: gains[products.Holder], ofIssuer: gains[products.Issuer],
		})
	}
	tally.Work, tally.met, tally.unvalued = w.work, w.met, w.unvalued
	return tally, nil
}
