package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/time/stopwatch"
	"github.com/tripline-quant/tripline/solvers"
)

// StageColumns are the columns of [Plan.Stages].
var StageColumns = []output.Column{
	{Name: "lcp"}, {Name: "scheme"}, tolColumn, stepsColumn, nodesColumn,
	{Name: "stage"}, timeColumn, {Name: "share", Verb: "%.3f"}, failedColumn, messageColumn,
}

// Pipeline is the price command, in parts that can be timed and repeated.
type Pipeline struct {
	Read  func(context.Context) ([]input.Row, error)
	Price func(context.Context, []input.Row, solvers.Settings) []solvers.Result
	Write func([]input.Row, []solvers.Result) error
}

// lap is one run of a pipeline.
type lap struct {
	solvers.Timing
	input, output, total time.Duration
	rows                 []input.Row
	results              []solvers.Result
}

// Stages runs a pipeline several times on one worker, and divides the time of the fastest run
// among its stages. The plan's methods must all be the PDE.
func (p *Plan) Stages(ctx context.Context, pipe Pipeline, table *output.Table) (found Findings, _ error) {
	atDefaultTolerance := func(method solvers.Method) [][]solvers.Settings {
		return [][]solvers.Settings{bench.ByTolerance(method, 0)}
	}
	runs := slices.Concat(p.sequences(atDefaultTolerance)...)
	for i, s := range runs {
		best, err := pipe.best(ctx, s, p.Options)
		if err != nil {
			return found, err
		}
		found.Points = append(found.Points, best.write(table, s))
		p.Progress(table.Rows, table.Rows/(i+1)*len(runs))
	}
	return found, nil
}

func (pipe Pipeline) best(ctx context.Context, s solvers.Settings, o bench.Options) (lap, error) {
	limited, cancel := context.WithTimeout(ctx, o.Limit)
	defer cancel()
	best, err := pipe.run(limited, s) // the warm-up
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
		return best, fmt.Errorf("a pass takes over the time limit of %v", o.Limit)
	} else if err != nil {
		return best, err
	}
	best.total = math.MaxInt64 // so that the warm-up is not the best
	_, stopped := stopwatch.Best(ctx, o.Repeats, func() {
		l, failure := pipe.run(ctx, s)
		if failure != nil {
			err = failure
		} else if l.total < best.total {
			best = l
		}
	})
	return best, cmp.Or(stopped, err)
}

func (pipe Pipeline) run(ctx context.Context, s solvers.Settings) (l lap, _ error) {
	method := s.Method.(solvers.PDE)
	method.Timing = &l.Timing
	s.Method = method

	began := time.Now()
	rows, err := pipe.Read(ctx)
	if l.input = time.Since(began); err != nil {
		return l, err
	}
	if l.rows, l.results = rows, pipe.Price(ctx, rows, s); ctx.Err() != nil {
		return l, ctx.Err()
	}
	priced := time.Now()
	err = pipe.Write(rows, l.results)
	l.output, l.total = time.Since(priced), time.Since(began)
	return l, err
}

// write adds a row for each stage, and one for the total. The total's row and the point
// that is returned count the contracts that failed.
func (l *lap) write(table *output.Table, s solvers.Settings) bench.Point {
	whole := bench.Point{Settings: s}
	for _, r := range l.results {
		switch r.Status {
		case solvers.Failed:
			if whole.Failed++; whole.Failed == 1 {
				whole.Message = r.Message
			}
		case solvers.Inexact:
			whole.Inexact, whole.Message = whole.Inexact+1, cmp.Or(whole.Message, r.Message)
		}
	}
	solver, scheme := partsOf(s.Method, validProblems(l.rows))
	add := func(stage string, took time.Duration, failed output.Value, message string) {
		table.Add(output.Text(solver), output.Text(scheme), positive(s.Tolerance), positive(float64(s.Steps)), positive(float64(s.Nodes)),
			output.Text(stage), output.Number(microseconds(took)/float64(len(l.results))), output.Number(float64(took)/float64(l.total)),
			failed, output.Text(message))
	}
	other := l.total - l.input - l.Mesh - l.Assembly - l.Sweeps - l.Extrapolation - l.output
	times := []time.Duration{l.input, l.Mesh, l.Assembly, l.Sweeps, l.Extrapolation, l.output, other}
	for i, stage := range []string{"input", "mesh", "assembly", "sweeps", "extrapolation", "output", "other"} {
		add(stage, times[i], output.Value{}, "")
	}
	add("total", l.total, output.Number(float64(whole.Failed)), whole.Message)
	return whole
}
