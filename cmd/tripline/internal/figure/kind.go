package figure

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/internal/progress"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
)

// Row is one contract in its market.
type Row = input.Row

// Source is the rows of a file, and how to price them.
type Source struct {
	// Name is the file's name.
	Name string
	Rows []Row
	// Set is the overrides that made the rows.
	Set []read.Override
	// Terms is the text of a clause file. It is nil for a book.
	Terms    *clausefile.Terms
	Settings solvers.Settings
}

// Request is what to draw.
type Request struct {
	Source
	// Chosen says that the user picked the rows, and so wants them drawn together.
	Chosen bool
	// Title, if not empty, replaces the kind's own.
	Title string
	// Spots, if not zero, is the range of spots to show.
	Spots boundary.Interval
	// Quantity is what a sweep shows: one of [Quantities], by default the first.
	Quantity string
	// ToExpiry measures a boundary's time back from expiry.
	ToExpiry bool
	// Budget, unless it is nil, limits the work. There must then be only one row.
	Budget *Budget
}

// Kind is one kind of picture.
type Kind struct {
	Name, Summary string
	// Flags names the plot command's optional flags that apply to the kind.
	Flags []string

	draw drawer
}

type drawer func(context.Context, *job) (picture.Picture, error)

// Kinds returns every kind.
func Kinds() []Kind {
	meshAnd := func(flags ...string) []string { return append(flags, "tol", "steps", "nodes") }
	return []Kind{
		{"value", "today's value against spot", meshAnd("method", "spots"), drawValue},
		{"greeks", "delta, gamma, theta, vega and rho against spot", meshAnd("method", "spots"), drawGreeks},
		{"boundary", "exercise regions and barriers over time", meshAnd("spots", "to-expiry"), drawBoundary},
		{"variance", "the exercise boundary against Heston's variance", meshAnd("spots"), firstRow(drawVariance)},
		{"surface", "value over spot and time", meshAnd("spots"), firstRow(drawSurface)},
		{"convergence", "the error of the PDE and the trees against their steps", nil, firstRow(drawConvergence)},
		{"sweep", "the price or a Greek against a --set or --shift sweep", meshAnd("method", "quantity"), drawSweep},
		{"parity", "knock-in plus knock-out less vanilla, against spot", meshAnd("method", "spots"), drawParity},
		{"states", "the contract's states and triggers", nil, firstRow(drawStates)},
		{"explain", "the chance of each event by date, and its share of the price", nil, firstRow(drawExplanation)},
		{"smile", "the fit to implied vols, its residuals, and the local volatility", nil, drawSmile},
		{"vega", "vega by the expiry and the strike of each quote", meshAnd("method"), firstRow(drawVega)},
		{"shifts", "value over a grid of shifts in spot and vol", meshAnd("method"), firstRow(drawShifts)},
		{"reflection", "a plain tree's error beside that of Dai and Kwok's formula on it", nil, firstRow(drawReflection)},
		{"policy", "Jun and Ku's lower bound against the exercise levels tried", nil, firstRow(drawPolicy)},
	}
}

// Named returns the kind with the given name, which must be in [Kinds].
func Named(name string) Kind {
	kinds := Kinds()
	return kinds[slices.IndexFunc(kinds, func(k Kind) bool { return k.Name == name })]
}

// Drawing is a picture and what it leaves out.
type Drawing struct {
	picture.Picture
	// Faults are the rows that failed, or did not reach the tolerance.
	Faults []error
	// Skipped are the rows that the kind does not apply to.
	Skipped []error
	// Undrawn counts the rows that came after the picture was full.
	Undrawn int
	// Cuts are what was coarsened for the budget.
	Cuts []Cut
}

// Draw draws as many rows as the kind applies to and has room for. If it can draw none, the error says why.
func (k Kind) Draw(ctx context.Context, r Request) (Drawing, error) {
	if len(r.Rows) == 0 {
		return Drawing{}, errors.New("there are no rows to draw")
	}
	j := job{Request: r}
	p, err := k.draw(ctx, &j)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return Drawing{}, err
	}
	j.Picture = p
	return j.Drawing, nil
}

// job is a drawing in progress. The last of drawn is the row that is being drawn.
type job struct {
	Request
	Drawing
	drawn []Row
}

// mostLines is how many rows can be told apart by colour and dash.
const mostLines = 14

// eachRow calls draw on the valid rows in order, and stops after the given number of successes. It fails only if there
// is none.
func (j *job) eachRow(ctx context.Context, most int, draw func(Row) error) error {
	task := progress.Of(ctx).Task()
	defer task.End()
	for i, row := range j.Rows {
		if len(j.Rows) > 1 {
			task.Show(fmt.Sprintf("row %d", i+1), 0, 0)
		}
		if len(j.drawn) == most || ctx.Err() != nil {
			j.Undrawn = len(j.Rows) - i
			break
		}
		if row.Err != nil {
			j.Faults = append(j.Faults, row.Err)
			continue
		}
		j.drawn = append(j.drawn, row)
		if err := draw(row); err != nil {
			j.drawn = j.drawn[:len(j.drawn)-1]
			j.leaveOut(row, err)
		}
	}
	return j.nothingDrawn()
}

// firstRow returns a drawer for a picture of one row. It takes the first row for which draw succeeds.
func firstRow(draw func(context.Context, *job, Row) (picture.Picture, error)) drawer {
	return func(ctx context.Context, j *job) (p picture.Picture, _ error) {
		err := j.eachRow(ctx, 1, func(row Row) (err error) {
			p, err = draw(ctx, j, row)
			return err
		})
		return p, err
	}
}

func (j *job) leaveOut(row Row, err error) {
	if len(j.Rows) > 1 {
		err = fmt.Errorf("%s: %w", row.ID, err)
	}
	if errors.Is(err, solvers.ErrNotApplicable) {
		j.Skipped = append(j.Skipped, err)
	} else {
		j.Faults = append(j.Faults, err)
	}
}

func (j *job) nothingDrawn() error {
	switch causes := slices.Concat(j.Faults, j.Skipped); {
	case len(j.drawn) > 0:
		return nil
	case len(causes) == 0:
		return picture.ErrEmpty
	case len(causes) == 1:
		return causes[0]
	default:
		return fmt.Errorf("none of the %d rows can be drawn; the first is %w", len(causes), causes[0])
	}
}

// refusal says why a kind does not apply.
type refusal string

func (r refusal) Error() string { return string(r) }

func (refusal) Is(target error) bool { return target == solvers.ErrNotApplicable }

// heading returns a picture's heading. Its note names the file, the row if only one was drawn, and the overrides that
// all rows share, and ends with the remarks.
func (j *job) heading(title string, remarks ...string) picture.Heading {
	subject := j.Name
	if len(j.drawn) == 1 && (j.Terms == nil || j.Swept()) {
		subject += ": " + j.drawn[0].ID
	}
	for _, o := range j.Set {
		if len(o.Values) == 1 {
			subject += ", " + overridden(o) + "=" + o.Values[0]
		}
	}
	return picture.Heading{Title: cmp.Or(j.Title, title), Note: text.Join("  ·  ", append([]string{subject}, remarks...)...)}
}

// overridden names what an override changes.
func overridden(o read.Override) string {
	if o.Shift {
		return "shift of " + o.Name
	}
	return o.Name
}

// Swept reports whether any override has several values. There must be a row.
func (s Source) Swept() bool { return s.Rows[0].Label != "" }
