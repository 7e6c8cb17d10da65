package lab

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/solvers"
)

// Plan is what the user chose to measure. A study fills in what is left empty.
type Plan struct {
	// Methods has the PDE once for each choice of LCP solver and scheme. With a nil Scheme, its ADI is the choice.
	Methods []solvers.Method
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

// FitSchemes drops each chosen scheme that no row would use. If none was chosen, a book that has a second factor
// throughout is labelled with its own.
func (p *Plan) FitSchemes(rows []input.Row, chosen bool) (err error) {
	var lines, planes bool
	for i := range rows {
		_, stochastic := rows[i].Problem.Market.Vol.Heston()
		lines, planes = lines || !stochastic && rows[i].Err == nil, planes || stochastic
	}
	var kept []solvers.Method
	for _, method := range p.Methods {
		switch m, ok := method.(solvers.PDE); {
		case ok && m.Scheme == nil && !planes:
			err = fmt.Errorf("--scheme %s is for a stochastic volatility, which no row has", m.ADI.Name())
		case !ok || m.Scheme == nil || lines || !planes:
			kept = append(kept, method)
		case chosen:
			err = fmt.Errorf("--scheme %s is not for a stochastic volatility, which every row has", m.Scheme.Name())
		default:
			m.Scheme = nil
			kept = append(kept, m)
		}
	}
	if p.Methods = kept; slices.ContainsFunc(kept, func(m solvers.Method) bool { return m.Name() == solvers.PDE{}.Name() }) {
		return nil
	}
	return err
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

// usual returns sequences that suit the method, for spots of about 10^magnitude.
func (p *Plan) usual(method solvers.Method, magnitude int) [][]solvers.Settings {
	digit := func(n int) float64 { return math.Pow10(magnitude - n) }
	switch method.(type) {
	case solvers.PDE:
		meshes := bench.BySteps(method, 16, 32, 64, 128)
		if len(slices.DeleteFunc(slices.Clone(p.Methods), func(m solvers.Method) bool { return m.Name() != method.Name() })) > 1 {
			return [][]solvers.Settings{meshes} // solvers and schemes are compared on equal meshes
		}
		return [][]solvers.Settings{meshes, bench.ByTolerance(method, digit(6), digit(7), digit(8))}
	case solvers.Binomial, solvers.Trinomial:
		return [][]solvers.Settings{bench.BySteps(method, 200, 400, 800, 1600)}
	case solvers.MonteCarlo:
		return [][]solvers.Settings{bench.ByTolerance(method, digit(3), digit(3)/2)}
	}
	return [][]solvers.Settings{bench.ByTolerance(method, digit(6))}
}
