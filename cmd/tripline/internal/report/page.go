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
	// Record is the settings and the version.
	Record []Fact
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
	}{Page: p, Title: p.Name}
	if len(p.Rows) == 1 {
		if v.Contract = p.contract(ctx); p.Terms == nil || p.Swept() {
			v.Title += ": " + p.Rows[0].ID
		}
	} else {
		v.Book = p.book(ctx)
	}
	layout, err := template.New("page.html").Funcs(template.FuncMap{
		"text":  output.Printable,
		"price": price,
		"error": func(x float64) string { return fmt.Sprintf("%.1e", x) },
		"when":  func(t float64) string { return figure.When(p.Rows[0], t) },
		"gap":   func(x float64) string { return fmt.Sprintf("%+.1e", x) },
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
func draw(ctx context.Context, source figure.Source, kind, caption string) figureView {
	d, err := figure.Named(kind).Draw(ctx, figure.Request{Source: source})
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
	return list.Map(p.Checks[row], func(c validate.Check) line { return line{c, row + 1, p.Rows[row].ID} })
}
