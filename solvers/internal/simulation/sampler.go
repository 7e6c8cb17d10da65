package simulation

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/fd"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// The work of a simulation, as [Tally] counts it.
const (
	usualSampleWork = 6e7 // when the tolerance is out of reach
	mostSampleWork  = 2e9
)

const (
	pairsPerBlock = 64 // a worker takes a block at a time
	leastBlocks   = 16
	pilotBlocks   = 256 // the first sample, if the paths are cheap

	leastSurfaceNodes = 512
	mostSurfaceNodes  = 2048
	mostSampleSteps   = 1 << 14
)

// sampler draws paths, and refines their steps and surfaces, until a price is as
// exact as was asked or as can be afforded.
type sampler struct {
	request pricing.Request
	paths   int
	setup   Setup
	// span holds nearly every path, and payoffBound is the most that one is likely to win.
	span        boundary.Interval
	payoffBound float64
	stakes      []stake

	nodes int // of each surface
	// surfaceError is the largest error that the PDE states for a delivered state.
	surfaceError float64
	simulation   *Simulation
	tally        Tallies
	work         pricing.Work
}

// Supported is what a simulation holds.
const Supported = model.Clock | model.TwoClocks | model.MovingAverage | model.PathCondition | model.Coupon | model.IssuerCall |
	model.BermudanExercise | model.CashDividends | model.VaryingRates | model.VaryingVol | model.ProportionalDividends | model.Jumps |
	model.StochasticVol | model.Stay | model.Choice | model.Condition | model.ContinuousCondition | model.PayInSpot | model.Lag |
	model.Cycle | model.Wait | model.Intensity | model.Default | model.Elapsed | model.ClockThroughStay | model.Variables |
	model.Count | model.RealAmount | model.SeveralAmounts | model.RunningExtreme

// Sample says which paths are drawn. Paths, Steps and Nodes are chosen if they are 0.
type Sample struct {
	Seed                uint64
	Paths, Steps, Nodes int
}

// Price prices a model that is not over, and returns the sample that would draw the same
// paths again. A model that starts with a right gets the PDE's price, if it came to that
// state by a trigger that fired today.
func Price(ctx context.Context, m *model.Model, r pricing.Request, sample Sample, firedToday bool) (pricing.Estimate, Sample, error) {
	if err := m.Check("a simulation", Supported); err != nil {
		return pricing.Estimate{}, sample, err
	}
	if firedToday && m.Start().HasRight() && m.Needs&^fd.Memoryless == 0 {
		e := fd.Method{}.Price(ctx, fd.Task{Model: m, Request: r})
		e.Message = cmp.Or(e.Message, "the triggers have fired today, so this is the PDE's price")
		return e, sample, e.Err
	}
	s, err := newSampler(m, r, sample)
	if err != nil {
		return pricing.Estimate{}, sample, err
	}
	e, err := s.price(ctx)
	if err != nil {
		return e, sample, err
	}
	e.Price += m.Paid
	return e, Sample{sample.Seed, 2 * s.tally.Pairs, s.simulation.Steps(), s.nodes}, nil
}

// needsGuide reports whether paths must take decisions, and cannot just stop where one is first due.
func needsGuide(m *model.Model) bool {
	for i := range m.States {
		if m.States[i].Decides() && (i == len(m.States)-1 || m.From(i).Needs&^fd.Memoryless != 0) {
			return true
		}
	}
	return false
}

// Though no tolerance was asked for, a price is inexact if half the gap between its bounds, or all its error,
// is over these shares of the price or of the contract's scale. If the sample was fixed, only the gap counts, against the second.
const (
	widestBounds = 1e-3
	widestError  = 2e-2
)

// widestSample is the [spread] of the spot past which its mean rests on paths
// too rare to be drawn.
const widestSample = 2.5

func newSampler(m *model.Model, r pricing.Request, sample Sample) (*sampler, error) {
	moments, spot := &m.Moments, m.Market.Spot
	if err := m.CheckRange(); err != nil {
		return nil, err
	}
	if spread := spread(m); spread > widestSample {
		return nil, fmt.Errorf("%w: vol: the log spot spreads by %.3g, and past %v a sample misses the paths that matter",
			model.ErrNotApplicable, spread, widestSample)
	}
	span := within(m, 4.5)
	lo, _ := m.Away(spot, -1, 4) // further, under jumps or a steep local volatility
	hi, _ := m.Away(spot, 1, 4)
	span.Lo, span.Hi = min(span.Lo, lo), max(span.Hi, hi)
	return &sampler{
		request: r, paths: sample.Paths, nodes: cmp.Or(r.Nodes, leastSurfaceNodes),
		setup: Setup{Model: m, Steps: r.Steps, Seed: sample.Seed},
		span:  span, payoffBound: moments.Discount * likelyBound(m), stakes: stakesOf(m),
	}, nil
}

func (s *sampler) fixed() bool { return s.paths > 0 || s.request.Fixed() }

func (s *sampler) price(ctx context.Context) (pricing.Estimate, error) {
	for {
		if err := s.restart(ctx); err != nil {
			return pricing.Estimate{}, err
		}
		if r, final, err := s.sample(ctx); final || err != nil {
			return r, err
		}
	}
}

// restart sets up the simulation with no paths drawn.
func (s *sampler) restart(ctx context.Context) (err error) {
	switch {
	case s.setup.Delivered != nil || s.setup.Guide != nil:
	case needsGuide(s.setup.Model):
		if s.setup.Guide, err = NewGuide(ctx, s.setup.Model, boundary.Interval{}); err == nil {
			s.work, s.surfaceError = s.setup.Guide.Work, s.setup.Guide.Error
		}
	default:
		err = s.deliver(ctx)
	}
	if err != nil {
		return err
	}
	if s.simulation, err = New(s.setup); err != nil {
		return err
	}
	s.tally = Tallies{}
	if pairs := max(s.paths/2, leastBlocks*pairsPerBlock); float64(s.simulation.Cost())*float64(pairs) > 10*mostSampleWork {
		return fmt.Errorf("steps, paths: %d paths through %d times, with their triggers, are over the limit of %.0e steps in all",
			2*pairs, s.simulation.Nodes(), 10*mostSampleWork)
	}
	return nil
}

// errorBudget is the error of a price, by its sources.
type errorBudget struct {
	// noise falls as more paths are drawn. It includes the noise in the measured bias.
	noise, steps, surface float64
	// policy is half the gap between the bounds that hindsight gives.
	policy float64
	// sureSteps is the part of steps that cannot be chance.
	sureSteps float64
}

func (s *sampler) budget(e Estimate) errorBudget {
	b := errorBudget{
		noise:     3*e.Price.Error + e.StepBias.Error,
		steps:     e.StepBias.Mean,
		sureSteps: max(0, e.StepBias.Mean-2*e.StepBias.Error),
		surface:   max(1.5*e.DeliveryGap, e.Delivered*s.surfaceError) + 1e-13*math.Abs(e.Price.Mean),
	}
	if s.setup.Guide != nil {
		b.noise += 1.5 * (e.Holder.Error + e.Issuer.Error)
		b.policy, b.surface = (e.Holder.Mean+e.Issuer.Mean)/2+e.Refuted, s.surfaceError
	}
	unseen := unseen(s.tally.Pairs)
	if e.Sparse && s.setup.Guide != nil { // what is likely to be won is hedged
		b.noise += unseen * (s.tally.high - s.tally.low)
	} else if e.Sparse {
		b.noise = max(b.noise, unseen*s.payoffBound)
	}
	b.noise += s.simulation.seldom(&s.tally.Tally, unseen, s.payoffBound)
	for _, p := range s.stakes {
		if p.chance < handful*unseen {
			b.noise += p.amount * min(p.chance, unseen)
		}
	}
	return b
}

// estimate returns the middle of the bounds on a price, or the one bound that there is.
func (s *sampler) estimate(e Estimate, b errorBudget) pricing.Estimate {
	r := pricing.Estimate{Price: e.Price.Mean + (e.Holder.Mean-e.Issuer.Mean)/2, Error: b.noise + b.steps + b.surface + b.policy, Work: s.work}
	r.Work.Steps = s.simulation.Nodes() - 1
	const why = " choices lead where no mesh has the value"
	open := s.simulation.unbounded
	for by := range open {
		open[by] = open[by] || s.tally.unvalued[by]
	}
	switch {
	case open[products.Holder] && open[products.Issuer]:
		r.Approximate, r.Message = true, "no bound on either side: both parties'"+why
	case open[products.Holder]:
		r.Approximate, r.Side, r.Message = true, -1, "a lower bound: the holder's"+why
	case open[products.Issuer]:
		r.Approximate, r.Side, r.Message = true, 1, "an upper bound: the issuer's"+why
	case e.Refuted > 0:
		r.Message = fmt.Sprintf("the paths and the mesh that takes their decisions disagree by %.2g, which is in the error", e.Refuted)
	}
	return r
}

// sample draws paths until the result is final, or until it has asked for finer
// steps or surfaces.
func (s *sampler) sample(ctx context.Context) (_ pricing.Estimate, final bool, _ error) {
	blocks, err := s.firstSample(ctx)
	if err != nil {
		return pricing.Estimate{}, false, err
	}
	for {
		if err := s.draw(ctx, blocks); err != nil {
			return pricing.Estimate{}, false, err
		}
		e := s.simulation.Estimate(&s.tally)
		b, spent, tolerance := s.budget(e), float64(s.tally.Work), s.request.Tolerance
		r, floor := s.estimate(e, b), b.sureSteps+b.surface+b.policy
		switch reached := !s.fixed() && r.Error <= tolerance; {
		case reached && !s.request.Unasked:
			return r, true, nil
		case reached || s.paths > 0:
			return s.judged(r, b), true, nil
		}

		chance := r.Error - floor
		after := func(work float64) float64 { return chance * math.Sqrt(spent/work) }
		aim, work := after(usualSampleWork), float64(usualSampleWork)
		reachable := !s.fixed() && after(mostSampleWork) < tolerance && !s.request.Unasked && (s.setup.Guide == nil || b.policy+b.surface < tolerance)
		if reachable {
			aim, work = tolerance, mostSampleWork
			if room := tolerance - floor; room > 0 {
				work = min(work, 1.1*spent*(chance/room)*(chance/room))
			}
		}
		switch {
		case !s.fixed() && s.refine(b, aim):
			return r, false, nil
		case 1.05*spent < work:
			blocks = int(math.Ceil(float64(blocks) * min(work/spent, 8)))
			continue
		}
		if r = s.judged(r, b); !r.Inexact && !s.fixed() && !s.request.Unasked {
			r.Inexact = true
			r.Message = cmp.Or(r.Message, fmt.Sprintf("the tolerance of %.3g was not reached with %d paths", tolerance, 2*s.tally.Pairs))
			least := min(2*(after(mostSampleWork)+floor), 2*r.Error)
			r.Message += fmt.Sprintf("; a tolerance of about %.1g is within reach", max(least, 2*tolerance))
		}
		return r, true, nil
	}
}

// judged marks a result as inexact if it says too little of the price, whatever the sample was.
func (s *sampler) judged(r pricing.Estimate, b errorBudget) pricing.Estimate {
	switch size := max(s.simulation.scale, math.Abs(r.Price+s.setup.Model.Paid)); {
	case b.policy > widestError*size || b.policy > widestBounds*size && !s.fixed():
		why := "no mesh holds a contract that is close to this one"
		if s.setup.Guide.Exact() {
			why = "the paths take their decisions only at the time steps, and without their clocks"
		}
		r.Inexact, r.Message = true, cmp.Or(r.Message, "the bounds are far apart, since "+why)
	case !s.fixed() && s.request.Unasked && r.Error > widestError*size:
		r.Inexact, r.Message = true, cmp.Or(r.Message, fmt.Sprintf("the error is still wide after %d paths", 2*s.tally.Pairs))
	}
	return r
}

// firstSample returns the blocks that were asked for, or else as many as a trial
// shows can be had for a small part of the usual work.
func (s *sampler) firstSample(ctx context.Context) (blocks int, err error) {
	if s.paths > 0 {
		return (s.paths + 2*pairsPerBlock - 1) / (2 * pairsPerBlock), nil
	}
	if err := s.draw(ctx, leastBlocks); err != nil {
		return 0, err
	}
	return int(min(max(usualSampleWork/8*leastBlocks/s.tally.Work, leastBlocks), pilotBlocks)), nil
}

// refine reports whether it has asked for finer steps or surfaces, as it does when
// their bias is a large part of the error aimed at.
func (s *sampler) refine(b errorBudget, aim float64) bool {
	switch steps := max(s.simulation.Steps(), s.simulation.Nodes()/2); {
	case b.sureSteps > aim/2 && steps < mostSampleSteps:
		s.setup.Steps = 2 * steps
	case b.surface > aim/3 && s.nodes < mostSurfaceNodes && len(s.setup.Delivered) > 0:
		s.nodes, s.setup.Delivered = 2*s.nodes, nil
	default:
		return false
	}
	return true
}

// draw brings the tally up to a number of blocks. They are merged in order, so the
// number of workers makes no difference.
func (s *sampler) draw(ctx context.Context, blocks int) error {
	const wave = 1024 // blocks in hand at once
	tallies, errs := make([]Tally, min(wave, blocks)), make([]error, min(wave, blocks))
	for first := s.tally.Pairs / pairsPerBlock; first < blocks; first += wave {
		n := min(wave, blocks-first)
		var failed atomic.Int64 // one more than a block that failed, so that later ones are not run
		pricing.InParallel(n, max(s.request.Workers, 1), func(i int) {
			if after := failed.Load(); after > 0 && int64(i) >= after {
				return
			}
			if tallies[i], errs[i] = s.simulation.Run(ctx, (first+i)*pairsPerBlock, (first+i+1)*pairsPerBlock); errs[i] != nil {
				failed.Store(int64(i) + 1)
			}
		})
		for i := range n {
			if errs[i] != nil {
				return errs[i]
			}
			s.tally.Add(&tallies[i])
			s.work.NodeSteps += tallies[i].Work
		}
	}
	return nil
}
