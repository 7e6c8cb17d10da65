package lab

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/solvers"
)

// Plan is what the user chose to measure. A study fills in what is left empty.
type Plan struct {
	// Methods has the PDE once for each choice of LCP solver and scheme. With a nil Scheme, its ADI is the choice.
	Methods []solvers.Method
	// MethodsChosen and SchemesChosen say that these are not the defaults.
	MethodsChosen, SchemesChosen bool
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

// formsOfPDE counts the choices of LCP solver and scheme.
func (p *Plan) formsOfPDE() (n int) {
	for _, method := range p.Methods {
		if _, ok := method.(solvers.PDE); ok {
			n++
		}
	}
	return n
}

// fixed returns the chosen meshes, as far as the method has a use for them.
func (p *Plan) fixed(method solvers.Method) (sequence []solvers.Settings) {
	steps, nodes := p.Steps, p.Nodes
	switch method.(type) {
	case solvers.PDE, solvers.MonteCarlo:
	case solvers.Binomial, solvers.Trinomial:
		nodes = nil
	default:
		return nil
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

// chosen returns the method's sequences, of fixed meshes and of tolerances, that the
// user gave.
func (p *Plan) chosen(method solvers.Method) (sequences [][]solvers.Settings) {
	for _, sequence := range [][]solvers.Settings{p.fixed(method), bench.ByTolerance(method, p.Tolerances...)} {
		if len(sequence) > 0 {
			sequences = append(sequences, sequence)
		}
	}
	return sequences
}

// usual returns sequences that suit the method and the cases.
func (p *Plan) usual(method solvers.Method, cases []bench.Case) [][]solvers.Settings {
	digit := func(n int) float64 { return math.Pow10(magnitude(cases) - n) }
	switch method.(type) {
	case solvers.PDE:
		meshes, tolerances := bench.BySteps(method, 16, 32, 64, 128), []float64{digit(6), digit(7), digit(8)}
		switch {
		case anySecondFactor(cases) && slices.ContainsFunc(p.Methods, isUnsplit):
			meshes = unsplitMeshes(method)
		case anySecondFactor(cases):
			meshes, tolerances = meshes[:3], []float64{digit(5), digit(6)}
		case slices.ContainsFunc(cases, func(c bench.Case) bool { return c.Source == method.Name() }):
			tolerances = tolerances[:2] // the last is that of the true price itself
		}
		if p.formsOfPDE() > 1 || anySecondFactor(cases) && isUnsplit(method) {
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

func anySecondFactor(cases []bench.Case) bool {
	return slices.ContainsFunc(cases, func(c bench.Case) bool { return hasSecondFactor(c.Problem) })
}

// isUnsplit reports whether a method would solve each stage of a second factor as one sparse problem.
func isUnsplit(method solvers.Method) bool {
	m, ok := method.(solvers.PDE)
	_, split := m.LCP.(lcp.Auto)
	return ok && !split
}

// unsplitMeshes are small, since such a solve takes hundreds of times as long as a split one.
func unsplitMeshes(method solvers.Method) []solvers.Settings {
	return []solvers.Settings{{Method: method, Steps: 8, Nodes: 32, Workers: 1}, {Method: method, Steps: 16, Nodes: 64, Workers: 1}}
}
