package figure

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/internal/clause"
	"github.com/tripline-quant/tripline/products"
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

func onDates(dates []float64) string {
	if n := len(dates); n > 3 {
		return fmt.Sprintf("on %d dates from %s to %s", n, brief(dates[0]), brief(dates[n-1]))
	}
	var times []string
	for _, t := range dates {
		times = append(times, brief(t))
	}
	return "at t = " + strings.Join(times, ", ")
}

// condition says when a barrier fires, given the words for its level.
func condition(b boundary.Barrier, level string) string {
	if !hasLevel(b) {
		return onDates(b.Dates)
	}
	s := "S"
	if b.Average > 0 {
		s = "mean S over " + period(b.Average)
	}
	s += map[boundary.Kind]string{boundary.Up: " ≥ ", boundary.Down: " ≤ ", boundary.Touch: " = "}[b.Kind] + level
	if b.Parisian > 0 {
		s += " for " + period(b.Parisian) + " on end"
	}
	if len(b.Dates) > 0 {
		return s + " " + onDates(b.Dates)
	}
	if b.Observations > 0 {
		s += fmt.Sprintf(" on %d dates", b.Observations)
	}
	if b.Window.Start > 0 {
		s += " from t = " + brief(b.Window.Start)
	}
	if b.Window.End > 0 {
		s += " until t = " + brief(b.Window.End)
	}
	return s
}

// ended is where a trigger with no next state leads.
const ended = "ends"

func destination(t products.Trigger) string {
	if t.Then == nil {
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
		written := s.written(state.Name)
		boxes[i] = picture.Box{Name: state.Name, Lines: rights(state, written.Fields)}
		for k, t := range state.Triggers {
			var words clause.Trigger
			if len(written.Triggers) == len(state.Triggers) {
				words = written.Triggers[k]
			}
			level := amount(t.Barrier.Level)
			if _, fixed := t.Barrier.Level.AsConstant(); !fixed && words.Condition.Text != "" {
				level = words.Condition.Text
			}
			label := condition(t.Barrier, level)
			if !isZero(t.Pay) {
				label += "; pays " + inWords(t.Pay, words.Fields, "pay")
			}
			boxes[i].Arrows = append(boxes[i].Arrows, picture.Arrow{Label: label, To: slices.Index(states, t.Then)})
		}
	}
	return boxes
}

func (s Source) written(name string) clause.State {
	if s.Terms != nil {
		if i := slices.IndexFunc(s.Terms.States, func(w clause.State) bool { return w.Name == name }); i >= 0 {
			return s.Terms.States[i]
		}
	}
	return clause.State{}
}

// inWords writes a function by its figures if it can, and else as the first of some
// keys has it.
func inWords(f boundary.Func, fields clause.Fields, keys ...string) string {
	words := amount(f)
	for _, key := range keys {
		if term, ok := fields.Get(key); ok && strings.HasPrefix(words, "f(") {
			return term.String()
		}
	}
	return words
}

func rights(state *products.State, fields clause.Fields) []string {
	lines := []string{"at expiry: " + inWords(state.Payoff, fields, "payoff")}
	right := func(who string, o *boundary.Obstacle, keys ...string) {
		if o.Continuous() {
			lines = append(lines, who+" at any time: "+inWords(o.Value, fields, keys...))
		} else if o != nil {
			lines = append(lines, who+" "+onDates(o.Dates)+": "+inWords(o.Value, fields, keys...))
		}
	}
	right("exercise", state.Exercise, "exercise_value", "payoff")
	right("issuer's call", state.Cap, "cap")
	if !isZero(state.Coupon) {
		lines = append(lines, "coupon a year: "+inWords(state.Coupon, fields, "coupon"))
	}
	return lines
}

func drawStates(ctx context.Context, j *job) (picture.Picture, error) {
	const mostParts = 120
	flow := picture.Flow{Exit: ended}
	remark := ""
	err := j.eachRow(ctx, 1, func(row Row) error {
		flow.Boxes, remark = j.States(row), "expires at t = "+brief(row.Problem.Contract.Expiry)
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
