// Package simpler takes from a problem, one at a time, the features that keep it off a mesh.
package simpler

import (
	"fmt"
	"iter"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// step makes a problem simpler, in place, and says how. It returns "" if the problem lacks its feature.
type step func(*solvers.Problem) (difference string)

// Problems yields ever simpler forms of a valid problem, each with a phrase for every way in which it differs.
//
// The features that no mesh holds go first, and stay out. Each of the others is then tried alone, since it may be the only
// obstacle, and at last they go one after another.
func Problems(p solvers.Problem) iter.Seq2[solvers.Problem, []string] {
	always := []step{twoAssets, noPathCondition, noAverage}
	perhaps := []step{shortCounts, oneClock, variables(1), noClocks, onDates, noCounts, variables(0), oneFactor, oneAsset}
	return func(yield func(solvers.Problem, []string) bool) {
		base, changes := simplified(p, nil, always...)
		tried := [][]string{nil}
		try := func(steps ...step) (more bool) {
			q, differences := simplified(base, changes, steps...)
			if slices.ContainsFunc(tried, func(old []string) bool { return slices.Equal(old, differences) }) {
				return true
			}
			tried = append(tried, differences)
			return q.Validate() != nil || yield(q, differences)
		}
		more := try()
		for i := 0; more && i < len(perhaps)-1; i++ { // a single asset is the last resort
			more = try(perhaps[i])
		}
		for i := 2; more && i <= len(perhaps); i++ {
			more = try(perhaps[:i]...)
		}
	}
}

// simplified takes some steps on a copy of a problem, and adds to the differences so far.
func simplified(p solvers.Problem, differences []string, steps ...step) (solvers.Problem, []string) {
	copies := map[*products.State]*products.State{}
	for _, s := range p.Contract.States() {
		copies[s] = new(*s)
	}
	for _, s := range copies {
		s.Triggers = slices.Clone(s.Triggers)
		for i := range s.Triggers {
			s.Triggers[i].Then = copies[s.Triggers[i].Then]
		}
	}
	p.Contract.Start, differences = copies[p.Contract.Start], slices.Clone(differences)
	for _, take := range steps {
		if difference := take(&p); difference != "" {
			differences = append(differences, difference)
		}
	}
	return p, differences
}

// editTriggers shows each trigger to edit, and returns the difference if that has changed any.
func editTriggers(p *solvers.Problem, difference string, edit func(*products.State, *products.Trigger) (changed bool)) (made string) {
	for _, s := range p.Contract.States() {
		for i := range s.Triggers {
			if edit(s, &s.Triggers[i]) {
				made = difference
			}
		}
	}
	return made
}

func noPathCondition(p *solvers.Problem) string {
	return editTriggers(p, "a condition on the path always holds, and is tested only at the end of its window", func(_ *products.State, t *products.Trigger) bool {
		if t.Barrier.Kind != boundary.Path {
			return false
		}
		_, end := t.Barrier.Window.Bounds(p.Contract.Expiry)
		t.Barrier = boundary.On(end)
		return true
	})
}

func noAverage(p *solvers.Problem) string {
	return editTriggers(p, "the spot is watched in place of its moving average", func(_ *products.State, t *products.Trigger) bool {
		had := t.Barrier.Average > 0
		t.Barrier.Average, t.Barrier.Earlier = 0, nil
		return had
	})
}

func shortCounts(p *solvers.Problem) string {
	return editTriggers(p, "a count of m of the last n observations needs m in all", func(_ *products.State, t *products.Trigger) bool {
		b := &t.Barrier
		if b.Of == 0 {
			return false
		}
		b.Of, b.Recent = 0, b.Recent[max(len(b.Recent)-b.Of, 0):]
		return true
	})
}

func noCounts(p *solvers.Problem) string {
	return editTriggers(p, "a trigger that counts observations fires on the first", func(_ *products.State, t *products.Trigger) bool {
		had := t.Barrier.Count > 0
		t.Barrier.Count, t.Barrier.Of, t.Barrier.Recent = 0, 0, nil
		return had
	})
}

func oneClock(p *solvers.Problem) string {
	clocked := map[*products.State]bool{}
	return editTriggers(p, "only the first Parisian clock of a state is kept, so that the other levels fire at once", func(s *products.State, t *products.Trigger) bool {
		b := &t.Barrier
		if b.Parisian == 0 || !clocked[s] {
			clocked[s] = clocked[s] || b.Parisian > 0
			return false
		}
		b.Parisian, b.Elapsed = 0, 0
		return true
	})
}

func noClocks(p *solvers.Problem) string {
	return editTriggers(p, "a Parisian level fires at once, and a wait lasts until expiry", func(_ *products.State, t *products.Trigger) bool {
		switch b := &t.Barrier; {
		case b.Parisian > 0:
			b.Parisian, b.Elapsed = 0, 0
		case b.Kind == boundary.Wait:
			*b = boundary.On(p.Contract.Expiry)
		default:
			return false
		}
		return true
	})
}

// onDates is for several assets, whose mesh refuses many triggers between dates.
func onDates(p *solvers.Problem) string {
	const dates = 12
	return editTriggers(p, fmt.Sprintf("a level that was watched continuously is observed on %d dates", dates), func(_ *products.State, t *products.Trigger) bool {
		b := &t.Barrier
		if len(p.Market.Assets) == 0 || b.Discrete() || b.Parisian > 0 || b.Kind != boundary.Up && b.Kind != boundary.Down {
			return false
		}
		b.Observations = dates
		return true
	})
}

// variables returns the step after which only the first few variables ever change.
func variables(few int) step {
	return func(p *solvers.Problem) string {
		all := p.Contract.Variables()
		if len(all) <= few {
			return ""
		}
		difference := "every variable keeps today's value"
		if few > 0 {
			difference = fmt.Sprintf("every variable after %q keeps today's value", all[few-1].Name)
		}
		frozen := func(a products.Assignment) bool {
			return slices.ContainsFunc(all[few:], func(v products.Variable) bool { return v.Name == a.Name })
		}
		return editTriggers(p, difference, func(_ *products.State, t *products.Trigger) bool {
			before := len(t.Set)
			if t.Set = slices.DeleteFunc(slices.Clone(t.Set), frozen); before > 0 && len(t.Set) == 0 && t.Stay && t.Pay == (boundary.Func{}) {
				t.Set, t.Barrier, t.If, t.Stay = nil, boundary.On(p.Contract.Expiry), new(boundary.Func), false // it is left with nothing to do
			}
			return len(t.Set) < before
		})
	}
}

func oneFactor(p *solvers.Problem) string {
	if !p.Market.Vol.Stochastic() {
		return ""
	}
	d := dynamics.New(p.Market, p.Contract.Expiry)
	p.Market.Vol = d.OneFactorVol()
	return "the volatility is not stochastic"
}
