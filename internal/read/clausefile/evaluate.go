package clausefile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/products"
)

// The cost against the budget, in operations, of reading a term and of binding
// each of its parts.
const (
	termCost = 50
	bindCost = 16
)

// builder evaluates the terms for one row. It keeps the first error, after
// which its methods return harmless values.
type builder struct {
	*reader
	// params holds the params worked out so far, and nil for those under way.
	params       map[string]*quantity
	spot, expiry float64
	// line and compiler are set once spot and expiry are known.
	line timeline.Line
	// moments holds the times read so far, by their number of widths of a date.
	moments   map[int64]float64
	compiler  *expression.Compiler
	schedules map[string]schedule
	// written has the words of each trigger that has been built, by the name of its state.
	written map[string][]Trigger
	// dropped says that something was left out because it is past.
	dropped bool
	err     error
}

func newBuilder(r *reader) *builder {
	return &builder{reader: r, params: map[string]*quantity{}, schedules: map[string]schedule{}}
}

func (b *builder) failf(t Term, format string, args ...any) {
	if b.err == nil {
		b.err = t.errorf(format, args...)
	}
}

func (b *builder) check(t Term, err error) {
	if err != nil {
		b.failf(t, "%w", err)
	}
}

// quantity evaluates a term that may use the given variables.
func (b *builder) quantity(t Term, may expression.Variables) quantity {
	switch {
	case t.form == list || t.form == mapping:
		b.failf(t, "must be one number or expression")
	case t.Text == "":
		b.failf(t, "the value is missing")
	}
	if b.err != nil {
		return figure(0, 0)
	}
	q, err := b.parse(t.Text)
	if err == nil {
		q, err = b.bind(q, may)
	}
	if b.check(t, err); b.err != nil {
		return figure(0, 0)
	}
	if q.Uses() != 0 {
		return q
	}
	if x := q.At(0, 0); math.IsNaN(x) || math.IsInf(x, 0) {
		b.failf(t, "%s gives %v", text.Quote(t.Text), x)
	}
	return q
}

func (b *builder) bind(q quantity, may expression.Variables) (_ quantity, err error) {
	if !b.budget.Spend(termCost + bindCost*q.Size()) {
		return q, expression.ErrBudget
	}
	_, lone := q.AsName()
	q.Expr, err = q.Bind(func(name string) (*expression.Expr, error) {
		meaning, err := b.meaning(name, may)
		if q.within, q.doubted = q.within|meaning.within, max(q.doubted, meaning.doubted); lone {
			q.whole, q.zone = meaning.whole, meaning.zone
		}
		return meaning.Expr, err
	}, func(name string) (*expression.Expr, error) { return b.since(name, may) })
	return q, err
}

// meaning returns what a name stands for. Case matters only where it must: T is
// never t, since it so often means the expiry.
func (b *builder) meaning(name string, may expression.Variables) (quantity, error) {
	params := b.terms.Params
	b.budget.Spend(len(params))
	switch i := params.index(name); {
	case i >= 0:
		return b.param(params[i])
	case b.terms.Variables.index(name) >= 0:
		return variable(expression.Remembered(name), may, "the variable "+name)
	case b.terms.Schedules.index(name) >= 0:
		return quantity{}, fmt.Errorf("%s is a schedule, not a number; since(%[1]s) is the time since its latest date", name)
	case name == "S" || name == "s":
		return variable(expression.TheSpot(), may, "the spot S")
	case name == "t":
		return variable(expression.TheTime(b.line), may, "the time t")
	}
	b.budget.Spend(bindCost * len(params))
	names := params.keys()
	switch i := find(names, name); {
	case i >= 0:
		return b.param(params[i])
	case strings.EqualFold(name, "expiry"):
		expiry, _ := b.terms.Contract.Get("expiry")
		q, err := b.param(expiry)
		if err == nil {
			q.Expr = expression.Number(q.At(0, 0)) // 6m here is surely months
		}
		return q, err
	case name == "T":
		return quantity{}, errors.New(`unknown name "T"; the time is t, and its last value is expiry`)
	case marketSchema().usual(name) == "spot":
		return quantity{}, fmt.Errorf("unknown name %q; the spot is S, and today's value of it can be a param", name)
	}
	return quantity{}, fmt.Errorf("unknown name %s%s", text.Quote(name), didYouMean(name, slices.Concat(names, b.terms.Variables.keys(), b.terms.Schedules.keys(), []string{"S", "t", "expiry"})))
}

func variable(v *expression.Expr, may expression.Variables, called string) (quantity, error) {
	if may&v.Uses() == 0 {
		return quantity{}, fmt.Errorf("cannot depend on %s", called)
	}
	return quantity{Expr: v}, nil
}

func (b *builder) param(t Term) (quantity, error) {
	q, begun := b.params[t.Key]
	switch {
	case !begun:
		b.params[t.Key] = nil
		value := b.quantity(t, 0)
		q, b.params[t.Key] = &value, &value
	case q == nil:
		return quantity{}, fmt.Errorf("%s is defined in terms of itself", t.Key)
	}
	return *q, nil
}

// plain evaluates a term that is not a time, and so cannot be a tenor or a date.
func (b *builder) plain(t Term, may expression.Variables) quantity {
	q := b.quantity(t, may)
	switch {
	case q.whole&date == 0 && q.Doubt()&expression.Arithmetic != 0 && q.doubted > b.expiry:
		b.failf(t, "%s has figures that could be a date, but are not set against t; %s, and else name the date in a param, as 2027-06-18",
			text.Quote(t.Text), arithmeticRemedy)
	case q.Doubt()&expression.Millions != 0:
		b.failf(t, "%s uses a figure such as 3m, which could be months or millions: write 3mo or 3e6", text.Quote(t.Text))
	case q.whole&(tenor|date) != 0:
		b.failf(t, "%s is a tenor or a date, but this is not a time", text.Quote(t.Text))
	}
	return q
}

func (b *builder) number(t Term) float64 { return b.plain(t, 0).At(0, 0) }

// fraction evaluates a rate or a volatility, and refuses one that reaches limit
// today with no percent sign to show that it is meant.
func (b *builder) fraction(t Term, may expression.Variables, limit float64) *expression.Expr {
	q := b.plain(t, may)
	if x := q.At(b.spot, 0); q.within&percent == 0 && !math.IsNaN(x) && !math.IsInf(x, 0) {
		b.check(t, text.CheckBare(x, limit))
	}
	return q.Expr
}

// years evaluates a time, and refuses one over limit that shows no unit.
func (b *builder) years(t Term, limit float64) quantity {
	q := b.quantity(t, 0)
	if x := q.At(0, 0); x > limit && q.within&(tenor|date) == 0 {
		b.failf(t, "%[1]v with no unit is ambiguous: write %[1]vd for days or %[1]vy for years", x)
	}
	return q
}

// time evaluates a moment.
func (b *builder) time(t Term) float64 {
	q := b.years(t, max(text.BareYears, b.expiry))
	if x := q.At(0, 0); x < -b.line.Near && q.within&date == 0 && t.Key != "expiry" {
		b.failf(t, "%v is before today: write a time that has gone by as a date", x)
	}
	return b.moment(q.At(0, 0))
}

// moment returns the time that was first read for the date of x, so that two spellings
// of one instant, such as 0.3 and 3 * 0.1, are one number.
func (b *builder) moment(x float64) float64 {
	if !(b.line.Near > 0 && math.Abs(x) <= 2*b.expiry) {
		return x
	}
	at := int64(math.Round(x / b.line.Near))
	for i := at - 1; i <= at+1; i++ {
		if first, ok := b.moments[i]; ok && b.line.Same(first, x) {
			return first
		}
	}
	b.moments[at] = x
	return x
}

// period evaluates a length of time.
func (b *builder) period(t Term) float64 {
	if n, ok := b.inBusinessDays(t); ok {
		const aYear = 252
		b.tell(t, fmt.Sprintf("as a length of time, %dbd is taken as %[1]d/%d of a year", n, aYear))
		return float64(n) / aYear
	}
	q := b.years(t, max(1, b.expiry))
	if q.whole == date {
		b.failf(t, "must be a length of time, such as 30d, not a date")
	}
	return q.At(0, 0)
}

// whole evaluates a count.
func (b *builder) whole(t Term) int {
	n := b.number(t)
	if whole := math.Round(n); whole < 1 || whole > products.MaxDates || math.Abs(n-whole) > countRounding {
		b.failf(t, "must be a whole number from 1 to %d, not %v", products.MaxDates, n)
		return 1
	}
	return int(math.Round(n))
}

// word returns the one of some words that a term spells.
func (b *builder) word(t Term, words ...string) string {
	i := slices.IndexFunc(words, func(w string) bool { return text.Key(w) == text.Key(t.Text) })
	if i < 0 {
		b.failf(t, "cannot be %s%s", text.Quote(t.String()), didYouMean(t.Text, words))
		return ""
	}
	return words[i]
}

// pair returns the two items of a list.
func (b *builder) pair(t Term, example string) (first, second Term) {
	if t.form != list || len(t.Items) != 2 {
		b.failf(t, "must be like %s", example)
		return t, t
	}
	return t.Items[0], t.Items[1]
}

func (b *builder) compile(t Term, e *expression.Expr, want expression.Range) boundary.Func {
	if b.err != nil {
		return boundary.Func{}
	}
	f, err := b.compiler.Func(e, want)
	b.check(t, err)
	return f
}

// expected evaluates the file's own price and its accuracy.
func (b *builder) expected() (price, accuracy float64, ok bool) {
	expected, ok := b.terms.Contract.Get("expected")
	stated, hasAccuracy := b.terms.Contract.Get("accuracy")
	if !ok {
		if hasAccuracy {
			b.failf(stated, "means nothing without expected")
		}
		return 0, 0, false
	}
	price = b.number(expected)
	if hasAccuracy {
		if accuracy = b.number(stated); accuracy < 0 {
			b.failf(stated, "must not be negative, not %v", accuracy)
		}
		return price, accuracy, true
	}
	if _, err := text.Number(expected.Text, markOf(expected.Text)); err != nil {
		b.failf(expected, "is not a plain number, so it needs an accuracy")
	}
	return price, text.Precision(expected.Text, cmp.Or(markOf(expected.Text), text.Point)), true
}
