package figure

import (
	"context"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// regionMap has the regions of time and spot in which a contract's holder or issuer acts.
type regionMap struct {
	Row
	// span is the range of spots that was searched.
	span    boundary.Interval
	regions []solvers.Region
	// lives has the first and last time at which the contract may be in each state.
	lives    map[string]boundary.Interval
	toExpiry bool
}

func (j *job) mapRegions(ctx context.Context, row Row) (regionMap, error) {
	m := regionMap{Row: row, span: hull(j.Spots, around(row.Problem, boundaryRange)), toExpiry: j.ToExpiry}
	if m.Contract.Expiry == 0 {
		return m, refusal("the contract expires now")
	}
	compiled, _, err := model.CompileOver(m.Contract, m.Market, m.span)
	if err != nil {
		return m, err
	}
	m.lives = map[string]boundary.Interval{}
	for i, life := range compiled.Lifetimes() {
		m.lives[compiled.States[i].Name] = life
	}
	decides := slices.ContainsFunc(compiled.States, func(s model.State) bool { return s.Decides() })
	if barriers, _ := levels(m.Problem); !decides && len(barriers) == 0 {
		return m, refusal("the contract has neither early exercise nor a barrier")
	}
	// If the contract is not path-dependent, its exercise boundary is found to the accuracy of the settings.
	// All other regions come from solvers.Regions.
	const ofMarkets = model.ProportionalDividends | model.Jumps | model.StochasticVol | model.Leverage | model.Default | model.Quanto | model.LocalYield
	precise := compiled.Needs&^(model.Version1&^model.PastPath|ofMarkets) == 0
	if (!precise || compiled.Needs&model.IssuerCall != 0) && decides {
		if m.regions, err = solvers.Regions(ctx, m.Problem, m.span); err != nil {
			return m, err
		}
	}
	if precise && m.exercisable() {
		s, err := j.forOneMesh(m.Problem)
		if err != nil {
			return m, err
		}
		s.Boundaries, s.Span = true, m.span
		r, err := price(ctx, m.Problem, s)
		if err != nil {
			return m, err
		}
		j.noteFaults(row, r)
		m.regions = slices.DeleteFunc(m.regions, func(r solvers.Region) bool { return r.By == products.Holder })
		for i, b := range r.Boundaries {
			m.regions = slices.Insert(m.regions, i, solvers.Region{State: b.State, By: products.Holder, Curve: b.Curve})
		}
	}
	m.clip()
	return m, nil
}

// clip removes the parts of the regions that lie outside the span, or at times when their states cannot be occupied.
func (m *regionMap) clip() {
	for i := range m.regions {
		r, life := &m.regions[i], m.lives[m.regions[i].State]
		r.Curve = slices.DeleteFunc(r.Curve, func(c boundary.Contact) bool { return c.T < life.Lo || c.T > life.Hi })
		for k := range r.Curve {
			c := &r.Curve[k]
			c.Regions = slices.DeleteFunc(c.Regions, func(r boundary.Interval) bool { return r.Hi < m.span.Lo || r.Lo > m.span.Hi })
		}
	}
	m.regions = slices.DeleteFunc(m.regions, func(r solvers.Region) bool {
		return !slices.ContainsFunc(r.Curve, func(c boundary.Contact) bool { return len(c.Regions) > 0 })
	})
}

func (m regionMap) exercisable() bool {
	return slices.ContainsFunc(m.Contract.States(), func(s *products.State) bool { return s.Exercise != nil })
}

func (m regionMap) remark() string {
	switch {
	case slices.ContainsFunc(m.regions, func(r solvers.Region) bool { return r.Nearby }):
		return "regions of the closest contract that the PDE supports"
	case m.exercisable() && !slices.ContainsFunc(m.regions, isExercise):
		return fmt.Sprintf("early exercise pays at no spot from %.4g to %.4g", m.span.Lo, m.span.Hi)
	case len(m.Contract.Variables()) > 0:
		return "each variable at its possible value nearest to today's"
	}
	return ""
}

func isExercise(r solvers.Region) bool { return r.By == products.Holder && r.Trigger == 0 }
