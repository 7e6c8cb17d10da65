package figure

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// Number writes a term of a contract, without the noise in its last bits.
func Number(x float64) string { return strconv.FormatFloat(x, 'g', 10, 64) }

// brief writes a time or a level for a label.
func brief(x float64) string { return strconv.FormatFloat(x, 'g', 6, 64) }

// period writes a length of time in years, or in days if it is a whole number of them.
func period(years float64) string {
	if days := years * 365; math.Abs(days-math.Round(days)) < 1e-9*days && len(brief(years)) > len(brief(days))+2 {
		return brief(days) + "d"
	}
	return brief(years) + "y"
}

// amount writes a function that a book can state, or else says what it depends on.
func amount(f boundary.Func) string {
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

// When writes a time of a row: a date if the row has a valuation date, or else years.
func When(row Row, t float64) string {
	if row.Today.IsZero() {
		return brief(t)
	}
	return text.Style{Today: row.Today, Now: row.Now}.DateOf(t).Format(time.DateOnly)
}

// moment is When within a sentence.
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

// event says what makes a barrier fire, given the words for its level or its rate.
func event(b *boundary.Barrier, level string) string {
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
	s := "S"
	if b.Average > 0 {
		s = "mean S over " + period(b.Average)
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

// watching says when a barrier is watched, if not always.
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

// trigger is one of a row's, with the words that a clause file has for it.
type trigger struct {
	*products.Trigger
	row   Row
	words clausefile.Trigger
}

func triggerOf(row Row, state *products.State, k int) trigger {
	t := trigger{Trigger: &state.Triggers[k], row: row}
	if written := row.Written[state.Name]; len(written) == len(state.Triggers) {
		t.words = written[k]
	}
	return t
}

// condition says when the trigger fires, and with dated on which dates.
func (t trigger) condition(dated bool) string {
	f, when := t.Barrier.Level, ""
	if t.Barrier.Kind == boundary.Random {
		f = t.Barrier.Intensity
	}
	level := amount(f)
	if _, fixed := f.AsConstant(); !fixed && t.words.Condition.Text != "" {
		level = t.words.Condition.Text
	}
	if dated {
		when = watching(t.row, &t.Barrier)
	}
	s := strings.TrimSuffix(text.Join(" ", event(&t.Barrier, level), when), ",")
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

// Where a trigger leads, if to no other state.
const ended, stays = "ends", "stays"

func (t trigger) destination() string {
	switch {
	case t.Stay:
		return stays
	case t.Then == nil:
		return ended
	}
	return t.Then.Name
}

// States puts a valid row's contract into words, the first state first. The amounts
// of a clause file keep the words that it has for them.
func (s Source) States(row Row) []picture.Box {
	states := row.Problem.Contract.States()
	slices.Reverse(states)
	boxes := make([]picture.Box, len(states))
	for i, state := range states {
		boxes[i] = picture.Box{Name: state.Name, Lines: rights(row, state, s.written(state.Name).Fields)}
		ordered := slices.ContainsFunc(state.Triggers, func(t products.Trigger) bool { return t.Stay || t.By != products.Automatic })
		for k := range state.Triggers {
			t := triggerOf(row, state, k)
			a := picture.Arrow{Label: text.Join("; ", t.condition(true), t.effects()), To: slices.Index(states, t.Then)}
			if t.Stay {
				a.To, a.Tip = -1, stays
			}
			if ordered && len(state.Triggers) > 1 {
				a.Label = fmt.Sprintf("%d. %s", k+1, a.Label)
			}
			boxes[i].Arrows = append(boxes[i].Arrows, a)
		}
	}
	return boxes
}

// Event puts one of a row's events into words, without its time.
func Event(row Row, e solvers.Event) string {
	switch e.Kind {
	case "trigger":
		t := triggerOf(row, stateNamed(row.Problem.Contract, e.State), e.Trigger-1)
		return text.Join(" ", text.Join("; ", t.condition(false), t.effects()), "→ "+t.destination())
	case "call":
		return "the issuer calls"
	case "exercise":
		return "the holder exercises"
	case "payoff":
		return "it expires"
	case "coupon":
		return "a coupon accrues"
	case "default":
		return "the issuer defaults"
	}
	return "due today"
}

func stateNamed(c products.Contract, name string) *products.State {
	states := c.States()
	return states[slices.IndexFunc(states, func(s *products.State) bool { return s.Name == name })]
}

func (s Source) written(name string) clausefile.State {
	if s.Terms != nil {
		if i := slices.IndexFunc(s.Terms.States, func(w clausefile.State) bool { return w.Name == name }); i >= 0 {
			return s.Terms.States[i]
		}
	}
	return clausefile.State{}
}

// inWords writes a function by its figures if it can, and else as the first of some
// keys has it.
func inWords(f boundary.Func, fields clausefile.Fields, keys ...string) string {
	words := amount(f)
	for _, key := range keys {
		if term, ok := fields.Get(key); ok && strings.HasPrefix(words, "f(") {
			return term.String()
		}
	}
	return words
}

func rights(row Row, state *products.State, fields clausefile.Fields) []string {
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

func drawStates(ctx context.Context, j *job) (picture.Picture, error) {
	const mostParts = 120
	flow := picture.Flow{Exit: ended}
	remark := ""
	err := j.eachRow(ctx, 1, func(row Row) error {
		flow.Boxes, remark = j.States(row), "expires "+onDates(row, []float64{row.Problem.Contract.Expiry})
		for _, v := range row.Problem.Contract.Variables() {
			remark += ", " + v.Name + " = " + brief(v.Value) + " today"
		}
		parts := len(flow.Boxes)
		for _, box := range flow.Boxes {
			parts += len(box.Arrows)
		}
		if parts > mostParts {
			return refusal(fmt.Sprintf("%d states and triggers are more than the %d that a diagram holds", parts, mostParts))
		}
		return nil
	})
	flow.Heading = j.heading("States and triggers", remark, "starts at the top")
	return flow, err
}
