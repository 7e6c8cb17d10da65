package scope

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/time/calendar"
)

// Unit is a set of the ways in which figures were written.
type Unit uint8

// The units.
const (
	Percent Unit = 1 << iota
	Tenor
	Date
	businessDay
)

// Quantity is an expression with the units that its text showed.
type Quantity struct {
	*expression.Expr
	// Unit is set only if the text is a single figure. Units is the union of the units of all its figures.
	Unit, Units Unit
	// Zone is how far a lone date's time zone is ahead of the valuation's, in years.
	Zone float64
	// ambiguous is the latest time among the dates that could also be arithmetic. It is infinite
	// if one of them is past, or is not written as 2027-10-15.
	ambiguous float64
}

func figure(x float64, u Unit) Quantity {
	return Quantity{Expr: expression.Number(x), Unit: u, Units: u}
}

// Context is what all the rows of a file share.
type Context struct {
	// Style settles the file's dates. Its Mark is used only for a table of quotes.
	Style    text.Style
	Calendar *calendar.Calendar // nil if the file has none
	// Notify, if not nil, is told what the user should know, perhaps more than once.
	Notify func(notice string)
	Budget *expression.Budget
}

// Parser reads figures and expressions, and caches them for all the rows of a file.
type Parser struct {
	context Context
	parsed  map[string]Quantity
}

// NewParser returns a parser with a full budget of work.
func NewParser(style text.Style, c *calendar.Calendar, notify func(string)) *Parser {
	return &Parser{Context{style, c, notify, new(expression.Budget(maxWork))}, map[string]Quantity{}}
}

// From returns a parser that counts times from another date, and shares the budget.
func (p *Parser) From(style text.Style) *Parser {
	other := &Parser{p.context, map[string]Quantity{}}
	other.context.Style = style
	return other
}

// parse reads a figure or an expression, whose names are not yet bound.
func (p *Parser) parse(source string) (Quantity, error) {
	if q, ok := p.parsed[source]; ok {
		return q, nil
	}
	if len(source) > term.MaxExpression {
		return Quantity{}, fmt.Errorf("the expression is over the limit of %d bytes", term.MaxExpression)
	}
	plain := text.Plain(source)
	q, ok, err := p.figure(plain)
	if !ok {
		q, err = p.formula(plain)
	}
	if errors.Is(err, text.ErrWhichMark) {
		err = fmt.Errorf("%w: write 1200 or 1.2", err)
	}
	if err != nil {
		return q, fmt.Errorf("%s: %w", text.Quote(source), err)
	}
	p.parsed[source] = q
	return q, nil
}

// figure reads a lone number, percent, tenor or date, and reports whether s has
// the form of one.
func (p *Parser) figure(s string) (Quantity, bool, error) {
	if q, ok, err := p.undated(s); ok {
		return q, true, err
	}
	if notANumber.MatchString(s) {
		return Quantity{}, true, errors.New("must be a finite number")
	}
	if _, err := text.Date(s, p.context.Style.Order); err != nil && !errors.Is(err, text.ErrWhichOrder) || isArithmetic(s) {
		return Quantity{}, false, nil
	}
	q, err := p.date(s)
	if isoDate.MatchString(s) { // on its own, it is surely a date
		q = Quantity{Expr: expression.Number(q.At(0, 0)), Unit: Date, Units: Date, Zone: q.Zone}
	}
	return q, true, err
}

// arithmeticRemedy ends a message about a date that may not be one.
const arithmeticRemedy = "if it is arithmetic, put spaces around its signs"

func (p *Parser) date(s string) (Quantity, error) {
	style := p.context.Style
	style.Mark = text.AnyMark
	years, err := style.SignedTime(s)
	if p.context.Notify != nil && !style.Now.Known && err == nil && strings.Contains(s, ":") {
		p.context.Notify("a time of day counts only if the valuation date has one too, so it is ignored")
	}
	q := figure(years, Date)
	if q.Zone = style.ZoneAhead(s); !mayBeArithmetic(s) {
		return q, WithRemedy(err)
	}
	if err != nil {
		return q, fmt.Errorf("%w; %s", WithRemedy(err), arithmeticRemedy)
	}
	q.Expr, q.ambiguous = expression.Ambiguous(years, expression.Arithmetic), math.Inf(1)
	if isoDate.MatchString(s) && years >= 0 {
		q.ambiguous = years
	}
	return q, nil
}

// MarkOf returns how to read the separators of s. A point alone is a decimal
// point, as everywhere in YAML.
func MarkOf(s string) text.Mark {
	if strings.Contains(s, ",") {
		return text.AnyMark
	}
	return text.Point
}

var (
	monthsOrMillions = regexp.MustCompile(`^[^\pL]*[mM]$`)
	businessDays     = regexp.MustCompile(`(?i)^(\d{1,5}) ?bd$`)
	notANumber       = regexp.MustCompile(`(?i)^[-+]?[.#]?(nan|inf|infinity|n/a)$`)
)

// undated is [Parser.figure] for all but dates.
func (p *Parser) undated(s string) (Quantity, bool, error) {
	if m := businessDays.FindStringSubmatch(s); m != nil {
		c := p.context
		if c.Calendar == nil {
			return Quantity{}, true, errors.New("business days need a calendar, such as calendar: nyse")
		}
		n, _ := strconv.Atoi(m[1]) // it is at most five digits
		c.Budget.Spend(BindCost * n)
		return figure(TimeOf(c.Calendar.Add(c.Style.Today, n), c.Style.Today), Tenor|businessDay), true, nil
	}
	if strings.HasSuffix(s, ")") || strings.HasSuffix(s, "-") {
		return Quantity{}, false, nil // a book reads (5) and 5- as negative, but here they are arithmetic
	}
	switch x, isPercent, err := text.Fraction(s, MarkOf(s)); {
	case isPercent && err == nil:
		return figure(x, Percent), true, nil
	case err == nil || errors.Is(err, text.ErrWhichMark):
		return figure(x, 0), true, err
	}
	if strings.ContainsAny(s, "+-*/^(<>=?") {
		return Quantity{}, false, nil // arithmetic that ends in a tenor
	}
	years, ok, err := text.Tenor(s, MarkOf(s))
	q := figure(years, Tenor)
	if monthsOrMillions.MatchString(s) {
		q.Expr = expression.Ambiguous(years, expression.Millions)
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
func (p *Parser) formula(s string) (Quantity, error) {
	var q Quantity
	var first error
	s = strings.NewReplacer("×", "*", "·", "*", "≤", "<=", "≥", ">=").Replace(s)
	if strings.Contains(s, "//") || strings.Contains(s, "/*") {
		return q, errors.New("// and /* are not operators; a comment begins with #")
	}
	s = token.ReplaceAllStringFunc(s, func(word string) string {
		figure, err := p.word(word)
		if first = cmp.Or(first, err); figure.Expr == nil {
			return keyword(word)
		}
		q.Units, q.ambiguous = q.Units|figure.Units, max(q.ambiguous, figure.ambiguous)
		return figure.Literal()
	})
	if first != nil {
		return q, first
	}
	var err error
	q.Expr, err = expression.Parse(s)
	return q, err
}

// keyword puts a word in lower case if it is an operator, such as AND.
func keyword(word string) string {
	if isKeyword(word) {
		return strings.ToLower(word)
	}
	return word
}

func isKeyword(word string) bool {
	return slices.Contains([]string{"and", "or", "not", "if", "else"}, strings.ToLower(word))
}

// word reads a token that is a percent, a tenor or a date. For any other, the quantity
// has no expression.
func (p *Parser) word(word string) (Quantity, error) {
	parts := token.FindStringSubmatch(word)
	switch isDate, suffix := parts[2] != "", parts[3]; {
	case isDate:
		return p.date(word)
	case suffix == "":
		return Quantity{}, nil
	case suffix[0] == '%' && suffix != "%":
		return Quantity{}, errors.New("% marks a percentage, as in 30% * K; there is no remainder operator")
	}
	q, ok, err := p.undated(word)
	if !ok {
		return q, fmt.Errorf("%s is not a number, a percent or a tenor; a product needs a *", text.Quote(word))
	}
	return q, err
}

// Mentions reports whether a term's text has one of some names in it.
func Mentions(t term.Term, names ...string) bool {
	return slices.ContainsFunc(token.FindAllString(t.String(), -1), func(word string) bool { return slices.Contains(names, word) })
}

// CheckName refuses a name that a param, a variable, a schedule or a table cannot have. Its error continues the
// sentence "cannot be a param".
func CheckName(name string) error {
	if name == "S" || name == "t" {
		return errors.New(", since S is the spot and t the time")
	}
	if q, err := NewParser(text.Style{}, nil, nil).formula(name); err == nil {
		if parsed, ok := q.AsName(); ok && parsed == name {
			return nil
		}
	}
	return errors.New(": a name has letters, digits and _, begins with a letter, and is not a word such as in or not")
}
