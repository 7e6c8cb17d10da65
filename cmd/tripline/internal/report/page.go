package report

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"strings"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/internal/progress"
	"github.com/tripline-quant/tripline/internal/read/source"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// Page is the content of a report. One row gives the page of a contract, and several give the page of a book.
type Page struct {
	figure.Source
	// Checks has a comparison for each row.
	Checks []validate.Comparison
	// Summary is the outcome of the checks, a sentence a line, and NeedsAttention says that
	// some row failed, was inexact or disagreed.
	Summary        []string
	NeedsAttention bool
	// Inputs has each file that was read and each flag that matters, and Notices what the readers said of them.
	Inputs  []source.Input
	Notices []string
	// Record has the facts of the run that the checks do not show, such as the version.
	Record []Fact
	// Budget is that of a contract's page. If it is nil, the page has the usual one.
	Budget *Budget
}

// Fact is a name and its value.
type Fact struct{ Name, Value string }

//go:embed page.html style.css
var files embed.FS

// Write draws the pictures and writes the page.
func (p Page) Write(ctx context.Context, w io.Writer) error {
	v := struct {
		Page
		Title    string
		Contract *contractView
		Book     *bookView
		Models   []*modelView
		Common   []string
		Resolved []Fact
	}{Page: p, Title: p.Name}
	v.Models, v.Common = p.models()
	if len(p.Rows) == 1 {
		if p.Budget == nil {
			p.Budget = NewBudget(ctx, p.Rows[0], 1, p.Settings)
		}
		if v.Contract = p.contract(ctx); p.Terms == nil || p.Swept() {
			v.Title += ": " + p.Rows[0].ID
		}
		v.Resolved = append(p.settings(v.Contract.runs...), Fact{"budget", figure.Number(p.Budget.scale)})
	} else {
		v.Book, v.Resolved = p.book(ctx), p.settings()
	}
	v.Resolved = append(v.Resolved, p.Record...)
	layout, err := template.New("page.html").Funcs(template.FuncMap{
		"text":  output.Printable,
		"price": price,
		"error": func(x float64) string { return fmt.Sprintf("%.1e", x) },
		"when":  func(t float64) string { return figure.When(p.Rows[0], t) },
		"gap":   func(x float64) string { return fmt.Sprintf("%+.1e", x) },
		"asRun": asRun,
		"known": func(x float64) bool { return x-x == 0 },
	}).ParseFS(files, "*")
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return err
	}
	var page strings.Builder
	if err := layout.Execute(&page, v); err != nil {
		return err
	}
	_, err = io.WriteString(w, page.String())
	return err
}

// price formats a price to six decimals, or in scientific notation if it is small.
func price(x float64) string {
	if x != 0 && math.Abs(x) < 0.01 {
		return fmt.Sprintf("%.5e", x)
	}
	return fmt.Sprintf("%.6f", x)
}

// figureView is a picture on the page. If there is none, Absent says why.
type figureView struct {
	Name, Caption, Absent string
	SVG                   template.HTML
}

func newFigure(name, caption string, p picture.Picture, err error) figureView {
	var svg []byte
	if err == nil {
		svg, err = picture.SVG(p)
	}
	if err != nil {
		return figureView{Name: name, Absent: cause(err)}
	}
	return figureView{Name: name, Caption: caption, SVG: template.HTML(svg)} // its text is escaped
}

// cause returns an error's text without the prefix "method does not apply", which the page already says.
func cause(err error) string {
	return strings.Replace(err.Error(), solvers.ErrNotApplicable.Error()+": ", "", 1)
}

// draw draws one kind of figure, and adds to its caption what was left out.
func (p Page) draw(ctx context.Context, rows figure.Source, kind, caption string) figureView {
	defer progress.Of(ctx).Task().Show(kind+" plot", 0, 0).End()
	r, part := figure.Request{Source: rows}, "The "+kind+" plot"
	if p.Budget != nil {
		r.Budget = p.Budget.of(kind)
	}
	d, err := figure.Named(kind).Draw(ctx, r)
	if err != nil {
		err = p.Budget.explained(part, err)
	}
	for _, c := range d.Cuts {
		caption += " " + p.Budget.note(part, c)
	}
	if len(d.Faults) > 0 {
		caption += " " + d.Faults[0].Error() + "."
	}
	if d.Undrawn > 0 {
		caption += fmt.Sprintf(" There is no room for %d more rows.", d.Undrawn)
	}
	return newFigure(kind, caption, d.Picture, err)
}

// line is a check as a line of a table.
type line struct {
	validate.Check
	// Row is the place of the check's row on the page, from 1, and ID its name.
	Row int
	ID  string
}

// Priced reports whether there is a price to show.
func (l line) Priced() bool { return l.Status != solvers.Failed }

// Remark returns the reason for the verdict, and the method's message.
func (l line) Remark() string {
	if l.Verdict == validate.NotApplicable {
		l.Message = cause(l.Err)
	}
	return text.Join("; ", l.Reason, l.Message)
}

// Tone returns the CSS class that colours the verdict.
func (l line) Tone() string {
	switch {
	case l.Verdict.Conflicts() || l.Verdict == validate.Failed:
		return "bad"
	case l.Verdict == validate.Agrees || l.Verdict == validate.BoundHolds:
		return "good"
	case l.Verdict == validate.NotApplicable:
		return "quiet"
	}
	return "plain"
}

func (p Page) lines(row int) []line {
	lines := list.Map(p.Checks[row], func(c validate.Check) line { return line{c, row + 1, p.Rows[row].ID} })
	if nearest := p.Checks[row].Nearest(); nearest != nil {
		for _, c := range nearest.Checks {
			c.Method += " (nearest contract)"
			lines = append(lines, line{c, row + 1, p.Rows[row].ID})
		}
	}
	return lines
}
