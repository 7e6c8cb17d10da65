package lab

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/solvers"
)

// PrecisionColumns returns the columns of [Precision].
func PrecisionColumns() []output.Column {
	return []output.Column{
		{Name: "method"}, {Name: "lcp"}, {Name: "scheme"}, tolColumn, stepsColumn, nodesColumn,
		rmsColumn, {Name: "worst_error", Verb: "%.1e"}, {Name: "order", Verb: "%.1f"},
		timeColumn, {Name: "node_steps", Verb: "%.0f"}, iterationsColumn, {Name: "allocations", Verb: "%.1f"},
		failedColumn, {Name: "inexact", Verb: "%.0f"}, messageColumn,
	}
}

// Precision measures error against cost for each method, on each of its sequences.
func Precision(ctx context.Context, cases []bench.Case, p *Plan) (Findings, error) {
	var sequences [][]solvers.Settings
	for _, method := range p.Methods {
		own := p.chosen(method)
		if own == nil {
			own = p.usual(method, cases)
		}
		sequences = append(sequences, own...)
	}
	found := Findings{Chart: picture.Chart{
		Heading: picture.Heading{Title: "Error against time"},
		X:       picture.Axis{Label: "microseconds a contract", Log: true},
		Y:       picture.Axis{Label: "RMS error", Log: true},
		YRules:  []picture.Rule{{Label: "accuracy of the true prices", At: accuracy(cases)}},
	}}
	total := len(slices.Concat(sequences...))
	for _, sequence := range sequences {
		p.Progress(len(found.Rows), total)
		for i := range sequence {
			sequence[i].Workers = p.Workers
		}
		points, err := bench.Measure(ctx, cases, sequence, p.Options)
		for i := range points {
			found.Rows = append(found.Rows, Row{precisionCells(&points[i]), points[i]})
		}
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
		cost(p, microseconds(p.Time)), positive(p.NodeSteps), positive(p.Iterations), cost(p, p.Allocations),
		output.Number(float64(p.Failed)), output.Number(float64(p.Inexact)), messageOf(p),
	}
}

// precisionSeries names a curve by what sets it apart from the defaults. One that
// covers only some of the book is dotted, and says so.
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
	failed, priced := 0, false
	for _, p := range points {
		if p.Priced > 0 {
			series.Points = append(series.Points, picture.Point{X: microseconds(p.Time), Y: p.RMS})
			failed, priced = max(failed, p.Failed), true
		}
	}
	if !priced {
		series.Name += " (all failed)"
	} else if failed > 0 {
		series.Name, series.Stroke = fmt.Sprintf("%s (%d failed)", series.Name, failed), picture.Dotted
	}
	return series
}
