package solvers

import (
	"cmp"
	"context"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/simulation"
)

// Region is where a party uses a right or takes a choice, over time.
type Region struct {
	State string
	By    products.Party
	// Trigger is the choice's place in its state's list, from 1, or 0 for the state's Exercise or Cap.
	Trigger int
	Curve   boundary.Curve
	// Nearby says that the PDE cannot price the contract, and that this is the region of a simpler proxy.
	Nearby bool
}

// Regions returns the region of every right and choice within a span of spots, or within the likely spots if
// that is zero. They come from one mesh, and are for pictures. At each time, variables and counts take the
// possible values that are nearest to today's.
func Regions(ctx context.Context, p Problem, span boundary.Interval) (all []Region, _ error) {
	if err := cmp.Or(p.Validate(), Settings{Span: span}.Validate()); err != nil || p.Contract.Expiry == 0 {
		return nil, err
	}
	m, span, err := model.CompileOver(p.Contract, p.Market, span)
	if err != nil {
		return nil, err
	}
	proxy, err := simulation.NewProxy(ctx, m, span)
	if err != nil {
		return nil, err
	}
	for _, r := range proxy.Regions() {
		all = append(all, Region{m.States[r.State].Name, r.By, r.Trigger + 1, r.Curve, !proxy.Exact()})
	}
	return all, nil
}
