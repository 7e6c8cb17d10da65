package lab

import (
	"context"
	"slices"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/solvers"
)

// PrecisionColumns are the columns of [Plan.Precision].
var PrecisionColumns = []output.Column{
	{Name: "method"}, {Name: "lcp"}, {Name: "scheme"}, tolColumn, stepsColumn, nodesColumn,
	rmsColumn, {Name: "worst_error", Verb: "%.1e"}, {Name: "order", Verb: "%.1f"},
	timeColumn, {Name: "node_steps", Verb: "%.0f"}, iterationsColumn, {Name: "allocations", Verb: "%.1f"},
	failedColumn, {Name: "inexact", Verb: "%.0f"}, messageColumn,
}

// Precision measures error against cost for each method, on each of its refinement sequences.
func (p *Plan) Precision(ctx context.Context, cases []bench.Case, table *output.Table) (Findings, error) {
	sequences := p.sequences(func(method solvers.Method) [][]solvers.Settings { return p.defaults(method, cases) })
	found := Findings{cases: cases}
	total := len(slices.Concat(sequences...))
	for _, sequence := range sequences {
		p.Progress(table.Rows, total)
		for i := range sequence {
			sequence[i].Workers = p.Workers
		}
		points, err := bench.Measure(ctx, cases, sequence, p.Options)
		for i := range points {
			table.Add(precisionCells(&points[i], cases)...)
		}
		found.Points = append(found.Points, points...)
		if err != nil {
			return found, err
		}
		found.Curves = append(found.Curves, bench.Curve{Points: points})
	}
	return found, nil
}

func precisionCells(p *bench.Point, cases []bench.Case) []output.Value {
	solver, scheme := partsOf(p.Settings.Method, problemsOf(cases))
	steps, nodes := meshOf(p)
	return []output.Value{
		output.Text(p.Settings.Method.Name()), output.Text(solver), output.Text(scheme), positive(p.Settings.Tolerance), steps, nodes,
		output.Number(p.RMS), output.Number(p.Worst), output.Number(p.Order),
		output.NumberIf(p.Priced > 0, microseconds(p.Time)), positive(p.NodeSteps), positive(p.Iterations), output.NumberIf(p.Priced > 0, p.Allocations),
		output.Number(float64(p.Failed)), output.Number(float64(p.Inexact)), messageOf(p),
	}
}
