package figure

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// The tightest tolerance that is asked for, and the size of an error that is only rounding. Both are relative to the
// spot.
const tightest, rounding = 1e-9, 1e-12

// truth is the most accurate price available, and the method that gave it.
type truth struct {
	solvers.Result
	method string
}

func (t truth) String() string {
	return fmt.Sprintf("against %.9g ± %.1g by %s", t.Price, t.Error, t.method)
}

// truthOf prices by a closed form or quadrature if either is accurate enough, and otherwise by the PDE at a tight
// tolerance.
func (j *job) truthOf(ctx context.Context, p solvers.Problem) (best truth, err error) {
	ctx = dynamics.AsFitted(ctx)
	for _, method := range []solvers.Method{validate.ClosedForm{}, validate.Quadrature{}, solvers.PDE{}} {
		s, priced := solvers.Settings{Method: method, Tolerance: tightest * size(p), Workers: j.Settings.Workers}, price
		if _, meshed := method.(solvers.PDE); meshed {
			if s.Tolerance *= 20; severalAssets(p) {
				s.Tolerance *= 50
			}
			if j.Budget != nil {
				priced = j.priceInStages
			}
		}
		var r solvers.Result
		if r, err = priced(ctx, p, s); err == nil && r.Status != solvers.Approximate && (best.method == "" || r.Error < best.Error) {
			best = truth{r, method.Name()}
		}
		if best.method != "" && best.Error < 30*tightest*size(p) {
			break
		}
	}
	if best.method != "" {
		return best, nil
	}
	return best, err
}

// priceInStages tightens the PDE's tolerance in stages toward that of the settings, while the next stage fits half of the budget.
func (j *job) priceInStages(ctx context.Context, p solvers.Problem, s solvers.Settings) (solvers.Result, error) {
	const gain, growth = 4, 8 // a level divides the error by the first at least, and multiplies the work by the second at most
	aim := s.Tolerance
	for s.Tolerance = invisible * size(p); ; {
		r, err := price(ctx, p, s)
		if err != nil || r.Status != solvers.OK || r.Error <= aim {
			return r, err
		}
		if next := 2 * growth * Cost(p, r); next > j.Budget.Work {
			j.cut(next, "the next finer mesh is left out of the reference price, whose error is %.1e", r.Error)
			return r, nil
		}
		s.Tolerance = max(r.Error/gain, aim)
	}
}

// study measures the errors of one problem on ever finer meshes.
type study struct {
	solvers.Problem
	exact   truth
	workers int
	// byWork measures the size of a mesh in nodes × steps, instead of in steps.
	byWork bool
	// enough is the node-steps of a mesh after which no finer one is tried.
	enough float64
}

func (s study) size(r solvers.Result) float64 {
	if s.byWork {
		return float64(r.Work.NodeSteps)
	}
	return float64(r.Work.Steps)
}

// refine prices at successive levels of refinement, until the levels run out or one is too costly. It skips a level
// that is too coarse for the contract, or hardly finer than the one before.
func (s study) refine(ctx context.Context, levels int, finer func(level int, last solvers.Result) solvers.Settings) (results []solvers.Result) {
	var last solvers.Result
	for level := range levels {
		settings := finer(level, last)
		settings.Workers = s.workers
		r, err := price(ctx, s.Problem, settings)
		if err == nil && s.size(r) > 1.25*s.size(last) {
			results, last = append(results, r), r
		}
		if float64(r.Work.NodeSteps) > s.enough || r.Status == solvers.Inexact {
			break
		}
	}
	return results
}

// tightening prices to ever tighter tolerances.
func (s study) tightening(ctx context.Context, method solvers.Method) []solvers.Result {
	return s.refine(ctx, 4, func(level int, last solvers.Result) solvers.Settings {
		if level == 0 {
			return solvers.Settings{Method: method, Tolerance: invisible * size(s.Problem)}
		}
		return solvers.Settings{Method: method, Tolerance: max(last.Error/2, tightest*size(s.Problem))}
	})
}

// doubling prices on fixed meshes from some number of steps upward.
func (s study) doubling(ctx context.Context, method solvers.Method, steps, levels int) []solvers.Result {
	return s.refine(ctx, levels, func(level int, _ solvers.Result) solvers.Settings {
		return solvers.Settings{Method: method, Steps: steps << level}
	})
}

// line returns error against mesh size. It leaves out errors that are only rounding, and the mesh that gave the true
// price itself.
func (s study) line(name string, colour int, results []solvers.Result) picture.Series {
	line := picture.Series{Name: name, Markers: true, Colour: colour}
	for _, r := range results {
		itself := r.Work.Nodes == s.exact.Work.Nodes && r.Work.Steps == s.exact.Work.Steps
		if miss := math.Abs(r.Price - s.exact.Price); !itself && miss > rounding*max(size(s.Problem), s.exact.Price) {
			line.AddWithError(s.size(r), miss, s.exact.Error)
		}
	}
	return line
}

// secondOrder returns a line with the slope of second-order convergence, a little above the given one.
func (s study) secondOrder(line []picture.Point) picture.Series {
	slope, power := picture.Series{Name: "second order", Stroke: picture.Benchmark}, 2.0
	if s.byWork {
		power = 1
	}
	if n := len(line); n > 1 {
		first, last := line[0], line[n-1]
		slope.Points = []picture.Point{{X: first.X, Y: 3 * last.Y * math.Pow(last.X/first.X, power)}, {X: last.X, Y: 3 * last.Y}}
	}
	return slope
}

func drawConvergence(ctx context.Context, j *job, row Row) (picture.Picture, error) {
	const manySteps, enough = 200, 1e7
	const meshes = 16 // all the series together take about as much work as so many meshes of enough node-steps
	exact, err := j.truthOf(ctx, row.Problem)
	if err != nil {
		return nil, err
	}
	s := study{Problem: row.Problem, exact: exact, workers: j.Settings.Workers, byWork: true, enough: enough}
	if full := meshes * enough * meshWeight; j.Budget.Afford(full) != nil {
		s.enough *= j.Budget.Work / full
		j.cut(full, "each line stops after %.1e node-steps in place of %.0e", s.enough, enough)
	}
	refined := s.tightening(ctx, j.Settings.Method)
	// If observation dates or a Parisian clock force many steps, coarse meshes differ only in their nodes.
	s.byWork = len(refined) > 0 && refined[0].Work.Steps > manySteps
	plain := s.line("pde, one mesh", 2, s.doubling(ctx, j.Settings.Method, 16, 7))
	series := []picture.Series{
		s.line("pde, extrapolated", 1, refined), plain,
		s.line("binomial", 3, s.doubling(ctx, solvers.Binomial{}, 32, 8)),
		s.line("trinomial", 4, s.doubling(ctx, solvers.Trinomial{}, 32, 8)),
	}
	if series = slices.DeleteFunc(series, isBlank); len(series) == 0 {
		return nil, refusal("no mesh has an error that can be measured " + exact.String())
	}
	stated := picture.Series{Name: "pde, stated error", Stroke: picture.Dashed, Colour: picture.Black}
	for _, r := range refined {
		stated.Add(s.size(r), r.Error)
	}
	size := "time steps of the finest mesh"
	if s.byWork {
		size = "work, in nodes × steps"
	}
	return picture.Chart{
		Heading: j.heading("Convergence", exact.String()),
		X:       picture.Axis{Label: size, Log: true}, Y: picture.Axis{Label: "absolute error", Log: true},
		Series: slices.DeleteFunc(append(series, stated, s.secondOrder(plain.Points)), isBlank),
		YRules: []picture.Rule{{Label: "error of the reference", At: exact.Error}},
	}, nil
}

func isBlank(s picture.Series) bool { return len(s.Points) == 0 }
