package report

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/validate"
)

// mostListed is the length of the lists of the worst checks.
const mostListed = 20

// bookView is the page of several rows.
type bookView struct {
	Methods []*methodView
	// Worst has the largest disagreements or, if there are none, the checks that come nearest to one.
	Worst               []line
	Conflicts, Failures int
	Failed              []line
	Figures             []figureView
	// Terms is nil unless the rows are a sweep of a clause file.
	Terms *termsView
	Rows  []rowView
}

// methodView counts one method's verdicts.
type methodView struct {
	Name string
	// Counts has the number of checks in each of summaryColumns.
	Counts                   map[string]int
	LargestError, LargestGap float64
	// Priced says that LargestError is set, and Compared that LargestGap is.
	Priced, Compared bool

	gaps []picture.Point
}

// summaryColumns says in which column of the summary each verdict is counted.
var summaryColumns = map[validate.Verdict]string{
	validate.Reference: "reference", validate.Unchecked: "reference", validate.Agrees: "agree",
	validate.BoundHolds: "approximate", validate.Approximation: "approximate", validate.Disagrees: "conflict", validate.BoundViolated: "conflict",
	validate.Failed: "failed", validate.NotApplicable: "not applicable", validate.Inconclusive: "inconclusive",
}

type rowView struct {
	Terms  string
	Checks []line
}

func (p Page) book(ctx context.Context) *bookView {
	v := new(bookView)
	var conflicts, agreeing []line
	for i, row := range p.Rows {
		reference, priced := p.Checks[i].Reference()
		lines := p.lines(i)
		for _, l := range lines {
			if l.Method != "" {
				v.method(l.Method).add(l.Check, reference)
			}
			switch {
			case l.Verdict.Conflicts():
				conflicts = append(conflicts, l)
			case l.Verdict == validate.Agrees && l.Gap != 0:
				agreeing = append(agreeing, l)
			case l.Verdict == validate.Failed:
				v.Failed = append(v.Failed, l)
			}
		}
		if priced {
			lines = slices.DeleteFunc(lines, func(l line) bool { return l.Verdict == validate.NotApplicable })
		}
		v.Rows = append(v.Rows, rowView{p.inBrief(row), lines})
	}
	slices.SortStableFunc(conflicts, func(a, b line) int { return cmp.Compare(math.Abs(b.Gap), math.Abs(a.Gap)) })
	v.Conflicts, v.Worst = len(conflicts), conflicts[:min(len(conflicts), mostListed)]
	if len(conflicts) == 0 {
		v.Worst = p.closest(agreeing)
	}
	v.Failures, v.Failed = len(v.Failed), v.Failed[:min(len(v.Failed), mostListed)]

	v.Figures = append(v.Figures, v.gapFigure(p.Name))
	if p.Swept() {
		v.Figures = append(v.Figures, p.draw(ctx, p.Source, "sweep", ""))
	}
	if p.Terms != nil && p.Rows[0].Err == nil {
		v.Terms = p.terms(p.Rows[0])
	}
	return v
}

// closest returns the agreements whose gaps are the largest share of the sum of the two errors.
func (p Page) closest(agreements []line) []line {
	share := func(l line) float64 {
		reference, _ := p.Checks[l.Row-1].Reference()
		return math.Abs(l.Gap) / (l.Error + reference.Error)
	}
	slices.SortStableFunc(agreements, func(a, b line) int { return cmp.Compare(share(b), share(a)) })
	agreements = agreements[:min(len(agreements), mostListed/4)]
	for i, l := range agreements {
		if s := share(l); s <= 1 {
			agreements[i].Reason = fmt.Sprintf("the gap is %.0f%% of the two errors", 100*s)
		}
	}
	return agreements
}

func (v *bookView) method(name string) *methodView {
	i := slices.IndexFunc(v.Methods, func(m *methodView) bool { return m.Name == name })
	if i < 0 {
		i, v.Methods = len(v.Methods), append(v.Methods, &methodView{Name: name, Counts: map[string]int{}})
	}
	return v.Methods[i]
}

func (m *methodView) add(c, reference validate.Check) {
	m.Counts[summaryColumns[c.Verdict]]++
	if c.Verdict != validate.Failed && c.Verdict != validate.NotApplicable {
		m.Priced, m.LargestError = true, max(m.LargestError, c.Error)
	}
	if c.Verdict == validate.Agrees || c.Verdict == validate.Disagrees {
		m.Compared, m.LargestGap = true, max(m.LargestGap, math.Abs(c.Gap))
		m.gaps = append(m.gaps, picture.Point{X: c.Error + reference.Error, Y: math.Abs(c.Gap)})
	}
}

// gapFigure plots each gap from the reference price against the sum of the two errors.
func (v *bookView) gapFigure(name string) figureView {
	chart := picture.Chart{
		Heading: picture.Heading{Title: "Gaps against errors", Note: name},
		X:       picture.Axis{Label: "error of the method + error of the reference", Log: true},
		Y:       picture.Axis{Label: "gap from the reference", Log: true},
	}
	lo, hi := math.Inf(1), 0.0
	for _, m := range v.Methods {
		points := slices.DeleteFunc(m.gaps, func(p picture.Point) bool { return p.X == 0 || p.Y == 0 })
		for _, p := range points {
			lo, hi = min(lo, p.X), max(hi, p.X)
		}
		if len(points) > 0 {
			chart.Series = append(chart.Series, picture.Series{Name: m.Name, Points: points, Stroke: picture.None})
		}
	}
	chart.Series = append(chart.Series, picture.Series{Name: "gap = errors", Stroke: picture.Benchmark, Points: []picture.Point{{X: lo, Y: lo}, {X: hi, Y: hi}}})
	return newFigure("gaps", "A mark above the line is a gap that the two errors do not cover. Bounds, approximations and gaps of 0 are left out.", chart, nil)
}

// inBrief returns the terms of a book's row on one line.
func (p Page) inBrief(row figure.Row) string {
	if row.Err != nil || p.Terms != nil {
		return ""
	}
	terms := p.terms(row)
	facts := list.Map(terms.Market, func(f Fact) string { return f.Name + " " + f.Value })
	parts := []string{strings.Join(facts, ", ")}
	for _, state := range terms.States {
		parts = append(parts, state.Name+" — "+strings.Join(slices.Concat(state.Lines, terms.Triggers(state)), "; "))
	}
	return strings.Join(parts, " · ")
}
