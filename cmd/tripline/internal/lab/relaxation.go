package lab

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/solvers"
)

// RelaxationColumns returns the columns of [Relaxation].
func RelaxationColumns() []output.Column {
	return []output.Column{
		{Name: "scheme"}, stepsColumn, nodesColumn, {Name: "choice"}, {Name: "omega", Verb: "%.2f"},
		iterationsColumn, {Name: "iterations_per_solve", Verb: "%.1f"}, timeColumn, rmsColumn, failedColumn, messageColumn,
	}
}

// Relaxation counts PSOR's iterations at each relaxation factor, and then at its
// own choice, on each fixed mesh. The plan's methods must be forms of the PDE.
func Relaxation(ctx context.Context, cases []bench.Case, p *Plan) (Findings, error) {
	omegas := slices.Sorted(slices.Values(p.Omegas))
	if len(omegas) == 0 {
		omegas = []float64{1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8}
	}
	omegas = append(omegas, 0)
	var meshes []solvers.Settings
	for _, method := range p.Methods {
		own := p.fixed(method)
		if own == nil && anySecondFactor(cases) {
			own = unsplitMeshes(method)[:1]
		} else if own == nil {
			own = bench.BySteps(method, 16)
		}
		meshes = append(meshes, own...)
	}
	found := Findings{Chart: picture.Chart{
		Heading: picture.Heading{Title: "PSOR's iterations against its relaxation factor"},
		X:       picture.Axis{Label: "ω"},
		Y:       picture.Axis{Label: "iterations a solve", Log: true},
	}}
	for i, mesh := range meshes {
		swept := picture.Series{Name: meshName(mesh), Markers: true, Colour: i + 1}
		automatic := picture.Series{Name: swept.Name + ", automatic", Stroke: picture.Dashed, Colour: i + 1}
		for _, omega := range omegas {
			p.Progress(len(found.Rows), len(meshes)*len(omegas))
			row, perSolve, err := relax(ctx, cases, mesh, omega, p.Options)
			if err != nil {
				return found, err
			}
			found.Rows = append(found.Rows, row)
			if omega > 0 {
				swept.Points = append(swept.Points, picture.Point{X: omega, Y: perSolve})
			} else {
				automatic.Points = []picture.Point{{X: omegas[0], Y: perSolve}, {X: omegas[len(omegas)-2], Y: perSolve}}
			}
		}
		found.Chart.Series = append(found.Chart.Series, swept, automatic)
	}
	return found, nil
}

func meshName(s solvers.Settings) string {
	_, name := partsOf(s.Method)
	if s.Steps > 0 {
		name += fmt.Sprintf(", %d steps", s.Steps)
	}
	if s.Nodes > 0 {
		name += fmt.Sprintf(", %d nodes", s.Nodes)
	}
	return name
}

// relax measures one relaxation factor, or the automatic choice if omega is 0. The
// iterations per solve are for the chart, and NaN unless every case was priced.
func relax(ctx context.Context, cases []bench.Case, s solvers.Settings, omega float64, o bench.Options) (_ Row, perSolve float64, _ error) {
	method, watched := s.Method.(solvers.PDE), &watchedPSOR{PSOR: lcp.PSOR{Omega: omega}}
	method.LCP = watched
	s.Method = method
	points, err := bench.Measure(ctx, cases, []solvers.Settings{s}, o)
	if err != nil {
		return Row{}, 0, err
	}
	p, choice := &points[0], "fixed"
	if p.Failed == 0 && watched.rows == 0 {
		return Row{}, 0, errors.New("no contract has early exercise or an issuer's call, so PSOR has nothing to solve")
	}
	if omega == 0 {
		choice, omega = "automatic", watched.omegas/watched.rows
	}
	steps, nodes := meshOf(p)
	_, scheme := partsOf(method)
	perSolve = p.Iterations / p.Solves
	row := Row{Point: *p, Cells: []output.Value{
		output.Text(scheme), steps, nodes, output.Text(choice), output.Number(omega),
		positive(p.Iterations), positive(perSolve), cost(p, microseconds(p.Time)), output.Number(p.RMS),
		output.Number(float64(p.Failed)), messageOf(p),
	}}
	if p.Failed > 0 {
		perSolve = math.NaN()
	}
	return row, perSolve, nil
}

// watchedPSOR adds up its relaxation factors over the rows of all its problems. It is
// for one worker.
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
