package lab

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/solvers"
)

// RelaxationColumns are the columns of [Plan.Relaxation].
var RelaxationColumns = []output.Column{
	{Name: "scheme"}, stepsColumn, nodesColumn, {Name: "choice"}, {Name: "omega", Verb: "%.2f"},
	iterationsColumn, {Name: "iterations_per_solve", Verb: "%.1f"}, timeColumn, rmsColumn, failedColumn, messageColumn,
}

// Relaxation counts PSOR's iterations on each fixed mesh, at each relaxation factor ω and then at
// the ω that PSOR chooses itself. The plan's methods must all be the PDE.
func (p *Plan) Relaxation(ctx context.Context, cases []bench.Case, table *output.Table) (Findings, error) {
	omegas := slices.Sorted(slices.Values(p.Omegas))
	if len(omegas) == 0 {
		omegas = []float64{1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8}
	}
	omegas = append(omegas, 0) // automatic
	meshes := slices.Concat(p.sequences(func(method solvers.Method) [][]solvers.Settings {
		if anyStochasticVol(cases) {
			return [][]solvers.Settings{{{Method: method, Steps: 8, Nodes: 32, Workers: 1}}}
		}
		return [][]solvers.Settings{bench.BySteps(method, 16)}
	})...)
	found := Findings{Chart: picture.Chart{
		Heading: picture.Heading{Title: "PSOR's iterations against its relaxation factor"},
		X:       picture.Axis{Label: "ω"},
		Y:       picture.Axis{Label: "iterations a solve", Log: true},
	}}
	for i, mesh := range meshes {
		swept := picture.Series{Name: meshName(mesh, cases), Markers: true, Colour: i + 1}
		automatic := picture.Series{Name: swept.Name + ", automatic", Stroke: picture.Dashed, Colour: i + 1}
		for _, omega := range omegas {
			p.Progress(table.Rows, len(meshes)*len(omegas))
			point, err := p.relax(ctx, cases, mesh, omega, table)
			if err != nil {
				return found, err
			}
			found.Points = append(found.Points, point)
			perSolve := point.Iterations / point.Solves
			if point.Failed > 0 {
				perSolve = math.NaN() // a mean over fewer contracts is not comparable
			}
			if omega > 0 {
				swept.Add(omega, perSolve)
			} else {
				automatic.Points = []picture.Point{{X: omegas[0], Y: perSolve}, {X: omegas[len(omegas)-2], Y: perSolve}}
			}
		}
		found.Chart.Series = append(found.Chart.Series, swept, automatic)
	}
	return found, nil
}

func meshName(s solvers.Settings, cases []bench.Case) string {
	_, name := partsOf(s.Method, problemsOf(cases))
	if s.Steps > 0 {
		name += fmt.Sprintf(", %d steps", s.Steps)
	}
	if s.Nodes > 0 {
		name += fmt.Sprintf(", %d nodes", s.Nodes)
	}
	return name
}

// relax measures one relaxation factor, or the automatic choice if omega is 0, and adds its row to the table.
func (p *Plan) relax(ctx context.Context, cases []bench.Case, s solvers.Settings, omega float64, table *output.Table) (bench.Point, error) {
	method, watched := s.Method.(solvers.PDE), &watchedPSOR{PSOR: lcp.PSOR{Omega: omega}}
	method.LCP = watched
	s.Method = method
	points, err := bench.Measure(ctx, cases, []solvers.Settings{s}, p.Options)
	if err != nil {
		return bench.Point{}, err
	}
	at, choice := &points[0], "fixed"
	if at.Failed == 0 && watched.rows == 0 {
		return *at, errors.New("no contract has early exercise or an issuer's call, so PSOR has nothing to solve")
	}
	if omega == 0 {
		choice, omega = "automatic", watched.omegas/watched.rows
	}
	steps, nodes := meshOf(at)
	_, scheme := partsOf(method, problemsOf(cases))
	table.Add(output.Text(scheme), steps, nodes, output.Text(choice), output.Number(omega),
		positive(at.Iterations), positive(at.Iterations/at.Solves), output.NumberIf(at.Priced > 0, microseconds(at.Time)),
		output.Number(at.RMS), output.Number(float64(at.Failed)), messageOf(at))
	return *at, nil
}

// watchedPSOR is PSOR with running sums, such that omegas/rows is its mean ω, weighted by the
// size of each problem. It is not safe for concurrent use.
type watchedPSOR struct {
	lcp.PSOR
	omegas, rows float64
}

func (w *watchedPSOR) Solve(x []float64, p *lcp.Problem, scratch *lcp.Workspace) (lcp.Report, error) {
	report, err := w.PSOR.Solve(x, p, scratch)
	w.omegas += report.Omega * float64(len(x))
	w.rows += float64(len(x))
	return report, err
}
