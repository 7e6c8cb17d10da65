package bookfile

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// parser turns one record into a Row. It keeps the first failure and carries on
// with zeros, so its methods return no errors.
type parser struct {
	Row
	reader *Reader
	record *record
	cells  [maxColumns]sheet.Cell
	style  text.Style // with the row's valuation date
	inCoin bool       // the row's quotes are in units of the underlying
}

func (p *parser) place() string {
	switch line := p.record.Line; {
	case line == 0:
		return fmt.Sprintf("row %d", p.Index)
	case p.reader.file.Separator == 0:
		return fmt.Sprintf("row %d (sheet row %d)", p.Index, line)
	default:
		return fmt.Sprintf("row %d (line %d)", p.Index, line)
	}
}

// failRow fails the row for a cause that lies in no one column.
func (p *parser) failRow(err error) {
	if p.Err == nil && err != nil {
		p.Err = fmt.Errorf("%s: %w", p.place(), err)
	}
}

func (p *parser) fail(c column, err error) {
	if p.Err == nil && err != nil {
		p.Err = fmt.Errorf("%s, column %s: %w", p.place(), p.name(c), err)
	}
}

func (p *parser) failf(c column, format string, args ...any) { p.fail(c, fmt.Errorf(format, args...)) }

func (p *parser) name(c column) string {
	if p.reader.set.has(c) {
		return columns[c].name + " (from --set)"
	}
	return p.record.header.name(c)
}

// gather finds each column's cell, and empties those that say they are empty.
func (p *parser) gather() {
	for c := range column(len(columns)) {
		cell := p.record.At(p.record.header.index[c])
		if i := p.reader.set.of[c]; i > 0 {
			cell.Text, cell.Kind = p.Set[i-1], sheet.Machine
		}
		if p.reader.set.elsewhere[c] {
			cell.Text = ""
		}
		if c != colID && cell.Text != "" && placeholder(c, cell.Text) {
			cell.Text = ""
		}
		p.cells[c] = cell
	}
	p.unpack()
}

// placeholder reports whether s says that a term does not apply. Every contract
// has an exercise style and a yield, so there "n/a" means unknown.
func placeholder(c column, s string) bool {
	if c.identifies() {
		return isMissing(s)
	}
	if columns[c].required && c != colVol || len(s) > len("none") || '0' <= s[0] && s[0] <= '9' {
		return false
	}
	switch strings.ToLower(text.Plain(s)) {
	case "-", "--", "none":
		return c != colExercise
	case "n/a", "na", "null":
		return c != colExercise && c != colYield
	}
	return false
}

func (p *parser) given(c column) bool { return p.cells[c].Text != "" }

// present reports whether a cell has a value, and fails the row if it must.
func (p *parser) present(c column) bool {
	if !p.given(c) && columns[c].required && !p.reader.set.elsewhere[c] {
		p.failf(c, "a value is required")
	}
	return p.given(c)
}

// word returns the meaning of a cell among the keys of known.
func word[T any](p *parser, c column, known map[string]T, choices string) T {
	meaning, ok := known[p.cells[c].Text]
	if !ok && p.present(c) {
		if meaning, ok = known[text.Key(p.cells[c].Text)]; !ok {
			p.failf(c, "must be %s, not %s", choices, text.Quote(p.cells[c].Text))
		}
	}
	return meaning
}

// read applies parse to s, a cell or part of one. If s alone is ambiguous, it
// tries again in the style that the row, or else the file, shows.
func (p *parser) read(c column, s string, parse func(string, text.Style) (float64, error)) float64 {
	style := p.style
	if p.cells[c].Kind != sheet.Typed {
		style.Mark = text.Point
	}
	x, err := parse(s, style)
	if err == nil {
		return x
	}
	if errors.Is(err, text.ErrWhichMark) {
		style.Mark = p.markFor(s)
		x, err = parse(s, style)
	} else if errors.Is(err, text.ErrWhichOrder) {
		style.Order = p.reader.surveyed().order(s)
		x, err = parse(s, style)
	}
	p.fail(c, advised(s, err))
	return x
}

// advised adds to an error the way to settle it.
func advised(s string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, text.ErrWhichMark):
		return fmt.Errorf("%s is ambiguous: %w; give --decimal point or --decimal comma", text.Quote(s), err)
	case errors.Is(err, text.ErrWhichOrder):
		return fmt.Errorf("%s is ambiguous: %w; write it as YYYY-MM-DD, or give --date-order dmy or mdy", text.Quote(s), err)
	case errors.Is(err, text.ErrNoToday):
		return fmt.Errorf("%s: %w; give --today or a valuation_date column", text.Quote(s), err)
	}
	return err
}

// markFor returns the decimal mark of a number that does not show its own.
func (p *parser) markFor(s string) text.Mark {
	shown := p.record.marks()
	if shown == (marks{}) {
		shown = p.reader.surveyed().marks
	}
	separator := p.reader.file.Separator
	if shown == (marks{}) && separator != ';' && separator != '\t' && !strings.Contains(s, ",") {
		return text.Point
	}
	return shown.only()
}

// withUnit returns a cell's text, with its header's unit if it is a bare number.
func (p *parser) withUnit(c column) string {
	cell, suffix := p.cells[c], p.record.header.suffix[c]
	if suffix == "" && columns[c].holds == period {
		return cell.Dated()
	}
	if suffix == "" || cell.Kind == sheet.Fraction || p.reader.set.has(c) || !isBare(cell.Text) {
		return cell.Text
	}
	return cell.Text + suffix
}

// isBare reports whether s is a number with no unit.
func isBare(s string) bool {
	_, err := text.Number(s, text.AnyMark)
	return err == nil || errors.Is(err, text.ErrWhichMark)
}

// refuseBareDays fails a time that looks like a count of days and that, read as
// years, would lie beyond expiry and so drop out of the price.
func (p *parser) refuseBareDays(c column, s string, expiry float64) {
	const fewestDays = 5
	if n, err := strconv.Atoi(strings.TrimSuffix(s, ".0")); err == nil && n >= fewestDays && n <= text.BareYears && float64(n) > expiry {
		p.failf(c, "%d with no unit is ambiguous, since as years it is past expiry: write %[1]dd for days or %[1]dy for years", n)
	}
}

func parseNumber(s string, style text.Style) (float64, error) { return text.Number(s, style.Mark) }

func parseTime(s string, style text.Style) (float64, error) { return style.Time(s) }

// parseAnyTime is parseTime, but gives a negative time for a date that is past.
func parseAnyTime(s string, style text.Style) (float64, error) {
	years, err := style.Time(s)
	if past, ok := errors.AsType[text.PastError](err); ok {
		return past.Years, nil
	}
	return years, err
}

// isPastDate reports whether a time that is not after today was written as a date. It is then
// dropped, and the user is told.
func (p *parser) isPastDate(s string) bool {
	_, err := text.Date(s, text.AnyOrder)
	dated := (err == nil || errors.Is(err, text.ErrWhichOrder)) && s != "0"
	if dated {
		p.reader.tell("past", p.place()+": "+read.PastNotice)
	}
	return dated
}

// number reads an amount; an empty cell is 0.
func (p *parser) number(c column) float64 {
	if !p.present(c) {
		return 0
	}
	if p.cells[c].Kind == sheet.Fraction {
		p.failf(c, "must be an amount, but the cell is formatted as a percent")
	}
	return p.read(c, p.cells[c].Text, parseNumber)
}

// ratio reads a rate or a volatility, which needs a percent sign from limit up.
func (p *parser) ratio(c column, limit float64) float64 {
	if !p.present(c) {
		return 0
	}
	stated := p.cells[c].Kind == sheet.Fraction
	return p.read(c, p.withUnit(c), func(s string, style text.Style) (float64, error) {
		x, unit, err := text.Fraction(s, style.Mark)
		if err == nil && !unit && !stated {
			return p.inColumnsUnit(c, x, limit)
		}
		return x, err
	})
}

// inColumnsUnit reads a bare rate or volatility by the company that it keeps.
func (p *parser) inColumnsUnit(c column, x, limit float64) (float64, error) {
	const greatestVol = 10
	implied := c == colVol && p.record.header.titles[c].implied()
	if !implied && x < limit/3 || p.reader.set.has(c) || p.reader.survey.sizesOf(c) == nil {
		return x, text.CheckBare(x, limit)
	}
	switch s := p.reader.surveyed().sizesOf(c); {
	case s.percents > s.fractions && implied && (s.fractions+s.percents > 1 || x >= greatestVol):
		p.reader.tell("percents", "the values of "+text.Quote(p.name(c))+" are read as percents; --column chooses")
		return x / 100, nil
	case s.percents > s.fractions && x < limit:
		return x, fmt.Errorf("%v is ambiguous among values that look like percents: give %s", x, flag("column", columns[c].name+"="+p.name(c)+"/100"))
	case s.fractions > s.percents && c == colVol && x < greatestVol:
		return x, nil
	}
	return x, text.CheckBare(x, limit)
}

// time reads years from today.
func (p *parser) time(c column) float64 {
	if !p.present(c) {
		return 0
	}
	return p.notNegative(c, p.read(c, p.withUnit(c), parseTime))
}

func (p *parser) notNegative(c column, x float64) float64 {
	if x < 0 {
		p.failf(c, "must not be negative, not %v", x)
	}
	return x
}

func (p *parser) positive(c column, x float64) float64 {
	if x <= 0 {
		p.failf(c, "must be positive, not %v", x)
	}
	return x
}

// readToday takes the row's valuation date, or else the reader's.
func (p *parser) readToday() {
	if p.style = p.reader.options.Style; !p.given(colValuationDate) {
		return
	}
	stated := p.style.Today
	p.read(colValuationDate, p.cells[colValuationDate].Dated(), func(s string, style text.Style) (_ float64, err error) {
		p.style.Today, err = text.Date(s, style.Order)
		if now := text.ClockOf(s, p.style.Today); now.Known {
			p.style.Now = now
		}
		return 0, err
	})
	if !stated.IsZero() && !stated.Equal(p.style.Today) {
		p.failf(colValuationDate, "%s is not the date of --today, %s; drop --today, or replace the column with --set valuation_date=%[2]s",
			p.style.Today.Format(time.DateOnly), stated.Format(time.DateOnly))
	}
}

// list returns the text of a cell that may be a JSON list.
func (p *parser) list(c column, separator string) string {
	cell := p.cells[c]
	if cell.Kind != sheet.Nested {
		return text.Plain(cell.Text)
	}
	s, ok := sheet.Flattened(cell.Text, separator)
	if !ok {
		p.failf(c, "%s is not a list that this column can hold", text.Quote(cell.Text))
	}
	return s
}

func isZero(s string) bool {
	x, _, err := text.Fraction(s, text.AnyMark)
	return err == nil && x == 0
}
