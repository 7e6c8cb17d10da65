package clausefile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/time/calendar"
)

// unit is a set of the ways in which figures were written.
type unit uint8

const (
	percent unit = 1 << iota
	tenor
	date
	business // days
)

// quantity is an expression with the units that its text showed.
type quantity struct {
	*expression.Expr
	// whole is the unit of a lone figure; within, of all the figures together.
	whole, within unit
	// doubted is the latest time among the dates that may be arithmetic, or infinite if
	// one of them is past, or not written as 2027-10-15.
	doubted float64
	// zone is that of a lone date.
	zone zone
}

func figure(x float64, u unit) quantity {
	return quantity{Expr: expression.Number(x), whole: u, within: u}
}

// reader holds what the rows of a file share.
type reader struct {
	terms    *Terms
	style    text.Style
	parsed   map[string]quantity
	budget   expression.Budget
	calendar *calendar.Calendar // nil if the file has none
	surroundings
	lastVol compiledVol
}

func newReader(f File, style text.Style) (*reader, error) {
	r := &reader{terms: &f.terms, style: text.Style{Order: cmp.Or(style.Order, f.order), Today: style.Today, Now: style.Now}, parsed: map[string]quantity{}, budget: maxWork}
	if t, ok := r.terms.Contract.Get("valuation_date"); ok {
		var err error
		if r.style.Today, err = text.Date(t.Text, r.style.Order); err != nil {
			return nil, t.errorf("%w", withRemedy(err))
		}
		if !style.Today.IsZero() && !style.Today.Equal(r.style.Today) {
			return nil, t.errorf("%s is not the date of --today, %s: drop one of them",
				r.style.Today.Format(time.DateOnly), style.Today.Format(time.DateOnly))
		}
		r.style.Now = cmp.Or(style.Now, text.ClockOf(t.Text, r.style.Today))
	}
	return r, r.readCalendar()
}

func withRemedy(err error) error {
	switch {
	case errors.Is(err, text.ErrWhichOrder):
		return fmt.Errorf("%w: write dates as 2027-06-18", err)
	case errors.Is(err, text.ErrNoToday):
		return fmt.Errorf("%w: add valuation_date to the file, or pass --today", err)
	}
	return err
}

// parse reads a figure or an expression, whose names are not yet bound.
func (r *reader) parse(source string) (quantity, error) {
	if q, ok := r.parsed[source]; ok {
		return q, nil
	}
	if len(source) > maxExpression {
		return quantity{}, fmt.Errorf("the expression is over the limit of %d bytes", maxExpression)
	}
	plain := text.Plain(source)
	q, ok, err := r.figure(plain)
	if !ok {
		q, err = r.formula(plain)
	}
	if errors.Is(err, text.ErrWhichMark) {
		err = fmt.Errorf("%w: write 1200 or 1.2", err)
	}
	if err != nil {
		return q, fmt.Errorf("%s: %w", text.Quote(source), err)
	}
	r.parsed[source] = q
	return q, nil
}

// figure reads a lone number, percent, tenor or date, and reports whether s has
// the form of one.
func (r *reader) figure(s string) (quantity, bool, error) {
	if q, ok, err := r.amount(s); ok {
		return q, true, err
	}
	if notANumber.MatchString(s) {
		return quantity{}, true, errors.New("must be a finite number")
	}
	if _, err := text.Date(s, r.style.Order); err != nil && !errors.Is(err, text.ErrWhichOrder) || isArithmetic(s) {
		return quantity{}, false, nil
	}
	q, err := r.date(s)
	if isoDate.MatchString(s) { // on its own, it is surely a date
		q = quantity{Expr: expression.Number(q.At(0, 0)), whole: date, within: date, zone: q.zone}
	}
	return q, true, err
}

// arithmeticRemedy ends a message about a date that may not be one.
const arithmeticRemedy = "if it is arithmetic, put spaces around its signs"

func (r *reader) date(s string) (quantity, error) {
	years, err := r.style.Time(s)
	if past, ok := errors.AsType[text.PastError](err); ok {
		years, err = past.Years, nil
	}
	if r.notify != nil && !r.style.Now.Known && err == nil && strings.Contains(s, ":") {
		r.notify("a time of day counts only if the valuation date has one too, so it is ignored")
	}
	q := figure(years, date)
	if q.zone = zone(r.style.ZoneAhead(s)); !mayBeArithmetic(s) {
		return q, withRemedy(err)
	}
	if err != nil {
		return q, fmt.Errorf("%w; %s", withRemedy(err), arithmeticRemedy)
	}
	q.Expr, q.doubted = expression.Dubious(years, expression.Arithmetic), math.Inf(1)
	if isoDate.MatchString(s) && years >= 0 {
		q.doubted = years
	}
	return q, nil
}

// markOf returns how to read the separators of s. A point alone is a decimal
// point, as everywhere in YAML.
func markOf(s string) text.Mark {
	if strings.Contains(s, ",") {
		return text.AnyMark
	}
	return text.Point
}

var (
	monthsOrMillions = regexp.MustCompile(`^[^\pL]*[mM]$`)

	notANumber = regexp.MustCompile(`(?i)^[-+]?[.#]?(nan|inf|infinity|n/a)$`)
)

// amount is [reader.figure] without dates.
func (r *reader) amount(s string) (quantity, bool, error) {
	if m := businessDays.FindStringSubmatch(s); m != nil {
		q, err := r.businessDays(m[1])
		return q, true, err
	}
	if strings.HasSuffix(s, ")") || strings.HasSuffix(s, "-") {
		return quantity{}, false, nil // not an accountant's minus sign
	}
	switch x, isPercent, err := text.Fraction(s, markOf(s)); {
	case isPercent && err == nil:
		return figure(x, percent), true, nil
	case err == nil || errors.Is(err, text.ErrWhichMark):
		return figure(x, 0), true, err
	}
	if strings.ContainsAny(s, "+-*/^(<>=?") {
		return quantity{}, false, nil // arithmetic that ends in a tenor
	}
	years, ok, err := text.Tenor(s, markOf(s))
	q := figure(years, tenor)
	if monthsOrMillions.MatchString(s) {
		q.Expr = expression.Dubious(years, expression.Millions)
	}
	return q, ok, err
}

// token matches, in this order, a name, a date with any time of day, and a number with any unit.
var token = regexp.MustCompile(`([\pL_][\pL\pN_]*)` +
	`|((?:19|20)\d\d-\d\d?-\d\d?(?:[ T]\d\d?:\d\d(?::\d\d)?)?\b|(?:19|20)\d\d/\d\d?/\d\d?\b|` +
	`\d\d?(?:/\d\d?/|\.\d\d?\.|-\d\d?-|[/.-]\pL{3}[/.-])(?:19|20)\d\d\b)` +
	`|[\d.][\d._]*(?:[eE][-+]?\d+)?(%[\pL\pN.]*|\pL[\pL\pN]*)?`)

// formula reads an expression, once its percents, tenors and dates have been
// rewritten as plain numbers.
func (r *reader) formula(s string) (quantity, error) {
	var q quantity
	var first error
	s = strings.NewReplacer("×", "*", "·", "*", "≤", "<=", "≥", ">=").Replace(s)
	if strings.Contains(s, "//") || strings.Contains(s, "/*") {
		return q, errors.New("// and /* are not operators; a comment begins with #")
	}
	s = token.ReplaceAllStringFunc(s, func(word string) string {
		figure, err := r.word(word)
		if first = cmp.Or(first, err); figure.Expr == nil {
			return keyword(word)
		}
		q.within, q.doubted = q.within|figure.within, max(q.doubted, figure.doubted)
		return figure.Literal()
	})
	if first != nil {
		return q, first
	}
	var err error
	q.Expr, err = expression.Parse(s)
	if name, ok := errors.AsType[expression.UnknownFunctionError](err); ok {
		err = fmt.Errorf("%w%s", err, didYouMean(string(name), expression.Functions()))
	}
	return q, err
}

// keyword returns an operator that is a word in lower case, and any other word as it is.
func keyword(word string) string {
	if lower := strings.ToLower(word); slices.Contains([]string{"and", "or", "not", "if", "else"}, lower) {
		return lower
	}
	return word
}

// word reads a token that is a percent, a tenor or a date. For any other, the quantity
// has no expression.
func (r *reader) word(word string) (quantity, error) {
	parts := token.FindStringSubmatch(word)
	switch isDate, suffix := parts[2] != "", parts[3]; {
	case isDate:
		return r.date(word)
	case suffix == "":
		return quantity{}, nil
	case suffix[0] == '%' && suffix != "%":
		return quantity{}, errors.New("% marks a percentage, as in 30% * K; there is no remainder operator")
	}
	q, ok, err := r.amount(word)
	if !ok {
		return q, fmt.Errorf("%s is not a number, a percent or a tenor; a product needs a *", text.Quote(word))
	}
	return q, err
}

// checkName returns the end of a message, if a param, a variable or a schedule cannot have a name.
func checkName(name string) error {
	if name == "S" || name == "t" {
		return errors.New(", since S is the spot and t the time")
	}
	if q, err := new(reader).formula(name); err == nil {
		if parsed, ok := q.AsName(); ok && parsed == name {
			return nil
		}
	}
	return errors.New(": a name has letters, digits and _, begins with a letter, and is not a word such as in or not")
}
