package figure

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/scope"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// Number formats a term of a contract to ten digits, which hides rounding noise.
func Number(x float64) string { return strconv.FormatFloat(x, 'g', 10, 64) }

// brief formats a time or a level for a label.
func brief(x float64) string { return strconv.FormatFloat(x, 'g', 6, 64) }

// period formats a length of time in years, or in days if that is a whole number and shorter to write.
func period(years float64) string {
	if days := years * 365; math.Abs(days-math.Round(days)) < 1e-9*days && len(brief(years)) > len(brief(days))+2 {
		return brief(days) + "d"
	}
	return brief(years) + "y"
}

// funcText writes out a constant, an exponential or a call or put payoff. Any other function is f(S) or f(t).
func funcText(f boundary.Func) string {
	if c, ok := f.AsConstant(); ok {
		return Number(c)
	}
	if value, growth, ok := f.AsExponential(); ok {
		return fmt.Sprintf("%s exp(%s t)", Number(value), Number(growth))
	}
	switch slope, knot, ok := f.AsRamp(); {
	case ok && slope == 1:
		return fmt.Sprintf("max(S − %s, 0)", Number(knot))
	case ok && slope == -1:
		return fmt.Sprintf("max(%s − S, 0)", Number(knot))
	case f.VariesInSpace():
		return "f(S)"
	}
	return "f(t)"
}

func isZero(f boundary.Func) bool {
	c, ok := f.AsConstant()
	return ok && c == 0
}

// When formats a time as a date if the row has a valuation date, and otherwise in years.
func When(row Row, t float64) string {
	if row.Today.IsZero() {
		return brief(t)
	}
	return text.Style{Today: row.Today, Now: row.Now}.DateOf(t).Format(time.DateOnly)
}

// moment is [When] for use in a sentence, where a time in years reads "t = 0.5".
func moment(row Row, t float64) string {
	if row.Today.IsZero() {
		return "t = " + brief(t)
	}
	return When(row, t)
}

func onDates(row Row, dates []float64) string {
	if n := len(dates); n > 3 {
		return fmt.Sprintf("on %d dates from %s to %s", n, When(row, dates[0]), When(row, dates[n-1]))
	}
	times := []string{moment(row, dates[0])}
	for _, t := range dates[1:] {
		times = append(times, When(row, t))
	}
	if row.Today.IsZero() {
		return "at " + strings.Join(times, ", ")
	}
	return "on " + strings.Join(times, ", ")
}

// event says what makes a barrier fire, given the text of what it watches, and of its level or intensity.
func event(b *boundary.Barrier, s, level string) string {
	switch b.Kind {
	case boundary.Wait:
		return "after " + period(b.Wait)
	case boundary.Random:
		return "at random, " + level + " times a year"
	case boundary.Always:
		return "at any time"
	case boundary.Date, boundary.Path:
		return ""
	}
	if b.Average > 0 {
		s = "mean " + s + " over " + period(b.Average)
	}
	s += map[boundary.Kind]string{boundary.Up: " ≥ ", boundary.Down: " ≤ ", boundary.Touch: " = "}[b.Kind] + level
	switch {
	case b.Parisian > 0:
		s += " for " + period(b.Parisian) + " on end"
	case b.Of > 0:
		s += fmt.Sprintf(" in %d of the last %d observations,", b.Count, b.Of)
	case b.Count > 0:
		s += fmt.Sprintf(" in %d observations,", b.Count)
	}
	return s
}

// watching says when a barrier is monitored, or returns "" if it always is.
func watching(row Row, b *boundary.Barrier) (s string) {
	if len(b.Dates) > 0 {
		return onDates(row, b.Dates)
	}
	if b.Observations > 0 {
		s = fmt.Sprintf("on %d dates", b.Observations)
	}
	if b.Window.Start > 0 {
		s = text.Join(" ", s, "from "+moment(row, b.Window.Start))
	}
	if b.Window.End > 0 {
		s = text.Join(" ", s, "until "+moment(row, b.Window.End))
	}
	return s
}

var parties = [...]string{products.Holder: "holder", products.Issuer: "issuer"}

// trigger is a trigger of a row's contract, with its text from the clause file if there is one.
type trigger struct {
	*products.Trigger
	row   Row
	words read.Trigger
}

func triggerOf(row Row, state *products.State, k int) trigger {
	t := trigger{Trigger: &state.Triggers[k], row: row}
	if written := row.Written[state.Name].Triggers; len(written) == len(state.Triggers) {
		t.words = written[k]
	}
	return t
}

// condition says what makes the trigger fire. If dated is set, it also says when.
func (t trigger) condition(dated bool) string {
	f, when := t.Barrier.Level, ""
	if t.Barrier.Kind == boundary.Random {
		f = t.Barrier.Intensity
	}
	level := funcText(f)
	if _, fixed := f.AsConstant(); !fixed && t.words.Condition.Text != "" {
		level = t.words.Condition.Text
	}
	if dated {
		when = watching(t.row, &t.Barrier)
	}
	watched := "S"
	if written, ok := t.words.Fields.Get("watch"); ok && t.Barrier.Watch != (boundary.Func{}) {
		watched = written.String()
	}
	s := strings.TrimSuffix(text.Join(" ", event(&t.Barrier, watched, level), when), ",")
	if t.If != nil {
		s = text.Join(" ", s, "if "+inWords(*t.If, t.words.Fields, "if"))
	}
	if t.By != products.Automatic {
		s = text.Join(", ", s, "by the "+parties[t.By]+"'s choice")
	}
	return s
}

// effects says what the trigger pays and sets.
func (t trigger) effects() (s string) {
	if !isZero(t.Pay) {
		s = "pays " + inWords(t.Pay, t.words.Fields, "pay")
	}
	if t.Lag > 0 {
		s += ", " + period(t.Lag) + " later"
	}
	written, _ := t.words.Fields.Get("set")
	for _, a := range t.Set {
		s = text.Join("; ", s, "sets "+a.Name+" to "+inWords(a.Value, written.Items, a.Name))
	}
	return s
}

// destination names the state that the trigger leads to, or says that it leads to none.
func (t trigger) destination() string {
	switch {
	case t.Stay:
		return "stays"
	case t.Then == nil:
		return "ends"
	}
	return t.Then.Name
}

// undated says all but when the trigger is watched.
func (t trigger) undated() string {
	return text.Join(" ", text.Join("; ", t.condition(false), t.effects()), "→ "+t.destination())
}

// named puts the trigger's name, if it has one, before some words about it.
func (t trigger) named(words string) string { return text.Join(": ", t.Name, words) }

// levelName returns the words that go before the trigger's level: the trigger's name, or else the param that the level
// is written as, or else what the trigger does.
func (t trigger) levelName() string {
	written := t.words.Condition.Text
	switch {
	case t.Name != "":
		return t.Name
	case len(written) > 2 && scope.CheckName(written) == nil: // a letter such as B says less than the effect does
		return written
	case t.By != products.Automatic:
		return parties[t.By] + "'s choice at"
	case t.Then != nil:
		return "→ " + t.Then.Name + " at"
	case !t.Stay:
		return "ends at"
	case isZero(t.Pay) && len(t.Set) > 0:
		return "sets " + t.Set[0].Name + " at"
	}
	return "pays at"
}

// asChoice names the region in which a party takes the trigger.
func (t trigger) asChoice() string {
	return text.Join(": ", t.Name, "the "+parties[t.By]+"'s choice", t.effects()) + " → " + t.destination()
}

// States describes each state of a valid row's contract in words, starting with the first state. Expressions are quoted
// as the clause file wrote them.
func States(row Row) []picture.Box {
	states := row.Contract.States()
	slices.Reverse(states)
	boxes := make([]picture.Box, len(states))
	for i, state := range states {
		boxes[i] = picture.Box{Name: state.Name, Lines: rights(row, state)}
		ordered := slices.ContainsFunc(state.Triggers, func(t products.Trigger) bool { return t.Stay || t.By != products.Automatic })
		for k := range state.Triggers {
			t := triggerOf(row, state, k)
			a := picture.Arrow{Label: t.named(text.Join("; ", t.condition(true), t.effects())), To: slices.Index(states, t.Then)}
			if t.Stay || t.Then == nil {
				a.To, a.Tip = -1, t.destination()
			}
			if ordered && len(state.Triggers) > 1 {
				a.Label = fmt.Sprintf("%d. %s", k+1, a.Label)
			}
			boxes[i].Arrows = append(boxes[i].Arrows, a)
		}
	}
	return boxes
}

// Event describes one of a row's events in words, without its time or its name.
func Event(row Row, e solvers.Event) string {
	if e.Kind == "trigger" {
		return triggerOf(row, stateNamed(row.Contract, e.State), e.Trigger-1).undated()
	}
	return cmp.Or(map[string]string{
		"call": "the issuer calls", "exercise": "the holder exercises", "payoff": "it expires",
		"coupon": "a coupon accrues", "default": "the issuer defaults",
	}[e.Kind], "due today")
}

func stateNamed(c products.Contract, name string) *products.State {
	states := c.States()
	return states[slices.IndexFunc(states, func(s *products.State) bool { return s.Name == name })]
}

// inWords is funcText, except that f(S) and f(t) are replaced by the clause file's text under the first of the keys
// that it has.
func inWords(f boundary.Func, fields term.Fields, keys ...string) string {
	words := funcText(f)
	for _, key := range keys {
		if term, ok := fields.Get(key); ok && strings.HasPrefix(words, "f(") {
			return term.String()
		}
	}
	return words
}

func rights(row Row, state *products.State) []string {
	fields := row.Written[state.Name].Fields
	lines := []string{"at expiry: " + inWords(state.Payoff, fields, "payoff")}
	right := func(who string, o *boundary.Obstacle, keys ...string) {
		if o.Continuous() {
			lines = append(lines, who+" at any time: "+inWords(o.Value, fields, keys...))
		} else if o != nil {
			lines = append(lines, who+" "+onDates(row, o.Dates)+": "+inWords(o.Value, fields, keys...))
		}
	}
	right("exercise", state.Exercise, "exercise_value", "payoff")
	right("issuer's call", state.Cap, "cap")
	if !isZero(state.Coupon) {
		lines = append(lines, "coupon a year: "+inWords(state.Coupon, fields, "coupon"))
	}
	if !isZero(state.Recovery) {
		lines = append(lines, "on default: "+inWords(state.Recovery, fields, "recovery"))
	}
	return lines
}

func drawStates(_ context.Context, j *job, row Row) (picture.Picture, error) {
	const mostParts = 120
	boxes, remark := States(row), "expires "+onDates(row, []float64{row.Contract.Expiry})
	for _, v := range row.Contract.Variables() {
		remark += ", " + v.Name + " = " + brief(v.Value) + " today"
	}
	parts := len(boxes)
	for _, box := range boxes {
		parts += len(box.Arrows)
	}
	if parts > mostParts {
		return nil, refusal(fmt.Sprintf("%d states and triggers are more than the %d that a diagram holds", parts, mostParts))
	}
	return picture.Flow{Heading: j.heading("States and triggers", remark, "starts at the top"), Boxes: boxes}, nil
}
