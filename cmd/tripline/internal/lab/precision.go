package lab

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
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
	found := Findings{Chart: picture.Chart{
		Heading: picture.Heading{Title: "Error against time"},
		X:       picture.Axis{Label: "microseconds a contract", Log: true},
		Y:       picture.Axis{Label: "RMS error", Log: true},
		YRules:  []picture.Rule{{Label: "accuracy of the true prices", At: accuracy(cases)}},
	}}
	total := len(slices.Concat(sequences...))
	for _, sequence := range sequences {
		p.Progress(table.Rows, total)
		for i := range sequence {
			sequence[i].Workers = p.Workers
		}
		points, err := bench.Measure(ctx, cases, sequence, p.Options)
		for i := range points {
			table.Add(precisionCells(&points[i])...)
		}
		found.Points = append(found.Points, points...)
		if err != nil {
			return found, err
		}
		found.Chart.Series = append(found.Chart.Series, precisionSeries(points))
	}
	return found, nil
}

func precisionCells(p *bench.Point) []output.Value {
	solver, scheme := partsOf(p.Settings.Method)
	steps, nodes := meshOf(p)
	return []output.Value{
		output.Text(p.Settings.Method.Name()), output.Text(solver), output.Text(scheme), positive(p.Settings.Tolerance), steps, nodes,
		output.Number(p.RMS), output.Number(p.Worst), output.Number(p.Order),
		output.NumberIf(p.Priced > 0, microseconds(p.Time)), positive(p.NodeSteps), positive(p.Iterations), output.NumberIf(p.Priced > 0, p.Allocations),
		output.Number(float64(p.Failed)), output.Number(float64(p.Inexact)), messageOf(p),
	}
}

// precisionSeries returns the curve of one sequence, named by how its settings differ from the defaults. If some
// contracts failed, the curve is dotted and its name says how many.
func precisionSeries(points []bench.Point) picture.Series {
	first := points[0].Settings
	solver, scheme := partsOf(first.Method)
	names := slices.DeleteFunc([]string{first.Method.Name(), solver, scheme}, func(name string) bool {
		return name == "" || name == lcp.Solvers()[0].Name() || name == pde.Schemes()[0].Name() || name == adi.Schemes()[0].Name()
	})
	if solver != "" && first.Tolerance == 0 {
		names = append(names, "fixed mesh")
	} else if first.Tolerance > 0 && len(points) > 1 {
		names = append(names, "by tolerance")
	}
	series := picture.Series{Name: strings.Join(names, ", "), Markers: true}
	failed := 0
	for _, p := range points {
		if p.Priced > 0 {
			series.Add(microseconds(p.Time), p.RMS)
			failed = max(failed, p.Failed)
		}
	}
	if series.Points == nil {
		series.Name += " (all failed)"
	} else if failed > 0 {
		series.Name, series.Stroke = fmt.Sprintf("%s (%d failed)", series.Name, failed), picture.Dotted
	}
	return series
}
