package corpus

import (
	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// ProblemFamily is a kind of problem that is built in Go. Its true price is not known, so tests
// compare one method with another on it, or check a property.
type ProblemFamily struct {
	Name string
	draw func(Terms) solvers.Problem
}

// Draw returns n problems of the family.
func (f ProblemFamily) Draw(seed uint64, n int) []solvers.Problem {
	problems := make([]solvers.Problem, 0, n)
	EachTerms(seed, n, func(t Terms) { problems = append(problems, f.draw(t)) })
	return problems
}

// ProblemFamilies returns every family of problems, those of [BookProblems] first.
func ProblemFamilies() []ProblemFamily { return append(BookProblems(), clauseProblems()...) }

// BookProblems returns the families that a row of a book can state.
func BookProblems() []ProblemFamily {
	return []ProblemFamily{
		{"vanilla", func(t Terms) solvers.Problem { return t.Problem(t.American()) }},
		{"knock-in", func(t Terms) solvers.Problem { return t.Problem(t.American().KnockIn(t.Barrier())) }},
		{"in-or-out", func(t Terms) solvers.Problem { return t.Problem(t.knocked(t.Barrier())) }},
		{"window", func(t Terms) solvers.Problem { return t.Problem(t.knocked(t.Barrier().During(t.Window()))) }},
		{"chain", chainProblem},
		{"double", doubleProblem},
		{"moving", func(t Terms) solvers.Problem { return t.Problem(t.knocked(t.Barrier().Growing(t.Between(-0.2, 0.2)))) }},
		{"discrete", func(t Terms) solvers.Problem { return t.Problem(t.knocked(t.Barrier().Observed(int(t.Scale(1, 30))))) }},
		{"dividend", dividendProblem},
		{"stress", stressProblem},
		{"negative-rate", negativeRateProblem},
		{"low-vol", lowVolProblem},
		{"parisian", parisianProblem},
	}
}

// option draws the call or put, mostly American.
func (t Terms) option() products.Contract {
	if t.Chance(0.25) {
		return t.European()
	}
	return t.American()
}

// knocked draws an option that the barriers knock in or out.
func (t Terms) knocked(first boundary.Barrier, others ...boundary.Barrier) products.Contract {
	return t.knock(t.option(), first, others...)
}

// knock makes a contract a knock-in or a knock-out, at times with a rebate.
func (t Terms) knock(c products.Contract, first boundary.Barrier, others ...boundary.Barrier) products.Contract {
	rebate := 0.0
	if t.Chance(0.25) {
		rebate = t.Between(0, 5)
	}
	if t.Chance(0.5) {
		return c.KnockInWithRebate(rebate, first, others...)
	}
	return c.KnockOutWithRebate(rebate, first, others...)
}

func (t Terms) perhapsKnocked(c products.Contract) products.Contract {
	if t.Chance(0.6) {
		return t.knock(c, t.Barrier())
	}
	return c
}

func chainProblem(t Terms) solvers.Problem {
	levels := make([]boundary.Barrier, int(t.Between(2, 5)))
	from, up := t.Spot, t.Chance(0.5)
	for i := range levels {
		levels[i] = t.barrier(from, up, t.Between(0.05, 0.7))
		from, up = levels[i].Level.At(0, 0), !up
	}
	last := len(levels) - 1
	return t.Problem(t.knocked(levels[last]).After(levels[:last]...))
}

func doubleProblem(t Terms) solvers.Problem {
	return t.Problem(t.knocked(t.barrier(t.Spot, false, t.Between(0.05, 2)), t.barrier(t.Spot, true, t.Between(0.05, 2))))
}

func dividendProblem(t Terms) solvers.Problem {
	p := t.Problem(t.perhapsKnocked(t.option()))
	for _, at := range t.dates(int(t.Between(1, 4))) {
		p.Market.Dividends = append(p.Market.Dividends, market.Dividend{Time: at, Amount: t.Between(0.5, 5)})
	}
	return p
}

// stressProblem has lives of a day to 30 years, vols of 3% to 150%, and barriers on top
// of the spot.
func stressProblem(t Terms) solvers.Problem {
	t.Expiry, t.Vol = t.Scale(1.0/365, 30), t.Scale(0.03, 1.5)
	t.Spot = t.away(Strike, t.Between(-1, 1)*min(1.5, 0.3/t.Vol))
	return t.Problem(t.knocked(t.barrier(t.Spot, t.Chance(0.5), t.Scale(1e-4, 2))))
}

func negativeRateProblem(t Terms) solvers.Problem {
	t.Rate, t.Yield = t.Between(-0.05, 0.01), t.Between(-0.05, 0.01)
	if t.Vol /= 2; t.Chance(0.5) {
		return t.Problem(t.American())
	}
	return t.Problem(t.knocked(t.Barrier()))
}

// lowVolProblem has drifts of up to 30 deviations.
func lowVolProblem(t Terms) solvers.Problem {
	t.Spot, t.Vol = t.Between(90, 110), t.Scale(0.005, 0.05)
	if t.Chance(0.3) {
		return t.Problem(t.American())
	}
	return t.Problem(t.knocked(t.barrier(t.Spot, t.Chance(0.5), t.Scale(0.1, 10))))
}

func parisianProblem(t Terms) solvers.Problem {
	return t.Problem(t.knocked(t.barrier(t.Spot, t.Chance(0.5), t.Between(-0.3, 1)).Lasting(t.Scale(0.02, 0.3) * t.Expiry)))
}
