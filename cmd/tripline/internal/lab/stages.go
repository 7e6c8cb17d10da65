package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/time/stopwatch"
	"github.com/tripline-quant/tripline/solvers"
)

// StageColumns returns the columns of [Stages].
func StageColumns() []output.Column {
	return []output.Column{
		{Name: "lcp"}, {Name: "scheme"}, tolColumn, stepsColumn, nodesColumn,
		{Name: "stage"}, timeColumn, {Name: "share", Verb: "%.3f"}, failedColumn, messageColumn,
	}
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
	results              []solvers.Result
}

// Stages divides the time of the best run of a pipeline among its stages, on one
// worker. The plan's methods must be forms of the PDE.
func Stages(ctx context.Context, pipe Pipeline, p *Plan) (found Findings, _ error) {
	var runs []solvers.Settings
	for _, method := range p.Methods {
		own := slices.Concat(p.chosen(method)...)
		if own == nil {
			own = bench.ByTolerance(method, 0)
		}
		runs = append(runs, own...)
	}
	for i, s := range runs {
		best, err := pipe.best(ctx, s, p.Options)
		if err != nil {
			return found, err
		}
		found.Rows = append(found.Rows, best.rows(s)...)
		p.Progress(len(found.Rows), len(found.Rows)/(i+1)*len(runs))
	}
	return found, nil
}

func (pipe Pipeline) best(ctx context.Context, s solvers.Settings, o bench.Options) (lap, error) {
	limited, cancel := context.WithTimeout(ctx, o.Limit)
	defer cancel()
	best, err := pipe.run(limited, s)
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
		err = fmt.Errorf("a pass takes over the time limit of %v", o.Limit)
	}
	if err != nil {
		return best, err
	}
	warm := false
	_, stopped := stopwatch.Best(ctx, o.Repeats, func() {
		l, failure := pipe.run(ctx, s)
		if failure != nil {
			err = failure
		} else if !warm || l.total < best.total {
			best, warm = l, true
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
	if l.results = pipe.Price(ctx, rows, s); ctx.Err() != nil {
		return l, ctx.Err()
	}
	priced := time.Now()
	err = pipe.Write(rows, l.results)
	l.output, l.total = time.Since(priced), time.Since(began)
	return l, err
}

// rows returns a row for each stage. Only the total's tells of rows that were not OK.
func (l *lap) rows(s solvers.Settings) (rows []Row) {
	solver, scheme := partsOf(s.Method)
	add := func(stage string, took time.Duration, p bench.Point, failed output.Value) {
		rows = append(rows, Row{Point: p, Cells: []output.Value{
			output.Text(solver), output.Text(scheme), positive(s.Tolerance), positive(float64(s.Steps)), positive(float64(s.Nodes)),
			output.Text(stage), output.Number(microseconds(took) / float64(len(l.results))), output.Number(float64(took) / float64(l.total)),
			failed, messageOf(&p),
		}})
	}
	rest := l.total
	for _, stage := range []struct {
		name string
		took time.Duration
	}{
		{"input", l.input}, {"mesh", l.Mesh}, {"assembly", l.Assembly}, {"sweeps", l.Sweeps},
		{"extrapolation", l.Extrapolation}, {"output", l.output},
	} {
		add(stage.name, stage.took, bench.Point{}, output.Value{})
		rest -= stage.took
	}
	add("other", rest, bench.Point{}, output.Value{})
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
	add("total", l.total, whole, output.Number(float64(whole.Failed)))
	return rows
}
