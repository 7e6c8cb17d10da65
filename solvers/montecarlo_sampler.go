package solvers

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/simulation"
)

// The work of a simulation, as [simulation.Tally] counts it.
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
	settings Settings
	paths    int
	model    simulation.Model
	// span holds nearly every path, and stake is the most that one is likely to win.
	span  boundary.Interval
	stake float64

	nodes int // of each surface
	// surfaceError is the largest error that the PDE states for a delivered state.
	surfaceError float64
	simulation   *simulation.Simulation
	tally        simulation.Tally
	work         Work
}

func newSampler(m MonteCarlo, p Problem, s Settings) (*sampler, error) {
	spread, err := measure(p.Market, p.Contract.Expiry)
	if err != nil {
		return nil, err
	}
	if spread.deviation > widestSample {
		return nil, fmt.Errorf("%w: vol: the log spot spreads by %.3g, and past %v a sample misses the paths that matter",
			ErrNotApplicable, spread.deviation, widestSample)
	}
	within := func(deviations float64) boundary.Interval {
		reach := deviations * max(spread.deviation, 1e-3)
		lo := p.Market.Spot * math.Exp(-spread.fall-reach)
		return boundary.Interval{Lo: max(lo-spread.dividends, lo/16), Hi: p.Market.Spot * math.Exp(spread.rise+reach)}
	}
	states, likely, stake := p.Contract.States(), within(4), 0.0
	for _, spot := range [...]float64{likely.Lo, p.Market.Spot, likely.Hi} {
		stake = max(stake, atStake(states, spot, p.Contract.Expiry, p.Contract.Expiry))
	}
	return &sampler{
		settings: s, paths: m.Paths, nodes: cmp.Or(s.Nodes, leastSurfaceNodes),
		model: simulation.Model{Contract: p.Contract, Market: p.Market, Steps: s.Steps, Seed: m.Seed},
		span:  within(4.5), stake: spread.growth * cmp.Or(stake, p.Market.Spot),
	}, nil
}

func (s *sampler) fixed() bool { return s.paths > 0 || s.settings.fixedMesh() }

func (s *sampler) price(ctx context.Context) (Result, error) {
	for {
		if err := s.restart(ctx); err != nil {
			return Result{}, err
		}
		if r, final, err := s.sample(ctx); final || err != nil {
			return r, err
		}
	}
}

// restart sets up the simulation with no paths drawn.
func (s *sampler) restart(ctx context.Context) (err error) {
	if s.model.Delivered == nil {
		if err := s.deliver(ctx); err != nil {
			return err
		}
	}
	if s.simulation, err = simulation.New(s.model); err != nil {
		return err
	}
	s.tally = simulation.Tally{}
	if pairs := max(s.paths/2, leastBlocks*pairsPerBlock); float64(s.simulation.Cost())*float64(pairs) > 10*mostSampleWork {
		return fmt.Errorf("steps, paths: %d paths through %d times, with their triggers, are over the limit of %.0e steps in all",
			2*pairs, s.simulation.Nodes(), 10*mostSampleWork)
	}
	return nil
}

// errorBudget is the error of a price, by its sources.
type errorBudget struct {
	// noise falls as more paths are drawn. It includes the doubt about steps.
	noise, steps, surface float64
	// sureSteps is the part of steps that cannot be chance.
	sureSteps float64
}

func (s *sampler) budget(e simulation.Estimate) errorBudget {
	b := errorBudget{
		noise:     3*e.Price.Error + e.StepBias.Error,
		steps:     e.StepBias.Mean,
		sureSteps: max(0, e.StepBias.Mean-2*e.StepBias.Error),
		surface:   max(1.5*e.DeliveryGap, e.Delivered*s.surfaceError) + 1e-13*math.Abs(e.Price.Mean),
	}
	if e.Sparse {
		// An event this likely goes unseen as seldom as a mean is three errors out.
		b.noise = max(b.noise, 6/float64(2*s.tally.Pairs)*s.stake)
	}
	return b
}

// sample draws paths until the result is final, or until it has asked for finer
// steps or surfaces.
func (s *sampler) sample(ctx context.Context) (_ Result, final bool, _ error) {
	blocks, err := s.firstSample(ctx)
	if err != nil {
		return Result{}, false, err
	}
	for {
		if err := s.draw(ctx, blocks); err != nil {
			return Result{}, false, err
		}
		e := s.simulation.Estimate(s.tally)
		b, spent, tolerance := s.budget(e), float64(s.tally.Work), s.settings.Tolerance
		r := Result{Price: e.Price.Mean, Error: b.noise + b.steps + b.surface, Status: OK, Work: s.work}
		r.Work.Steps = s.simulation.Nodes() - 1
		if s.paths > 0 || !s.fixed() && r.Error <= tolerance {
			return r, true, nil
		}

		chance := r.Error - b.sureSteps - b.surface
		after := func(work float64) float64 { return chance * math.Sqrt(spent/work) }
		aim, work := after(usualSampleWork), float64(usualSampleWork)
		reachable := !s.fixed() && after(mostSampleWork) < tolerance
		if reachable {
			aim, work = tolerance, mostSampleWork
			if room := tolerance - b.sureSteps - b.surface; room > 0 {
				work = min(work, 1.1*spent*(chance/room)*(chance/room))
			}
		}
		switch {
		case !s.fixed() && s.refine(b, aim):
			return r, false, nil
		case 1.05*spent < work:
			blocks = int(math.Ceil(float64(blocks) * min(work/spent, 8)))
			continue
		case !s.fixed():
			r.Status = Inexact
			r.Message = fmt.Sprintf("the tolerance of %.3g was not reached with %d paths", tolerance, 2*s.tally.Pairs)
			least := min(2*(after(mostSampleWork)+b.sureSteps+b.surface), 2*r.Error)
			r.Message += fmt.Sprintf("; a tolerance of about %.1g is within reach", max(least, 2*tolerance))
		}
		return r, true, nil
	}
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
		s.model.Steps = 2 * steps
	case b.surface > aim/3 && s.nodes < mostSurfaceNodes && len(s.model.Delivered) > 0:
		s.nodes, s.model.Delivered = 2*s.nodes, nil
	default:
		return false
	}
	return true
}

// draw brings the tally up to a number of blocks. They are merged in order, so the
// number of workers makes no difference.
func (s *sampler) draw(ctx context.Context, blocks int) error {
	const wave = 1024 // blocks in hand at once
	var tallies [wave]simulation.Tally
	var errs [wave]error
	for first := s.tally.Pairs / pairsPerBlock; first < blocks; first += wave {
		n := min(wave, blocks-first)
		var failed atomic.Int64 // one more than a block that failed, so that later ones are not run
		inParallel(n, max(s.settings.Workers, 1), func(i int) {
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
			s.tally.Merge(tallies[i])
			s.work.NodeSteps += tallies[i].Work
		}
	}
	return nil
}
