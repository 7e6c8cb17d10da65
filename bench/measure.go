package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/time/stopwatch"
	"github.com/tripline-quant/tripline/solvers"
)

// Options say how to time. The zero Options are ready to use.
type Options struct {
	// Repeats is the number of timed passes over the cases, after one that warms up.
	// Zero means as many as take about 50 ms: at least two, or one that takes over
	// a second.
	Repeats int
	// Limit, if positive, is the longest that the first pass of a level may take. On
	// a level that takes longer, and on those after it, every case fails.
	Limit time.Duration
}

// Measure prices the cases under each of the sequence's settings, as a batch, and
// returns a point for each. A case that a method cannot price is counted in the
// point, and is no error. If ctx ends, Measure returns the finished points with
// its error.
//
// Nothing else in the process should be running: it would add to the times and
// the allocations.
func Measure(ctx context.Context, cases []Case, sequence []solvers.Settings, o Options) ([]Point, error) {
	if err := check(cases, sequence, o); err != nil {
		return nil, err
	}
	problems := list.Map(cases, func(c Case) solvers.Problem { return c.Problem })
	points := make([]Point, 0, len(sequence))
	var before []solvers.Result
	for i, s := range sequence {
		results, inTime := o.warmUp(ctx, problems, s)
		if ctx.Err() != nil {
			return points, ctx.Err()
		}
		if !inTime {
			return append(points, o.abandoned(sequence[i:], len(cases))...), nil
		}
		p := summarise(cases, s, results)
		if before != nil {
			p.Order = observedOrder(cases, before, results)
		}
		if p.Priced > 0 {
			priced := thosePriced(problems, results)
			cost, err := stopwatch.Best(ctx, o.Repeats, func() { solvers.PriceAll(ctx, priced, s) })
			if err != nil {
				return points, err
			}
			p.Time, p.Allocations = cost.Time/time.Duration(p.Priced), float64(cost.Allocations)/float64(p.Priced)
		}
		points, before = append(points, p), results
	}
	return points, nil
}

func check(cases []Case, sequence []solvers.Settings, o Options) error {
	switch {
	case len(cases) == 0:
		return errors.New("there are no cases to measure")
	case o.Repeats < 0:
		return fmt.Errorf("repeats: must not be negative, not %d", o.Repeats)
	case o.Limit < 0:
		return fmt.Errorf("limit: must not be negative, not %v", o.Limit)
	}
	for i, c := range cases {
		if t := c.Truth; math.IsNaN(t.Price) || math.IsInf(t.Price, 0) || !(t.Accuracy >= 0) {
			return fmt.Errorf("%s: the truth must be a finite price with an accuracy that is not negative, not %v ± %v", nameOf(cases, i), t.Price, t.Accuracy)
		}
	}
	for i, s := range sequence {
		if err := s.Validate(); err != nil {
			return fmt.Errorf("level %d: %w", i+1, err)
		}
	}
	return nil
}

// warmUp makes the first pass, and reports whether it kept within the limit.
func (o Options) warmUp(ctx context.Context, problems []solvers.Problem, s solvers.Settings) (_ []solvers.Result, inTime bool) {
	if o.Limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, o.Limit)
		defer cancel()
	}
	results := solvers.PriceAll(ctx, problems, s)
	return results, ctx.Err() == nil
}

// abandoned returns failed points for a level that ran out of time, and for the levels after it.
func (o Options) abandoned(levels []solvers.Settings, cases int) []Point {
	points := make([]Point, len(levels))
	for i, s := range levels {
		points[i] = Point{Settings: s, RMS: math.NaN(), Worst: math.NaN(), Order: math.NaN(), Failed: cases,
			Message: "not tried: an earlier level was over the time limit"}
	}
	points[0].Message = fmt.Sprintf("stopped: a pass takes over the time limit of %v", o.Limit)
	return points
}

func thosePriced(problems []solvers.Problem, results []solvers.Result) (priced []solvers.Problem) {
	for i := range results {
		if results[i].Status != solvers.Failed {
			priced = append(priced, problems[i])
		}
	}
	return priced
}

// BySteps returns a refinement sequence of fixed meshes or trees, on one worker. The PDE's nodes grow in proportion to its
// steps, in each factor. There are four to a step, but at least 64, so a sequence that starts below 16 steps keeps the proportion of
// its coarsest mesh. If that would take it past 1,024 nodes, it has four to a step instead, and its nodes grow only from 16 steps on.
func BySteps(method solvers.Method, steps ...int) []solvers.Settings {
	const leastNodes, nodesPerStep, mostNodes = 64, 4, 1024
	sequence := list.Map(steps, func(n int) solvers.Settings { return solvers.Settings{Method: method, Steps: n, Workers: 1} })
	if _, isPDE := asPDE(method); !isPDE || len(steps) == 0 {
		return sequence
	}
	if fewest := slices.Min(steps); fewest > 0 && fewest < leastNodes/nodesPerStep && slices.Max(steps) <= fewest*mostNodes/leastNodes {
		for i, n := range steps {
			sequence[i].Nodes = leastNodes * n / fewest
		}
	}
	return sequence
}

// ByTolerance returns a refinement sequence on which the method chooses its own
// work, on one worker.
func ByTolerance(method solvers.Method, tolerances ...float64) []solvers.Settings {
	return list.Map(tolerances, func(tol float64) solvers.Settings {
		return solvers.Settings{Method: method, Tolerance: tol, Workers: 1}
	})
}
