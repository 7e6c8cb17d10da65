package validate

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/internal/simpler"
)

// Nearest is the contract that was checked in place of one that only a simulation prices. It is the most similar
// that the PDE prices too. It tests the simulation on what the two contracts share, and confirms no price but its own.
type Nearest struct {
	solvers.Problem
	// Differences says how it differs from the contract that it stands for.
	Differences []string
	// Checks has the PDE's check and then the simulation's.
	Checks Comparison
}

// Nearest returns the contract that was checked in place of this one, or nil if none was.
func (c Comparison) Nearest() *Nearest {
	for i := range c {
		if c[i].Nearest != nil {
			return c[i].Nearest
		}
	}
	return nil
}

// checkNearest checks the nearest contract that the PDE prices, if a simulation alone has priced this one. It changes no verdict.
func (p panel) checkNearest(ctx context.Context, c Case, checks Comparison) {
	methods := checks[:1+len(p.others)]
	priced := func(k Check) bool { return k.Status != solvers.Failed }
	i := slices.IndexFunc(methods, priced)
	if _, isPDE := p.first.Method.(solvers.PDE); !isPDE || list.Count(methods, priced) != 1 || !p.isSimulation(i) {
		return
	}
	k, both := &methods[i], panel{first: p.first, others: p.others[i-1 : i]}
	// The simulation detects half a percent, so the PDE need only be good to a tenth of that.
	both.first.Steps, both.first.Nodes, both.first.Greeks, both.first.Tolerance = 0, 0, false, max(p.tolerance(c), detectable/10*math.Abs(k.Price))
	for nearer, differences := range simpler.Problems(c.Problem) {
		r, _ := solvers.Price(ctx, nearer.Contract, nearer.Market, both.first) // the result holds any error
		if ctx.Err() != nil {
			return
		}
		if r.Status == solvers.Failed {
			continue
		}
		if needed := max(p.tolerance(c), detectable/10*math.Abs(r.Price)); needed < both.first.Tolerance/2 { // it is worth much less than the contract
			both.first.Tolerance = needed
			r, _ = solvers.Price(ctx, nearer.Contract, nearer.Market, both.first)
		}
		simulated, _ := solvers.Price(ctx, nearer.Contract, nearer.Market, both.firstLook(1))
		two := Comparison{{Method: checks[0].Method, Result: r}, {Method: k.Method, Result: simulated}}
		k.Nearest = &Nearest{nearer, differences, both.judge(ctx, Case{Problem: nearer}, two)}
		first := &k.Nearest.Checks[0]
		first.Reason = text.Join("; ", "a different contract, in which "+strings.Join(differences, ", and "), first.Reason)
		k.Reason = text.Join("; ", k.Reason, fmt.Sprintf("the nearest contract that the PDE prices was checked instead (%s), which does not confirm this price",
			k.Nearest.Checks[1].Verdict))
		return
	}
	k.Reason = text.Join("; ", k.Reason, "the PDE prices no contract like it")
}
