package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/solvers"
)

// Plan is what the user chose to measure. A study fills in what is left empty.
type Plan struct {
	// Methods has a variant of the PDE for each pair of LCP solver and scheme. A variant for an ADI scheme has
	// a nil Scheme.
	Methods []solvers.Method
	// MethodsChosen and SchemesChosen say that the user named the methods, or the schemes. AllSchemes says that they asked for all.
	MethodsChosen, SchemesChosen, AllSchemes bool
	// Steps and Nodes are the fixed meshes, in pairs. A list of one goes with each
	// entry of the other.
	Steps, Nodes []int
	Tolerances   []float64
	Omegas       []float64
	Workers      int
	Options      bench.Options
	// Progress is told how many rows of the table are done.
	Progress func(done, total int)
}

// variantsOfPDE counts the pairs of LCP solver and scheme.
func (p *Plan) variantsOfPDE() int {
	return list.Count(p.Methods, func(m solvers.Method) bool { return m.Name() == solvers.PDE{}.Name() })
}

// fixed returns the fixed meshes that the user chose. A tree takes only their steps, and a method with no mesh takes
// none.
func (p *Plan) fixed(method solvers.Method) (sequence []solvers.Settings) {
	steps, nodes := p.Steps, p.Nodes
	switch method.(type) {
	case solvers.PDE, solvers.MonteCarlo:
	case solvers.Binomial, solvers.Trinomial:
		nodes = nil
	default:
		return nil
	}
	if len(nodes) == 0 {
		return bench.BySteps(method, steps...)
	}
	at := func(list []int, i int) int {
		if len(list) == 0 {
			return 0
		}
		return list[min(i, len(list)-1)]
	}
	for i := range max(len(steps), len(nodes)) {
		sequence = append(sequence, solvers.Settings{Method: method, Steps: at(steps, i), Nodes: at(nodes, i), Workers: 1})
	}
	return sequence
}

// sequences returns the refinement sequences of every method. A method has those that the user gave,
// of fixed meshes and of tolerances, or else its defaults.
func (p *Plan) sequences(defaults func(solvers.Method) [][]solvers.Settings) (all [][]solvers.Settings) {
	for _, method := range p.Methods {
		own := [][]solvers.Settings{p.fixed(method), bench.ByTolerance(method, p.Tolerances...)}
		if own = slices.DeleteFunc(own, func(s []solvers.Settings) bool { return len(s) == 0 }); len(own) == 0 {
			own = defaults(method)
		}
		all = append(all, own...)
	}
	return all
}

// defaults returns refinement sequences that suit the method and the cases.
func (p *Plan) defaults(method solvers.Method, cases []bench.Case) [][]solvers.Settings {
	digit := func(n int) float64 { return math.Pow10(magnitude(cases) - n) } // about 10⁻ⁿ of the spot
	switch method.(type) {
	case solvers.PDE:
		meshes, tolerances := bench.BySteps(method, 16, 32, 64, 128), []float64{digit(6), digit(7), digit(8)}
		switch {
		case slices.ContainsFunc(cases, func(c bench.Case) bool { return severalAssets(c.Problem) }):
			meshes, tolerances = bench.BySteps(method, 32, 64, 128, 256), []float64{digit(5), digit(6)}
			for i := range meshes {
				meshes[i].Nodes = meshes[i].Steps
			}
		case anyStochasticVol(cases) && slices.ContainsFunc(p.Methods, isUnsplit):
			meshes = bench.BySteps(method, 8, 12) // an unsplit solve takes hundreds of times as long as a split one
		case anyStochasticVol(cases):
			meshes, tolerances = meshes[:3], []float64{digit(5), digit(6)}
		case slices.ContainsFunc(cases, func(c bench.Case) bool { return c.Source == method.Name() }):
			tolerances = tolerances[:2] // the last would repeat the solve that gave the true price
		}
		if p.variantsOfPDE() > 1 || anyStochasticVol(cases) && isUnsplit(method) {
			return [][]solvers.Settings{meshes} // solvers and schemes are compared on equal meshes
		}
		return [][]solvers.Settings{meshes, bench.ByTolerance(method, tolerances...)}
	case solvers.Binomial, solvers.Trinomial:
		return [][]solvers.Settings{bench.BySteps(method, 200, 400, 800, 1600)}
	case solvers.MonteCarlo:
		return [][]solvers.Settings{bench.ByTolerance(method, digit(3), digit(3)/2)}
	}
	return [][]solvers.Settings{bench.ByTolerance(method, digit(6))}
}

func anyStochasticVol(cases []bench.Case) bool {
	return slices.ContainsFunc(cases, func(c bench.Case) bool { return c.Problem.Market.Vol.Stochastic() })
}

func severalAssets(p solvers.Problem) bool {
	return multiasset.Several(p.Contract, p.Market)
}

// isUnsplit reports whether, under a stochastic volatility, a method solves each time stage as one sparse 2-D LCP,
// without ADI splitting.
func isUnsplit(method solvers.Method) bool {
	m, ok := method.(solvers.PDE)
	_, split := m.LCP.(lcp.Auto)
	return ok && (!split || m.Scheme != nil)
}

// Prune drops the schemes and LCP solvers that apply to no row, and any default method that refuses
// every row. It returns their names, or an error if that leaves no variant of the PDE.
func (p *Plan) Prune(ctx context.Context, rows []input.Row) (dropped []string, err error) {
	problems := validProblems(rows)
	assets, stochastic := list.Count(problems, severalAssets), list.Count(problems, func(p solvers.Problem) bool { return p.Market.Vol.Stochastic() })
	mix := mixture{some: assets+stochastic > 0, assets: assets > 0}
	mix.all = mix.some && assets+stochastic == len(problems)
	var kept []solvers.Method
	for _, method := range p.Methods {
		unfit := ""
		if m, isPDE := method.(solvers.PDE); isPDE {
			if mix.some && !p.SchemesChosen {
				m.Scheme = nil // so that each row takes its own default
			}
			var why error
			unfit, why = p.unfit(m, mix)
			method, err = m, cmp.Or(why, err)
		} else if !p.MethodsChosen && refusesAll(ctx, method, problems) {
			unfit = method.Name()
		}
		if unfit == "" {
			kept = append(kept, method)
		} else if !slices.Contains(dropped, unfit) {
			dropped = append(dropped, unfit)
		}
	}
	if p.Methods = kept; p.variantsOfPDE() > 0 {
		return dropped, nil
	}
	return dropped, err
}

// mixture says whether some or all of the valid rows have two factors, and whether any has several assets.
type mixture struct{ some, all, assets bool }

// unfit returns the name of the scheme or the LCP solver by which a variant of the PDE suits no row, and why. A one-factor
// scheme can step a stochastic volatility, but so slowly that it must be asked for by name.
func (p *Plan) unfit(m solvers.PDE, rows mixture) (name string, why error) {
	cause := "a stochastic volatility"
	if rows.assets {
		cause = "several assets"
	}
	switch {
	case m.Scheme == nil && !rows.some:
		return m.ADI.Name(), fmt.Errorf("--scheme %s is for a stochastic volatility, which no row has, or for two assets", m.ADI.Name())
	case !rows.all:
	case m.Scheme != nil && (rows.assets || p.AllSchemes):
		return m.Scheme.Name(), fmt.Errorf("--scheme %s is not for %s, which every row has", m.Scheme.Name(), cause)
	case m.LCP == lcp.BrennanSchwartz{}, m.LCP == lcp.DoubleSweep{}, // they need a tridiagonal matrix
		rows.assets && isUnsplit(m):
		return m.LCP.Name(), fmt.Errorf("--lcp %s is not for %s, which every row has", m.LCP.Name(), cause)
	}
	return "", nil
}

func validProblems(rows []input.Row) (problems []solvers.Problem) {
	for _, row := range rows {
		if row.Err == nil {
			problems = append(problems, row.Problem)
		}
	}
	return problems
}

func refusesAll(ctx context.Context, method solvers.Method, problems []solvers.Problem) bool {
	return len(problems) > 0 && !slices.ContainsFunc(problems, func(p solvers.Problem) bool {
		_, err := solvers.Price(ctx, p.Contract, p.Market, solvers.Settings{Method: method, Tolerance: math.MaxFloat32})
		return !errors.Is(err, solvers.ErrNotApplicable)
	})
}
