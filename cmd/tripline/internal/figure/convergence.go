package figure

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// As shares of the spot: the tightest tolerance asked for, and an error that is only rounding.
const tightest, rounding = 1e-9, 1e-12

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
	ctx = model.AsFitted(ctx)
	for _, method := range []solvers.Method{validate.ClosedForm{}, validate.Quadrature{}, solvers.PDE{}} {
		s := solvers.Settings{Method: method, Tolerance: tightest * p.Market.Spot, Workers: j.Settings.Workers}
		if _, meshed := method.(solvers.PDE); meshed {
			s.Tolerance *= 20
		}
		var r solvers.Result
		if r, err = price(ctx, p, s); err == nil && r.Status != solvers.Approximate && (best.method == "" || r.Error < best.Error) {
			best = truth{r, method.Name()}
		}
		if best.method != "" && best.Error < 30*tightest*p.Market.Spot {
			break
		}
	}
	if best.method != "" {
		return best, nil
	}
	return best, err
}

// study measures the errors of one problem on ever finer meshes.
type study struct {
	solvers.Problem
	exact   truth
	workers int
	// byWork sizes a mesh by its nodes times steps, in place of its steps.
	byWork bool
}

func (s study) size(r solvers.Result) float64 {
	if s.byWork {
		return float64(r.Work.NodeSteps)
	}
	return float64(r.Work.Steps)
}

// refine prices under ever finer settings, until the work is great or they run out. It
// passes over those that are too coarse for the contract, or hardly finer than the last.
func (s study) refine(ctx context.Context, levels int, finer func(level int, last solvers.Result) solvers.Settings) (results []solvers.Result) {
	const enough = 1e7 // node-steps
	var last solvers.Result
	for level := range levels {
		settings := finer(level, last)
		settings.Workers = s.workers
		r, err := price(ctx, s.Problem, settings)
		if err == nil && s.size(r) > 1.25*s.size(last) {
			results, last = append(results, r), r
		}
		if r.Work.NodeSteps > enough || r.Status == solvers.Inexact {
			break
		}
	}
	return results
}

// tightening prices to ever tighter tolerances.
func (s study) tightening(ctx context.Context, method solvers.Method) []solvers.Result {
	return s.refine(ctx, 4, func(level int, last solvers.Result) solvers.Settings {
		if level == 0 {
			return solvers.Settings{Method: method, Tolerance: invisible * s.Market.Spot}
		}
		return solvers.Settings{Method: method, Tolerance: max(last.Error/2, tightest*s.Market.Spot)}
	})
}

// doubling prices on fixed meshes from some number of steps upward.
func (s study) doubling(ctx context.Context, method solvers.Method, steps, levels int) []solvers.Result {
	return s.refine(ctx, levels, func(level int, _ solvers.Result) solvers.Settings {
		return solvers.Settings{Method: method, Steps: steps << level}
	})
}

// line returns the errors that are more than rounding, but for that of the truth's own mesh.
func (s study) line(name string, colour int, results []solvers.Result) picture.Series {
	line := picture.Series{Name: name, Markers: true, Colour: colour}
	for _, r := range results {
		itself := r.Work.Nodes == s.exact.Work.Nodes && r.Work.Steps == s.exact.Work.Steps
		if miss := math.Abs(r.Price - s.exact.Price); !itself && miss > rounding*max(s.Market.Spot, s.exact.Price) {
			line.Points = append(line.Points, picture.Point{X: s.size(r), Y: miss})
		}
	}
	return line
}

// guide returns a line of second order a little above another.
func (s study) guide(line []picture.Point) picture.Series {
	guide, power := picture.Series{Name: "second order", Stroke: picture.Guide}, 2.0
	if s.byWork {
		power = 1
	}
	if n := len(line); n > 1 {
		first, last := line[0], line[n-1]
		guide.Points = []picture.Point{{X: first.X, Y: 3 * last.Y * math.Pow(last.X/first.X, power)}, {X: last.X, Y: 3 * last.Y}}
	}
	return guide
}

func drawConvergence(ctx context.Context, j *job) (picture.Picture, error) {
	const manySteps = 200
	chart := picture.Chart{X: picture.Axis{Label: "time steps of the finest mesh", Log: true}, Y: picture.Axis{Label: "absolute error", Log: true}}
	var s study
	err := j.eachRow(ctx, 1, func(row Row) (err error) {
		s = study{Problem: row.Problem, workers: j.Settings.Workers, byWork: true}
		if s.exact, err = j.truthOf(ctx, row.Problem); err != nil {
			return err
		}
		refined := s.tightening(ctx, j.Settings.Method)
		// Where dates or a clock hold the steps up, coarse meshes differ only in their nodes.
		s.byWork = len(refined) > 0 && refined[0].Work.Steps > manySteps
		plain := s.line("pde, one mesh", 2, s.doubling(ctx, j.Settings.Method, 16, 7))
		chart.Series = slices.DeleteFunc([]picture.Series{
			s.line("pde, extrapolated", 1, refined), plain,
			s.line("binomial", 3, s.doubling(ctx, solvers.Binomial{}, 32, 8)),
			s.line("trinomial", 4, s.doubling(ctx, solvers.Trinomial{}, 32, 8)),
		}, isBlank)
		if len(chart.Series) == 0 {
			return refusal("no mesh has an error that can be measured " + s.exact.String())
		}
		stated := picture.Series{Name: "pde, stated error", Stroke: picture.Dashed, Colour: picture.Black}
		for _, r := range refined {
			stated.Points = append(stated.Points, picture.Point{X: s.size(r), Y: r.Error})
		}
		chart.Series = slices.DeleteFunc(append(chart.Series, stated, s.guide(plain.Points)), isBlank)
		return nil
	})
	if s.byWork {
		chart.X.Label = "work, in nodes × steps"
	}
	chart.Heading = j.heading("Convergence", s.exact.String())
	chart.YRules = []picture.Rule{{Label: "error of the reference", At: s.exact.Error}}
	return chart, err
}

func isBlank(s picture.Series) bool { return len(s.Points) == 0 }
