package bench

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/solvers"
)

// Point is the error and the cost of one level of a sequence. Its figures cover only
// the cases that were priced. If there are none, its errors are NaN.
type Point struct {
	Settings solvers.Settings

	// RMS and Worst are absolute errors, measured from the truth.
	RMS, Worst float64
	// Order is the observed order of convergence: the power of the time steps, or
	// of the nodes along an axis if they changed more, by which RMS fell since the level
	// before, over the cases priced on both. It is NaN on the first level, if the mesh hardly
	// changed, and if the error is too small to tell from the true prices' own.
	Order float64

	// Time is the wall time of the best repeat, per case.
	Time time.Duration
	// Nodes, Steps, NodeSteps, Iterations and Solves are the means of those fields
	// of [solvers.Work].
	Nodes, Steps, NodeSteps, Iterations, Solves float64
	// Allocations counts heap objects per case, in the whole process.
	Allocations float64

	// Priced and Failed add up to the number of cases. Inexact and Approximate
	// count the priced ones that have those statuses.
	Priced, Failed, Inexact, Approximate int
	// Message is about the first case that failed, or else the first that was not OK. Failing those, it is the PDE's first
	// message, which names any setting that a case had no use for.
	Message string
}

// summarise returns a point with its errors, work and counts, but without its time or order.
func summarise(cases []Case, s solvers.Settings, results []solvers.Result) Point {
	p := Point{Settings: s, Order: math.NaN()}
	for i, r := range results {
		if r.Status == solvers.Failed && p.Failed == 0 || r.Status != solvers.OK && p.Message == "" {
			p.Message = nameOf(cases, i) + ": " + r.Message
		}
		switch r.Status {
		case solvers.Failed:
			p.Failed++
			continue
		case solvers.Inexact:
			p.Inexact++
		case solvers.Approximate:
			p.Approximate++
		}
		p.Priced++
		miss := math.Abs(r.Price - cases[i].Truth.Price)
		p.RMS, p.Worst = math.Hypot(p.RMS, miss), max(p.Worst, miss)
		p.Nodes += float64(r.Work.Nodes)
		p.Steps += float64(r.Work.Steps)
		p.NodeSteps += float64(r.Work.NodeSteps)
		p.Iterations += float64(r.Work.Iterations)
		p.Solves += float64(r.Work.Solves)
	}
	if _, isPDE := asPDE(s.Method); isPDE && p.Message == "" {
		if i := slices.IndexFunc(results, func(r solvers.Result) bool { return r.Message != "" }); i >= 0 {
			p.Message = nameOf(cases, i) + ": " + results[i].Message
		}
	}
	if p.Priced == 0 {
		p.RMS, p.Worst = math.NaN(), math.NaN()
		return p
	}
	p.RMS /= math.Sqrt(float64(p.Priced))
	for _, sum := range []*float64{&p.Nodes, &p.Steps, &p.NodeSteps, &p.Iterations, &p.Solves} {
		*sum /= float64(p.Priced)
	}
	return p
}

func nameOf(cases []Case, i int) string {
	if cases[i].Name != "" {
		return cases[i].Name
	}
	return fmt.Sprintf("case %d", i+1)
}

// observedOrder returns ln(e₀/e₁) / ln(n₁/n₀), where e is the RMS error and n the mesh size of two successive levels.
func observedOrder(cases []Case, before, after []solvers.Result) float64 {
	const leastChange = 0.1 // in ln(n₁/n₀)
	var errs, steps, nodes [2]float64
	var noise float64
	for i, c := range cases {
		if before[i].Status == solvers.Failed || after[i].Status == solvers.Failed {
			continue
		}
		noise = math.Hypot(noise, c.Truth.Accuracy)
		for k, r := range [2]*solvers.Result{&before[i], &after[i]} {
			errs[k] = math.Hypot(errs[k], r.Price-c.Truth.Price)
			steps[k] += float64(r.Work.Steps)
			nodes[k] += nodesPerAxis(c.Problem, r.Work)
		}
	}
	refinement := math.Log(steps[1] / steps[0])
	if inSpace := math.Log(nodes[1] / nodes[0]); math.Abs(inSpace) > math.Abs(refinement) {
		refinement = inSpace
	}
	if !(math.Abs(refinement) >= leastChange) || math.IsInf(refinement, 0) || min(errs[0], errs[1]) <= 2*noise {
		return math.NaN()
	}
	return math.Log(errs[0]/errs[1]) / refinement
}

// nodesPerAxis returns the nodes along one axis of a mesh. That of two assets is square, and its work counts all its nodes.
func nodesPerAxis(p solvers.Problem, w solvers.Work) float64 {
	if multiasset.Several(p.Contract, p.Market) {
		return math.Sqrt(float64(w.Nodes))
	}
	return float64(w.Nodes)
}
