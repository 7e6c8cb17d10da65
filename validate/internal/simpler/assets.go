package simpler

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// twoAssets keeps the first two assets that a contract reads. The others then move with the second.
func twoAssets(p *solvers.Problem) string { return keepAssets(p, 2) }

func oneAsset(p *solvers.Problem) string { return keepAssets(p, 1) }

// keepAssets rewrites a contract in the first few assets that it reads. Each of the others becomes
// a multiple of the last of those, and keeps today's spot. A Go function of the assets cannot be rewritten.
func keepAssets(p *solvers.Problem, few int) string {
	read := multiasset.Read(p.Contract, p.Market)
	if len(read) <= few {
		return ""
	}
	leader, others := p.Market.Assets[read[few-1]], read[few:]
	rewrite(&p.Contract, func(f boundary.Func) boundary.Func {
		written := expression.Of(f)
		if written == nil {
			return f
		}
		e := written
		for _, i := range others {
			a := &p.Market.Assets[i]
			e = e.Replaced(expression.Asset(a.Name), expression.Product(expression.Number(a.Spot/leader.Spot), expression.Asset(leader.Name)))
		}
		if e.Equal(written) {
			return f
		}
		dates, _ := f.Dates()
		return expression.Wrapped(e, dates)
	})
	if len(multiasset.Read(p.Contract, p.Market)) > few {
		return ""
	}
	if len(others) == 1 {
		return fmt.Sprintf("%s moves in proportion to %s", p.Market.Assets[others[0]].Name, leader.Name)
	}
	names := list.Map(others, func(i int) string { return p.Market.Assets[i].Name })
	return fmt.Sprintf("%s move in proportion to %s", strings.Join(names, ", "), leader.Name)
}

// rewrite replaces every function of a contract whose states and triggers are its own.
func rewrite(c *products.Contract, with func(boundary.Func) boundary.Func) {
	right := func(o *boundary.Obstacle) *boundary.Obstacle {
		if o == nil {
			return nil
		}
		return &boundary.Obstacle{Value: with(o.Value), Dates: o.Dates}
	}
	c.Underlying = with(c.Underlying)
	for _, s := range c.States() {
		s.Payoff, s.Coupon, s.Exercise, s.Cap = with(s.Payoff), with(s.Coupon), right(s.Exercise), right(s.Cap)
		for i := range s.Triggers {
			t := &s.Triggers[i]
			b := &t.Barrier
			b.Level, b.Watch, b.Intensity, t.Pay, t.Set = with(b.Level), with(b.Watch), with(b.Intensity), with(t.Pay), slices.Clone(t.Set)
			if t.If != nil {
				t.If = new(with(*t.If))
			}
			for j := range t.Set {
				t.Set[j].Value = with(t.Set[j].Value)
			}
		}
	}
}
