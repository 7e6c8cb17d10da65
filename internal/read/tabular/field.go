package tabular

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
)

// Field is a cell with its place. The zero Field is a gap.
type Field struct {
	sheet.Cell
	Line, Column int // from 1; a line of 0 is unknown
	// Name is what messages call its value, and Unit is what its header gives a bare number: see [UnitOf].
	Name, Unit string
}

// FieldOf returns a record's ith cell.
func FieldOf(r *sheet.Record, i int, name, unit string) Field {
	return Field{Cell: r.At(i), Line: r.Line, Column: i + 1, Name: name, Unit: unit}
}

// InUnit gives some fields a unit, in place, and returns them.
func InUnit(fields []Field, unit string) []Field {
	for i := range fields {
		fields[i].Unit = unit
	}
	return fields
}

// Errorf returns an error that begins with the field's place and name. A field with no name adds neither.
func (f Field) Errorf(format string, args ...any) error {
	err := fmt.Errorf(format, args...)
	switch {
	case f.Name == "":
		return err
	case f.Line == 0:
		return fmt.Errorf("%s: %w", f.Name, err)
	}
	return fmt.Errorf("line %d, column %d: %s: %w", f.Line, f.Column, f.Name, err)
}

// IsGap reports whether a cell says that there is no value.
func IsGap(s string) bool {
	return vendors.IsMissing(s) || slices.Contains([]string{"", "na", "nan", "nat", "null", "none", "nd", "nana", "nafieldnotapplicable"}, text.Key(s))
}

// IsFigure reports whether s is a number, a percent, a tenor or a date.
func IsFigure(s string) bool { return IsNumber(s) || IsTime(s) }

// IsNumber reports whether s is a number or a percent.
func IsNumber(s string) bool {
	_, _, err := text.Fraction(s, text.AnyMark)
	return err == nil || errors.Is(err, text.ErrWhichMark)
}

// IsTime reports whether s is a tenor, a month, or a date that cannot also be read as a number.
func IsTime(s string) bool {
	_, isTenor, _ := text.Tenor(s, text.AnyMark)
	_, isNamed := text.NamedTenor(s)
	_, isMonth := text.ContractMonth(s)
	return isTenor || isNamed || isMonth || isDate(s) && !IsNumber(s)
}

func isDate(s string) bool {
	_, err := text.Date(s, text.AnyOrder)
	return err == nil || errors.Is(err, text.ErrWhichOrder)
}

// IsDate reports whether a field is a date, in any form.
func (f Field) IsDate() bool { return isDate(f.Dated()) }

// resolve calls parse with no decimal mark or order of dates. If the field is then ambiguous, it tries again with those that
// its column shows, or else its table, or else the reading's style, or else custom, as in a book.
func (r *Reading) resolve(f Field, parse func(text.Style) error) error {
	if f.Text == "" {
		return f.Errorf("a value is required")
	}
	style := f.Style(text.Style{Today: r.Style.Today, Now: r.Style.Now})
	err := parse(style)
	if errors.Is(err, text.ErrWhichMark) || errors.Is(err, text.ErrWhichOrder) {
		own := r.byColumn[min(f.Column, len(r.byColumn))-1] // the keys of JSON objects may add columns
		style.Mark = cmp.Or(style.Mark, text.Sole(own.Mark), text.Sole(r.shown.Mark), r.Style.Mark)
		style.Order = cmp.Or(text.Sole(own.Order), text.Sole(r.shown.Order), r.Style.Order)
		if r.shown.Mark == text.AnyMark && r.separator != ';' && r.separator != '\t' && !strings.Contains(f.Text, ",") {
			style.Mark = cmp.Or(style.Mark, text.Point)
		}
		if r.shown.Order == text.AnyOrder && strings.Count(f.Text, ".") == 2 {
			style.Order = cmp.Or(style.Order, text.DayFirst)
		}
		err = parse(style)
	}
	if err != nil {
		return f.Errorf("%w", text.Advise(f.Text, err, "add valuation_date to the file that names the table, or pass --today"))
	}
	return nil
}

// Number reads an amount.
func (r *Reading) Number(f Field) (x float64, _ error) {
	if f.Kind == sheet.Fraction {
		return 0, f.Errorf("must be an amount, but the cell is formatted as a percent")
	}
	err := r.resolve(f, func(style text.Style) (err error) {
		x, err = text.Number(f.Text, style.Mark)
		return err
	})
	return x, err
}

// Ratio reads a number or a percent, and reports whether it is bare: neither it nor its header states a unit.
func (r *Reading) Ratio(f Field) (x float64, bare bool, _ error) {
	stated := false
	err := r.resolve(f, func(style text.Style) (err error) {
		x, stated, err = text.Fraction(f.Text, style.Mark)
		if stated = stated || f.Kind == sheet.Fraction; err == nil && !stated && (f.Unit == Percent || f.Unit == BasisPoints) {
			x, stated, err = text.Fraction(f.Text+f.Unit, style.Mark)
		}
		return err
	})
	return x, !stated && f.Unit != Fraction, err
}

// Date reads a date.
func (r *Reading) Date(f Field) (date time.Time, _ error) {
	err := r.resolve(f, func(style text.Style) (err error) {
		date, err = text.Date(f.Dated(), style.Order)
		return err
	})
	return date, err
}
