package scope

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// Limits on one table, well above real use.
const (
	maxKnots  = expression.MaxBreaks
	maxValues = 10_000
)

// table is one of a file's tables, evaluated.
type table struct {
	*expression.Table
	axes   []figures // one for each argument
	values figures
}

// figures are some numbers of a table, and how they were written.
type figures struct {
	numbers   []float64
	units     Unit
	percents  int // how many are lone percents
	ambiguity expression.Ambiguity
}

// CheckTableName refuses a name that a table cannot have, given that [CheckName] allows it. Its error continues
// the sentence "cannot be a table".
func CheckTableName(name string) error {
	for _, call := range []string{"(1)", "(1, 1)"} {
		e, err := expression.Parse(name + call)
		if err == nil {
			if _, ok := e.AsCall(); ok {
				continue
			}
		}
		return errors.New(": this name is already that of a function, or is reserved")
	}
	return nil
}

// CheckTables evaluates every table, so that a mistake is reported even in one that nothing calls.
func (s *Scope) CheckTables() {
	for _, t := range s.Names.Tables {
		s.table(t)
	}
}

// call returns the value of a named table at some arguments, and the table's values as they were written.
func (s *Scope) call(name string, args []*expression.Expr) (*expression.Expr, figures, error) {
	names := s.Names.Tables.Keys()
	s.Budget.Spend(len(names))
	i := term.Find(names, name)
	if i < 0 {
		return nil, figures{}, fmt.Errorf("unknown function %s%s", text.Quote(name), term.DidYouMean(name, append(names, expression.Functions()...)))
	}
	t := s.table(s.Names.Tables[i])
	switch {
	case t == nil:
		return nil, figures{}, fmt.Errorf("the table %s is defined in terms of itself", names[i])
	case s.Err != nil:
		return nil, figures{}, s.Err
	case len(args) != len(t.axes):
		takes := [...]string{1: "one argument", 2: "two arguments, along its rows and its columns"}[len(t.axes)]
		return nil, figures{}, fmt.Errorf("the table %s takes %s, but is given %d", names[i], takes, len(args))
	}
	ambiguity := t.values.ambiguity
	for k, a := range args {
		switch axis := t.axes[k]; {
		case a.TableDepth() >= expression.MaxTableDepth:
			return nil, figures{}, fmt.Errorf("calls of tables are nested deeper than the limit of %d", expression.MaxTableDepth)
		case a.Uses()&SpotAndTime == expression.Time, a.Uses() == 0 && axis.units&(Tenor|Date) != 0: // both are times
		case axis.ambiguity != 0:
			return nil, figures{}, fmt.Errorf("the table %s is not called on a time, so a figure of it such as 3m could be months or millions: write 3mo or 3e6, and a date as 2027-06-18", names[i])
		default:
			ambiguity |= a.Ambiguity()
		}
	}
	return t.Call(ambiguity, args...), t.values, nil
}

// table evaluates a table, once. It returns nil for one that is being evaluated.
func (s *Scope) table(t term.Term) *table {
	if known, begun := s.tables[t.Key]; begun {
		return known
	}
	s.tables[t.Key] = nil
	var own table
	switch fields := term.TableKeys.Fields(&s.Errors, t); {
	case len(fields) == 1 && (fields.Has("steps") || fields.Has("linear")):
		own = s.pointTable(t.Key, fields[0])
	case len(fields) == 3 && len(fields.Only("rows", "columns", "values")) == 3:
		own = s.gridTable(t.Key, fields)
	default:
		s.Failf(t, "a table has either steps, or linear, or all of rows, columns and values")
	}
	s.tables[t.Key] = &own
	return &own
}

// pointTable evaluates the steps or the linear of a named table.
func (s *Scope) pointTable(name string, points term.Term) table {
	var xs, ys []term.Term
	for _, point := range s.items(name, points, "[[1y, 95], [2y, 90]]") {
		x, y := s.Pair(point, "[[1y, 95], [2y, 90]], with an x and a y in each item")
		xs, ys = append(xs, x), append(ys, y)
	}
	x, y := s.knots(xs), s.figures(ys)
	if points.Key == "steps" {
		return table{expression.Steps(x.numbers, y.numbers), []figures{x}, y}
	}
	return table{expression.Linear(x.numbers, y.numbers), []figures{x}, y}
}

// gridTable evaluates the rows, columns and values of a named table.
func (s *Scope) gridTable(name string, fields term.Fields) table {
	rows := s.knots(s.items(name, fields.Only("rows")[0], "[0, 1y, 2y]"))
	columns := s.knots(s.items(name, fields.Only("columns")[0], "[80, 100, 120]"))
	const example = "[[1, 2], [3, 4]], with a list for each row"
	values, height, width := fields.Only("values")[0], len(rows.numbers), len(columns.numbers)
	var cells []term.Term
	for _, row := range s.items(name, values, example) {
		if cells = append(cells, s.items(name, row, example)...); len(row.Items) != width {
			s.Failf(row, "each row of %s must have one value for each of its %d columns, not %d", name, width, len(row.Items))
		}
	}
	switch {
	case len(values.Items) != height:
		s.Failf(values, "%s must have one list for each of its %d rows, not %d", name, height, len(values.Items))
	case len(cells) > maxValues:
		s.Failf(values, "%s has %d, which is over the limit of %d", name, len(cells), maxValues)
	}
	y := s.figures(cells)
	return table{expression.Bilinear(rows.numbers, columns.numbers, y.numbers), []figures{rows, columns}, y}
}

// items returns those of a list in a named table, which must have some, but not too many. It names them after the table and the list.
func (s *Scope) items(name string, t term.Term, example string) []term.Term {
	if !strings.HasPrefix(t.Key, name+".") {
		t.Key = name + "." + t.Key
	}
	switch {
	case t.Form != term.List:
		s.Failf(t, "must be a list such as %s", example)
	case len(t.Items) == 0:
		s.Failf(t, "the list is empty")
	case len(t.Items) > maxKnots:
		s.Failf(t, "%d is over the limit of %d", len(t.Items), maxKnots)
	}
	return renamed(t).Items
}

// renamed returns a list whose items, at any depth, have its key.
func renamed(t term.Term) term.Term {
	t.Items = slices.Clone(t.Items)
	for i := range t.Items {
		t.Items[i].Key = t.Key
		t.Items[i] = renamed(t.Items[i])
	}
	return t
}

func (s *Scope) figures(terms []term.Term) (f figures) {
	for _, t := range terms {
		q := s.Quantity(t, 0)
		f.numbers, f.units, f.ambiguity = append(f.numbers, q.At(0, 0)), f.units|q.Units, f.ambiguity|q.Ambiguity()
		if q.Unit == Percent {
			f.percents++
		}
	}
	return f
}

// knots evaluates figures that must ascend by more than rounding.
func (s *Scope) knots(terms []term.Term) figures {
	const rounding = 1e-12
	f := s.figures(terms)
	for i := 1; i < len(terms); i++ {
		if x := f.numbers[i-1]; !(f.numbers[i]-x > rounding*math.Abs(x)) {
			s.Failf(terms[i], "must ascend, but %s comes after %s", text.Quote(terms[i].Text), text.Quote(terms[i-1].Text))
		}
	}
	return f
}

// tableFingerprint returns the numbers of the table that a name stands for, or "" if there is none.
func (s *Scope) tableFingerprint(name string) string {
	i := term.Find(s.Names.Tables.Keys(), name)
	if i < 0 {
		return ""
	}
	t := cmp.Or(s.table(s.Names.Tables[i]), new(table))
	return fmt.Sprint(t.axes, t.values)
}
