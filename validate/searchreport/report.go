// Package searchreport writes the findings of a formula search as one self-contained HTML page. It is apart
// from package validate so that a program which only checks prices links no drawing code.
package searchreport

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"io"
	"maps"
	"slices"
	"strconv"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// Report is a search and what it found.
type Report struct {
	// Title names the formula.
	Title    string
	Search   validate.Search
	Findings validate.Findings
	// Inputs are any texts to put on record, by name, such as the contract and the formula's source. The search
	// holds those only as functions. Each is shown with its SHA-256.
	Inputs map[string]string
}

//go:embed page.html
var layout string

var page = template.Must(template.New("page").Funcs(template.FuncMap{"percent": percent, "figure": figure}).Parse(layout))

// Write writes the page. For the price and for each Greek it has statistics of the uniform trials, a map of the
// gap over each pair of parameters, and the worst cases. It ends with the inputs and the settings.
func (r Report) Write(w io.Writer) error {
	if len(r.Findings.Trials) == 0 {
		return errors.New("a report needs the findings of a search")
	}
	c := contents{Title: cmp.Or(r.Title, "A formula"), Settings: r.settings(), Inputs: r.inputs()}
	for _, name := range slices.Sorted(maps.Keys(r.Search.Ranges)) {
		if _, tried := r.Findings.Trials[0].Params[name]; !tried {
			return fmt.Errorf("the findings are not those of this search: they have no parameter %q", name)
		}
		span := r.Search.Ranges[name]
		if c.Ranges = append(c.Ranges, fact{name, spread(span)}); span.Lo < span.Hi {
			c.Varied = append(c.Varied, name)
		}
	}
	for m, found := range r.Findings.ByMeasure() {
		s, err := r.section(m, found, c.Varied)
		if err != nil {
			return fmt.Errorf("%v: %w", m, err)
		}
		c.Sections, c.Wanting = append(c.Sections, s), c.Wanting || found.Faults > 0
	}
	var whole bytes.Buffer
	if err := page.Execute(&whole, c); err != nil {
		return err
	}
	_, err := whole.WriteTo(w)
	return err
}

// contents is what the template shows. Varied names the parameters whose ranges have some width.
type contents struct {
	Title            string
	Wanting          bool
	Varied           []string
	Sections         []section
	Ranges, Settings []fact
	Inputs           []input
}

type fact struct{ Name, Value string }

// section is about one measure.
type section struct {
	Measure validate.Measure
	validate.Statistics
	Outcome, Caption string
	Region           []fact
	Pictures         []template.HTML
	Worst            []worstCase
}

type worstCase struct {
	Params                            []string
	Formula, Reference, Gap, Relative string
	Verdict, Message                  string
	Faulty                            bool
}

func (r Report) section(m validate.Measure, found validate.Findings, varied []string) (s section, err error) {
	s = section{Measure: m, Statistics: found.Statistics(), Outcome: outcome(found)}
	for _, name := range varied {
		if span, faulty := found.Region[name]; faulty {
			s.Region = append(s.Region, fact{name, fmt.Sprintf("%.4g to %.4g", span.Lo, span.Hi)})
		}
	}
	for _, i := range worst(found, r.Search.Ranges) {
		t := &found.Trials[i]
		c := worstCase{
			Params:  list.Map(varied, func(name string) string { return fmt.Sprintf("%.6g", t.Params[name]) }),
			Formula: withError(t.Result), Reference: withError(t.Reference), Verdict: t.Verdict.String(), Faulty: i < found.Faults,
		}
		if !t.Verdict.Judged() {
			c.Message = text.Join("; ", t.Message, t.Reference.Message)
		} else if c.Gap = fmt.Sprintf("%+.2e", t.Gap); resolved(t) {
			c.Relative = percent(relativeGap(t))
		}
		s.Worst = append(s.Worst, c)
	}
	s.Pictures, s.Caption, err = r.pictures(found, varied)
	return s, err
}

// outcome counts the verdicts on all the trials.
func outcome(found validate.Findings) (words string) {
	counts := map[validate.Verdict]int{}
	for i := range found.Trials {
		counts[found.Trials[i].Verdict]++
	}
	for _, v := range slices.Sorted(maps.Keys(counts)) {
		words = text.Join(", ", words, fmt.Sprintf("%v %d", v, counts[v]))
	}
	if found.Faults > 0 {
		return fmt.Sprintf("wrong in %d of %d trials (%s)", found.Faults, len(found.Trials), words)
	}
	if counts[validate.Agrees]+counts[validate.BoundHolds] == 0 {
		return fmt.Sprintf("not confirmed by any of %d trials (%s)", len(found.Trials), words)
	}
	return fmt.Sprintf("no fault in %d trials (%s)", len(found.Trials), words)
}

// worst returns the indices of the worst trials. A search closes in on its worst case, so it leaves out any
// trial that is close to a worse one in every parameter.
func worst(found validate.Findings, ranges map[string]validate.Range) (chosen []int) {
	const most, mostFailures, near = 8, 3, 0.1 // near is a share of a range
	for i := 0; i < len(found.Trials) && len(chosen) < most; i++ {
		t := &found.Trials[i]
		if i > 0 && i >= found.Faults && !t.Verdict.Judged() {
			break
		}
		if t.Verdict == validate.Failed && len(chosen) == mostFailures { // they come first, and would hide the gaps
			continue
		}
		if !slices.ContainsFunc(chosen, func(k int) bool {
			for name, span := range ranges {
				if apart := share(span, t.Params[name]) - share(span, found.Trials[k].Params[name]); max(apart, -apart) > near {
					return false
				}
			}
			return true
		}) {
			chosen = append(chosen, i)
		}
	}
	return chosen
}

func withError(r solvers.Result) string {
	switch {
	case r.Status == solvers.Failed:
		return ""
	case r.Error == 0:
		return fmt.Sprintf("%.7g", r.Price)
	}
	return fmt.Sprintf("%.7g ± %.1e", r.Price, r.Error)
}

func figure(x float64) string { return fmt.Sprintf("%.2e", x) }

func percent(share float64) string { return strconv.FormatFloat(100*share, 'g', 3, 64) + "%" }
