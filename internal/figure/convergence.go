package figure

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/book"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// truth is the best price to be had, and the method that gave it.
type truth struct {
	solvers.Result
	method string
}

func (t truth) String() string {
	return fmt.Sprintf("against %.9g ± %.1g by %s", t.Price, t.Error, t.method)
}

// truthOf prices by the methods that need no mesh, or else by a fine PDE.
func (j *job) truthOf(ctx context.Context, p solvers.Problem) (best truth, err error) {
	for _, method := range []solvers.Method{validate.ClosedForm{}, validate.Quadrature{}, solvers.PDE{}} {
		s := solvers.Settings{Method: method, Tolerance: 1e-9 * p.Market.Spot, Workers: j.Settings.Workers}
		if _, meshed := method.(solvers.PDE); meshed {
			s.Tolerance *= 20
		}
		var r solvers.Result
		if r, err = price(ctx, p, s); err == nil && r.Status != solvers.Approximate && (best.method == "" || r.Error < best.Error) {
			best = truth{r, method.Name()}
		}
		if best.method != "" && best.Error < 3e-8*p.Market.Spot {
			break
		}
	}
	if best.method != "" {
		return best, nil
	}
	return best, err
}

// refine prices under ever finer settings, until the work is great or they run out.
// It passes over those that are too coarse for the contract, or hardly finer than the last.
func (j *job) refine(ctx context.Context, p solvers.Problem, rungs int, settings func(rung int, last solvers.Result) solvers.Settings) (results []solvers.Result) {
	const enough = 1e7 // node-steps
	var last solvers.Result
	for rung := range rungs {
		s := settings(rung, last)
		s.Workers = j.Settings.Workers
		r, err := price(ctx, p, s)
		if err != nil || 4*r.Work.NodeSteps <= 5*last.Work.NodeSteps {
			continue
		}
		if results, last = append(results, r), r; r.Work.NodeSteps > enough || r.Status == solvers.Inexact {
			break
		}
	}
	return results
}

func drawConvergence(ctx context.Context, j *job) (picture.Picture, error) {
	const rounding, manySteps = 1e-12, 200
	size := func(w solvers.Work) float64 { return float64(w.Steps) }
	chart := picture.Chart{X: picture.Axis{Label: "time steps of the finest mesh", Log: true}, Y: picture.Axis{Label: "absolute error", Log: true}}
	var exact truth
	err := j.eachRow(ctx, 1, func(row book.Row) (err error) {
		p := row.Problem
		if exact, err = j.truthOf(ctx, p); err != nil {
			return err
		}
		line := func(name string, results []solvers.Result) picture.Series {
			s := picture.Series{Name: name, Markers: true, Colour: len(chart.Series) + 1}
			for _, r := range results {
				if miss := math.Abs(r.Price - exact.Price); miss > rounding*max(p.Market.Spot, exact.Price) {
					s.Points = append(s.Points, picture.Point{X: size(r.Work), Y: miss})
				}
			}
			return s
		}
		ladder := j.refine(ctx, p, 4, func(rung int, last solvers.Result) solvers.Settings {
			tolerance := 1e-4 * p.Market.Spot
			if rung > 0 {
				tolerance = max(last.Error/2, 1e-9*p.Market.Spot)
			}
			return solvers.Settings{Method: j.Settings.Method, Tolerance: tolerance}
		})
		order := 2.0
		if len(ladder) > 0 && ladder[0].Work.Steps > manySteps {
			// Dates or a clock hold the steps up, so that coarse meshes differ only in their nodes.
			size, order, chart.X.Label = func(w solvers.Work) float64 { return float64(w.NodeSteps) }, 1, "work, in nodes × steps"
		}
		chart.Series = []picture.Series{line("pde, extrapolated", ladder)}
		for _, method := range []solvers.Method{j.Settings.Method, solvers.Binomial{}, solvers.Trinomial{}} {
			name, first, rungs := "pde, one mesh", 16, 7
			if len(chart.Series) > 1 {
				name, first, rungs = method.Name(), 32, 8
			}
			chart.Series = append(chart.Series, line(name, j.refine(ctx, p, rungs, func(rung int, _ solvers.Result) solvers.Settings {
				return solvers.Settings{Method: method, Steps: first << rung}
			})))
		}
		guide := secondOrder(chart.Series[1].Points, order)
		if chart.Series = slices.DeleteFunc(chart.Series, isBlank); len(chart.Series) == 0 {
			return refusal("no mesh has an error that can be measured " + exact.String())
		}
		stated := picture.Series{Name: "pde, stated error", Stroke: picture.Dashed, Colour: picture.Black}
		for _, r := range ladder {
			stated.Points = append(stated.Points, picture.Point{X: size(r.Work), Y: r.Error})
		}
		chart.Series = slices.DeleteFunc(append(chart.Series, stated, guide), isBlank)
		return nil
	})
	chart.Heading = j.heading("Convergence", exact.String())
	chart.YRules = []picture.Rule{{Label: "error of the reference", At: exact.Error}}
	return chart, err
}

func isBlank(s picture.Series) bool { return len(s.Points) == 0 }

// secondOrder returns a guide that falls as the given power, a little above a line.
func secondOrder(line []picture.Point, power float64) picture.Series {
	guide := picture.Series{Name: "second order", Stroke: picture.Guide}
	if n := len(line); n > 1 {
		first, last := line[0], line[n-1]
		guide.Points = []picture.Point{{X: first.X, Y: 3 * last.Y * math.Pow(last.X/first.X, power)}, {X: last.X, Y: 3 * last.Y}}
	}
	return guide
}
