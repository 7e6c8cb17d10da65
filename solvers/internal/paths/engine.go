package paths

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/numeric/correlation"
	"github.com/tripline-quant/tripline/internal/parallel"
)

// Supported is what a simulation with a regression holds.
const Supported = model.Clock | model.TwoClocks | model.MovingAverage | model.PathCondition | model.Coupon | model.IssuerCall |
	model.BermudanExercise | model.CashDividends | model.VaryingRates | model.VaryingVol | model.ProportionalDividends |
	model.Stay | model.Choice | model.Condition | model.ContinuousCondition | model.PayInSpot | model.Lag |
	model.Cycle | model.Wait | model.Intensity | model.Default | model.Elapsed | model.ClockThroughStay | model.Variables |
	model.Count | model.RunningExtreme | model.Quanto | model.LocalYield

// usualSteps is how many steps a problem gets at first, if it needs them to be short.
const usualSteps = 64

// What a stream of paths is for. Each is independent of the others.
const (
	forPrice = iota
	forTraining
	forTrial
	forBounds
	forTails
)

// engine is a problem made ready to be walked, with a walker for each worker.
type engine struct {
	*program
	seed uint64
	// coarse is nil if the steps cause no bias.
	fine, coarse *marketModel
	walkers      []*walker

	policy  policy // nil if there is nothing to decide
	trained int    // the paths that it was fitted to
	// work is all that has been done, and pathWork what one path takes on the fine grid.
	work, pathWork float64
	// explains says that the paths keep a ledger, and so cannot be skimmed.
	skims, explains bool
}

func newEngine(m *multiasset.Model, seed uint64, steps, workers int) (*engine, error) {
	const method, widest, mostColumns = "a simulation of several assets", 2.5, 1 << 13
	if err := m.Check(method, Supported); err != nil {
		return nil, err
	}
	for i := range m.Assets {
		if spread := m.Assets[i].Moments.Deviation; spread > widest {
			return nil, fmt.Errorf("%w: %w", model.ErrNotApplicable,
				m.InAsset(i, fmt.Errorf("vol: the log spot spreads by %.3g, and past %v a sample misses the paths that matter", spread, widest)))
		}
	}
	e := &engine{program: newProgram(m, steps), seed: seed}
	if t := e.instantChoice(); t != nil {
		return nil, fmt.Errorf("%w: state %q: %s: by: %s decides only on dates, or while a choice stays open", model.ErrNotApplicable, t.in.Name, t.Label(), method)
	}
	s, err := newSchedule(e.program, steps, correlation.Factor(m.Correlation))
	if err != nil {
		return nil, err
	}
	if e.placeHistories(s); e.columns > mostColumns {
		return nil, fmt.Errorf("%w: steps: each path would remember %d numbers, over the limit of %d", model.ErrNotApplicable, e.columns, mostColumns)
	}
	e.findFeatures()
	if e.fine = newMarketModel(m, newGrid(e.program, s, false)); s.biased {
		e.coarse = newMarketModel(m, newGrid(e.program, s, true))
	}
	for range max(workers, 1) {
		e.walkers = append(e.walkers, newWalker(e.program, e.fine))
	}
	return e, nil
}

// skimmed returns a market, whose batches are skimmed if that has been found to save work.
func (e *engine) skimmed(market *marketModel) *marketModel {
	if market != nil && e.skims {
		market.skim = e.skimming(market)
	}
	return market
}

// measure finds the work of a path on the fine grid, and whether it is less if the batches are skimmed.
func (e *engine) measure(ctx context.Context) error {
	const trial = 512
	least, from := math.Inf(1), start{}
	if e.policy != nil && e.actsToday() { // which says nothing of the paths that do not
		from = start{scatter: trainingScatter * math.Sqrt(e.Horizon), normal: true}
	}
	for _, skim := range slices.Compact([]*marketModel{nil, e.skimming(e.fine)}) {
		before, market := e.work, *e.fine
		market.skim = skim
		if err := e.inParallel(ctx, 1, e.policy, func(w *walker, _ int) {
			w.skim(&market, func(m *marketModel) { w.begin(m, trial, e.seed, from) }, make([]result, trial))
		}); err != nil {
			return err
		}
		if work := (e.work - before) / trial; work < least {
			least, e.skims = work, skim != nil && !e.explains
		}
	}
	e.pathWork, e.fine, e.coarse = least, e.skimmed(e.fine), e.skimmed(e.coarse)
	return nil
}

// inParallel does n tasks, each with a walker that follows a policy. It returns the error of the first task that fails.
// After one has failed, it does no more.
func (e *engine) inParallel(ctx context.Context, n int, follow policy, do func(w *walker, task int)) error {
	if i := slices.IndexFunc(e.walkers, func(w *walker) bool { return w.err != nil }); i >= 0 {
		return e.walkers[i].err
	}
	var next atomic.Int64
	errs, work := make([]error, n), make([]float64, n)
	parallel.For(min(n, len(e.walkers)), len(e.walkers), func(worker int) {
		w := e.walkers[worker]
		w.advisor.policy, w.motion.quasi, w.ctx = follow, nil, ctx
		for w.spent(); w.err == nil; {
			task := int(next.Add(1)) - 1
			if task >= n {
				return
			}
			do(w, task)
			errs[task], work[task] = cmp.Or(ctx.Err(), w.err), w.spent()
			w.fail(errs[task])
		}
		next.Store(int64(n))
	})
	for _, w := range work {
		e.work += w
	}
	return cmp.Or(errs...)
}
