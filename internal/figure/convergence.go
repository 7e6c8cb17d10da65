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
	return fmt.Sprintf("against %.9g ± %.0e by %s", t.Price, t.Error, t.method)
}

// truthOf prices by the methods that need no mesh, or else by a fine PDE.
func (j *job) truthOf(ctx context.Context, p solvers.Problem) (best truth, err error) {
	for _, method := range []solvers.Method{validate.ClosedForm{}, validate.Quadrature{}, solvers.PDE{}} {
		s := solvers.Settings{Method: method, Tolerance: 1e-9 * p.Market.Spot, Workers: j.Settings.Workers}
		if _, meshed := method.(solvers.PDE); meshed {
			s.Tolerance *= 2
		}
		var r solvers.Result
		if r, err = price(ctx, p, s); err == nil && r.Status != solvers.Approximate && (best.method == "" || r.Error < best.Error) {
			best = truth{r, method.Name()}
		}
		if best.method != "" && best.Error < 2e-9*p.Market.Spot {
			break
		}
	}
	if best.method != "" {
		return best, nil
	}
	return best, err
}

// refine prices under ever finer settings, until the work is great or they run out.
// It passes over those that are too coarse for the contract.
func (j *job) refine(ctx context.Context, p solvers.Problem, rungs int, settings func(rung int) solvers.Settings) (results []solvers.Result) {
	const enough = 2e7 // node-steps
	for rung := range rungs {
		s := settings(rung)
		s.Workers = j.Settings.Workers
		r, err := price(ctx, p, s)
		if n := len(results); err != nil || r.Work.Steps == 0 || n > 0 && r.Work.Steps <= results[n-1].Work.Steps {
			continue
		}
		if results = append(results, r); r.Work.NodeSteps > enough || r.Status == solvers.Inexact {
			break
		}
	}
	return results
}

func drawConvergence(ctx context.Context, j *job) (picture.Picture, error) {
	const rounding = 1e-12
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
					s.Points = append(s.Points, picture.Point{X: float64(r.Work.Steps), Y: miss})
				}
			}
			return s
		}
		ladder := j.refine(ctx, p, 12, func(rung int) solvers.Settings {
			return solvers.Settings{Method: j.Settings.Method, Tolerance: 1e-4 * p.Market.Spot / math.Pow(2.2, float64(rung))}
		})
		chart.Series = nil
		chart.Series = append(chart.Series, line("pde, extrapolated", ladder))
		for _, method := range []solvers.Method{j.Settings.Method, solvers.Binomial{}, solvers.Trinomial{}} {
			name, first, rungs := "pde, one mesh", 16, 7
			if len(chart.Series) > 1 {
				name, first, rungs = method.Name(), 32, 8
			}
			chart.Series = append(chart.Series, line(name, j.refine(ctx, p, rungs, func(rung int) solvers.Settings {
				return solvers.Settings{Method: method, Steps: first << rung}
			})))
		}
		guide := secondOrder(chart.Series[1].Points)
		if chart.Series = slices.DeleteFunc(chart.Series, isBlank); len(chart.Series) == 0 {
			return refusal("no mesh has an error that can be measured " + exact.String())
		}
		stated := picture.Series{Name: "pde, stated error", Stroke: picture.Dashed, Colour: 1}
		for _, r := range ladder {
			stated.Points = append(stated.Points, picture.Point{X: float64(r.Work.Steps), Y: r.Error})
		}
		chart.Series = slices.DeleteFunc(append(chart.Series, stated, guide), isBlank)
		return nil
	})
	chart.Heading = j.heading("Convergence", exact.String())
	chart.YRules = []picture.Rule{{Label: "error of the reference", At: exact.Error}}
	return chart, err
}

func isBlank(s picture.Series) bool { return len(s.Points) == 0 }

// secondOrder returns a guide of slope −2 a little above a line.
func secondOrder(line []picture.Point) picture.Series {
	guide := picture.Series{Name: "second order", Stroke: picture.Guide}
	if n := len(line); n > 1 {
		first, last := line[0], line[n-1]
		guide.Points = []picture.Point{{X: first.X, Y: 3 * last.Y * math.Pow(last.X/first.X, 2)}, {X: last.X, Y: 3 * last.Y}}
	}
	return guide
}
