package lab

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/solvers"
)

func hasSecondFactor(p solvers.Problem) bool {
	_, stochastic := p.Market.Vol.Heston()
	return stochastic
}

// Fit drops the schemes and LCP solvers that no row would use, and any method but the PDE that
// was not chosen and refuses every row. It returns their names, or an error if no form of the PDE is left.
func (p *Plan) Fit(ctx context.Context, rows []input.Row) (dropped []string, err error) {
	var problems []solvers.Problem
	for i := range rows {
		if rows[i].Err == nil {
			problems = append(problems, rows[i].Problem)
		}
	}
	some := slices.ContainsFunc(problems, hasSecondFactor)
	all := some && !slices.ContainsFunc(problems, func(q solvers.Problem) bool { return !hasSecondFactor(q) })
	var kept []solvers.Method
	for _, method := range p.Methods {
		unfit := ""
		switch m, isPDE := method.(solvers.PDE); {
		case !isPDE:
			if !p.MethodsChosen && refusesAll(ctx, method, problems) {
				unfit = method.Name()
			}
		case m.Scheme == nil && !some:
			unfit, err = m.ADI.Name(), fmt.Errorf("--scheme %s is for a stochastic volatility, which no row has", m.ADI.Name())
		case m.Scheme != nil && all && p.SchemesChosen:
			unfit, err = m.Scheme.Name(), fmt.Errorf("--scheme %s is not for a stochastic volatility, which every row has", m.Scheme.Name())
		case all && needsTridiagonal(m.LCP):
			unfit, err = m.LCP.Name(), fmt.Errorf("--lcp %s is not for a stochastic volatility, which every row has", m.LCP.Name())
		case all:
			m.Scheme = nil // so that the line is labelled with its ADI scheme
			method = m
		}
		if unfit == "" {
			kept = append(kept, method)
		} else if !slices.Contains(dropped, unfit) {
			dropped = append(dropped, unfit)
		}
	}
	if p.Methods = kept; p.formsOfPDE() > 0 {
		return dropped, nil
	}
	return dropped, err
}

func needsTridiagonal(solver lcp.Solver) bool {
	switch solver.(type) {
	case lcp.BrennanSchwartz, lcp.DoubleSweep:
		return true
	}
	return false
}

func refusesAll(ctx context.Context, method solvers.Method, problems []solvers.Problem) bool {
	return len(problems) > 0 && !slices.ContainsFunc(problems, func(p solvers.Problem) bool {
		_, err := solvers.Price(ctx, p.Contract, p.Market, solvers.Settings{Method: method, Tolerance: math.MaxFloat32})
		return !errors.Is(err, solvers.ErrNotApplicable)
	})
}
