package figure

import (
	"context"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/solvers"
)

// Work is counted and never timed, so that what fits a budget does not depend on the machine. These weights put the methods'
// counts in one unit, about a nanosecond of one core. Each is the CPU time over the count, on the costliest examples.
const (
	meshWeight   = 10 // a node on a step
	pathWeight   = 27 // a step of a path of one asset
	assetsWeight = 2  // an operation on a path of several
)

// GreekPrices is about how many prices a simulation takes for one with its Greeks: four each for the spot, the vol and the rate.
const GreekPrices = 13

// Cost returns the work that a result of a problem took, apart from any Greeks by differences.
func Cost(p solvers.Problem, r solvers.Result) float64 {
	switch count := float64(r.Work.NodeSteps); {
	case r.Resolved.Paths == 0:
		return meshWeight * count
	case multiasset.Several(p.Contract, p.Market):
		return assetsWeight * count
	default:
		return pathWeight * count
	}
}

// Costs is what is known of the work that one problem takes.
type Costs struct {
	// Mesh is that of the PDE's price and Greeks under the user's settings.
	Mesh float64
	// A simulation takes Setup, and Path for each path.
	Setup, Path float64
}

// Simulation returns the work of so many paths.
func (c Costs) Simulation(paths int) float64 { return c.Setup + c.Path*float64(paths) }

// PathsFor returns how many paths some work buys, within a range.
func (c Costs) PathsFor(work float64, fewest, most int) int {
	const block = 256 // a simulation rounds its paths up to a multiple of this, or of less
	if c.Simulation(most) <= work {
		return most
	}
	return max(int(max(work-c.Setup, 0)/max(c.Path, 1))/block*block, fewest)
}

// Budget is the most work that a picture of one row may take.
type Budget struct {
	Work float64
	Costs
}

// Cut is something that was coarsened for a budget.
type Cut struct {
	What string
	// Factor is how many times the budget would restore it.
	Factor float64
}

// OverBudgetError says that even the coarsest form of something takes Factor times its budget.
type OverBudgetError struct{ Factor float64 }

func (OverBudgetError) Error() string { return "it is over the budget" }

// Afford returns an [OverBudgetError] if some work is over the budget. A nil Budget affords anything.
func (b *Budget) Afford(work float64) error {
	if b == nil || work <= b.Work {
		return nil
	}
	return OverBudgetError{work / b.Work}
}

// cut records that the picture is coarser than it would be with some work.
func (j *job) cut(work float64, format string, args ...any) {
	j.Cuts = append(j.Cuts, Cut{fmt.Sprintf(format, args...), work / j.Budget.Work})
}

// line is what a picture asks of its budget: it has at least fewest points, and takes some prices at each.
type line struct{ prices, fewest int }

// fewestPaths is the least that a picture's simulation is cut to.
const fewestPaths = 512

// extraPoints allows for the trial price, and for the points at today's spot and beside the barriers.
const extraPoints = 6

// plan is [affordable] within any budget. A simulation first gets fewer paths, and then any method gets fewer points.
func (j *job) plan(ctx context.Context, p solvers.Problem, s solvers.Settings, l line) (_ solvers.Settings, points int, _ error) {
	b := j.Budget
	if b == nil {
		s, points, _, err := affordable(ctx, p, s)
		return s, points, err
	}
	work := func(points int, price float64) float64 { return float64((points+extraPoints)*l.prices) * price }
	sampler, simulated := s.Method.(solvers.MonteCarlo)
	mesh := b.Mesh
	if !s.Greeks { // which take a second solve at least
		mesh /= 2
	}
	price, fullPrice, usual := mesh, mesh, max(fewestPoints, l.fewest)
	if simulated {
		if s.Greeks {
			l.prices *= GreekPrices
		}
		sampler.Paths = b.PathsFor(b.Work/work(usual, 1), fewestPaths, linePaths)
		s.Method, price, fullPrice = sampler, b.Simulation(sampler.Paths), b.Simulation(linePaths)
	}
	// A trial shows what a looser tolerance saves, and whether a simulation has Greeks. Otherwise the cost is known without it.
	worthTrying := !simulated && atDefaults(s) || simulated && s.Greeks && float64(l.prices)*price <= b.Work
	if err := b.Afford(work(l.fewest, price)); err != nil && !worthTrying {
		return s, 0, err
	}
	s, usual, trial, err := affordable(ctx, p, s)
	if err != nil {
		return s, 0, err
	}
	if usual = max(usual, l.fewest); !simulated {
		price, fullPrice = Cost(p, trial), Cost(p, trial)
	}
	full := work(usual, fullPrice)
	if tight := work(usual, mesh); !simulated && atDefaults(s) && tight > b.Work { // the trial was at the looser tolerance
		full, s.Tolerance = tight, invisible*size(p)
		j.cut(full, "its tolerance is loosened to %.2g", s.Tolerance)
	}
	points = int(math.Min(float64(usual), b.Work/max(float64(l.prices)*price, 1)-extraPoints+0.5))
	if points < l.fewest {
		return s, 0, b.Afford(work(l.fewest, price))
	}
	if points < usual {
		j.cut(full, "it has about %d points in place of %d", points, usual)
	}
	if price < fullPrice {
		j.cut(full, "each price has %d paths in place of %d", sampler.Paths, linePaths)
	}
	return s, points, nil
}

func atDefaults(s solvers.Settings) bool { return s.Tolerance == 0 && s.Steps == 0 && s.Nodes == 0 }

// forOneMesh returns settings within any budget, for a picture that is read off the PDE's finest mesh. That takes a price
// and a further solve, which together are less work than a price with its Greeks.
func (j *job) forOneMesh(p solvers.Problem) (solvers.Settings, error) {
	s, b := j.Settings, j.Budget
	if b == nil || b.Mesh <= b.Work {
		return s, nil
	}
	loose := invisible * size(p)
	if s.Steps > 0 || s.Nodes > 0 || s.Tolerance >= loose {
		return s, b.Afford(b.Mesh)
	}
	s.Tolerance = loose
	j.cut(b.Mesh, "its tolerance is loosened to %.2g", loose)
	return s, nil
}

// forBuckets returns settings within any budget, for a picture of so many sensitivities. A mesh finds eight in each sweep,
// or all by its adjoint, and a simulation moves each both ways.
func (j *job) forBuckets(n int) (solvers.Settings, error) {
	const lanes = 8
	s, b := j.Settings, j.Budget
	if b == nil {
		return s, nil
	}
	sampler, simulated := s.Method.(solvers.MonteCarlo)
	if !simulated {
		return s, b.Afford(b.Mesh * (1 + min(float64(n)/lanes, 4)))
	}
	prices := float64(GreekPrices + 2*n)
	sampler.Paths = b.PathsFor(b.Work/prices, fewestPaths, linePaths)
	if s.Method = sampler; sampler.Paths < linePaths {
		j.cut(prices*b.Simulation(linePaths), "it has %d paths in place of %d", sampler.Paths, linePaths)
	}
	return s, b.Afford(prices * b.Simulation(sampler.Paths))
}
