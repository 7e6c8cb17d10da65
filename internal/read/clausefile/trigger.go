package clausefile

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/clausefile/internal/schedule"
	"github.com/tripline-quant/tripline/internal/read/scope"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/products"
)

// triggers evaluates a trigger. It gives none if all its time is past, and several if its lag
// differs from date to date.
func triggers(s *scope.Scope, schedules *schedule.Set, t read.Trigger) []products.Trigger {
	barrier, ahead := readBarrier(s, schedules, t)
	if !ahead {
		return nil
	}
	trigger := products.Trigger{Name: nameOf(t), Barrier: barrier, Stay: t.Stay}
	start, end := barrier.Window.Bounds(s.Expiry)
	watched := expression.Range{}.During(start, end).On(barrier.Dates)
	for _, f := range t.Fields {
		switch f.Key {
		case "if":
			trigger.If = new(condition(s, f, watched))
		case "by":
			trigger.By = map[string]products.Party{"holder": products.Holder, "issuer": products.Issuer}[s.Word(f, "holder", "issuer")]
		case "pay":
			trigger.Pay = function(s, f, watched)
		case "set":
			trigger.Set = assignments(s, f, watched)
		}
	}
	trigger = asExtreme(s, trigger)
	if lag, lagged := t.Fields.Get("lag"); lagged {
		if !t.Fields.Has("pay") {
			s.Failf(lag, "means nothing without pay")
		}
		if days, ok := s.InBusinessDays(lag); ok && barrier.Discrete() && barrier.Count == 0 {
			return bySettlement(s, trigger, days)
		}
		trigger.Lag = s.Period(lag)
	}
	return []products.Trigger{trigger}
}

// condition compiles a trigger's if.
func condition(s *scope.Scope, t term.Term, watched expression.Range) boundary.Func {
	return s.Compile(t, s.Plain(t, scope.Anything).Truth(), watched)
}

// assigned compiles the new value of a variable, which may be a time.
func assigned(s *scope.Scope, t term.Term, watched expression.Range) boundary.Func {
	return s.Compile(t, s.Quantity(t, scope.Anything).Expr, watched)
}

// nameOf returns a trigger's name, or "" if it has none.
func nameOf(t read.Trigger) string {
	name, _ := t.Fields.Get("name")
	return name.Text
}

// asExtreme rewrites a running maximum or minimum that has a condition, such as S > peak, as a barrier at that level.
func asExtreme(s *scope.Scope, t products.Trigger) products.Trigger {
	if t.Barrier.Kind != boundary.Always || t.If == nil || len(t.Set) != 1 || !t.Stay || t.By != products.Automatic || t.Pay != (boundary.Func{}) || s.Err != nil {
		return t
	}
	if level, side := expression.Of(*t.If).AsLevel(); level != nil {
		extreme := t.Barrier
		extreme.Kind = side
		if extreme.Level, _ = s.Compiler.Func(level, expression.Range{}); expression.Tracks(&extreme, nil, t.Set[0].Name, t.Set[0].Value) {
			t.Barrier, t.If = extreme, nil
		}
	}
	return t
}

// bySettlement splits a trigger whose lag is in business days into one trigger for each lag in calendar days.
func bySettlement(s *scope.Scope, t products.Trigger, days int) (parts []products.Trigger) {
	dates := t.Barrier.Schedule(s.Expiry)
	t.Barrier.Observations, t.Barrier.Dates = 0, nil
	for _, at := range dates {
		day := s.Style.DateOf(at)
		t.Lag = math.Round(s.Calendar.Add(day, days).Sub(day).Hours()/24) / scope.DaysAYear
		i := slices.IndexFunc(parts, func(p products.Trigger) bool { return p.Lag == t.Lag })
		if i < 0 {
			i, parts = len(parts), append(parts, t)
		}
		if parts[i].Barrier.Dates = append(parts[i].Barrier.Dates, at); !s.Budget.Spend(scope.BindCost * days) {
			break
		}
	}
	return parts
}

// readBarrier evaluates when a trigger fires, and reports whether any of that time is still ahead.
func readBarrier(s *scope.Scope, schedules *schedule.Set, t read.Trigger) (barrier boundary.Barrier, ahead bool) {
	kinds := map[string]boundary.Kind{
		"up": boundary.Up, "down": boundary.Down, "touch": boundary.Touch, "at": boundary.Date, "wait": boundary.Wait, "intensity": boundary.Random,
	}
	barrier.Kind = cmp.Or(kinds[t.Condition.Key], boundary.Always)
	for _, f := range t.Fields {
		switch f.Key {
		case "parisian":
			barrier.Parisian = s.Period(f)
		case "average":
			barrier.Average = s.Period(f)
		case "elapsed":
			barrier.Elapsed = s.Period(f)
		case "count":
			barrier.Count = s.Count(f, s.Number(f), "")
		case "of":
			barrier.Of = s.Count(f, s.Number(f), "")
		case "watch":
			if s.Assets == nil || !barrier.HasLevel() {
				s.Failf(f, "needs a market with assets, and an up, down or touch level to compare with")
			}
		case "recent":
			barrier.Recent = closes(s, f)
		}
	}
	if !watch(s, schedules, t, &barrier) {
		return barrier, false
	}
	start, end := barrier.Window.Bounds(s.Expiry)
	switch c := t.Condition; {
	case barrier.HasLevel():
		level(s, t, &barrier)
	case barrier.Kind == boundary.Wait:
		barrier.Wait = s.Period(c)
	case barrier.Kind == boundary.Random:
		barrier.Intensity = function(s, c, expression.NotNegative().During(start, end))
	}
	return barrier, true
}

// watch sets a barrier's window and dates, less what is past, and reports whether anything is left.
func watch(s *scope.Scope, schedules *schedule.Set, t read.Trigger, barrier *boundary.Barrier) (ahead bool) {
	start, end := window(s, t)
	if barrier.Kind == boundary.Date {
		if barrier.Dates = schedules.Times(t.Condition); t.Fields.Has("window") {
			barrier.Dates = cut(s, t, barrier.Dates, start, end)
		}
		return len(barrier.Dates) > 0
	}
	if t.Fields.Has("window") {
		barrier.Window = boundary.Window{Start: max(start, 0), End: end}
	}
	running := s.IsPast(start)
	switch observations, observed := t.Fields.Get("observations"); {
	case observed && schedules.Is(observations):
		barrier.Dates = schedules.Times(observations)
		if observations.Form != term.List { // a schedule is cut to the window, but a list must fit it
			barrier.Dates = cut(s, t, barrier.Dates, start, end)
		}
	case observed && running:
		counted := boundary.Barrier{Observations: observationCount(s, observations), Window: boundary.Window{Start: start, End: end}}
		barrier.Dates = slices.DeleteFunc(counted.Schedule(end), s.IsPast)
	case observed:
		barrier.Observations = observationCount(s, observations)
		return true
	case end == 0 && running && barrier.Parisian == 0 && (barrier.Kind == boundary.Up || barrier.Kind == boundary.Down):
		barrier.Dates = []float64{0} // the window's last instant
	default:
		return !running || end > 0
	}
	return len(barrier.Dates) > 0
}

// window evaluates a trigger's window, which is by default the whole life.
func window(s *scope.Scope, t read.Trigger) (start, end float64) {
	written, ok := t.Fields.Get("window")
	if !ok {
		return 0, s.Expiry
	}
	first, last := s.Pair(written, "[start, end]")
	// The contract checks any other window, but does not see one that is past or that only cuts the dates of at.
	if start, end = s.Time(first), s.Time(last); start >= end && (end <= 0 || t.Condition.Key == "at") {
		s.Failf(written, "must start before it ends, not run from %v to %v", start, end)
	}
	return start, end
}

// cut returns the dates from the start to the end of a trigger's window, and gives a notice if that leaves none.
func cut(s *scope.Scope, t read.Trigger, dates []float64, start, end float64) []float64 {
	kept := slices.DeleteFunc(dates, func(date float64) bool { return date < start || date > end })
	if written, ok := t.Fields.Get("window"); ok && len(kept) == 0 && len(dates) > 0 && !s.IsPast(end) && s.Notify != nil && s.Err == nil {
		s.Notify(triggerNotice(t, written, "can never fire: none of its dates from today on is in the window"))
	}
	return kept
}

func observationCount(s *scope.Scope, t term.Term) int {
	q := s.Quantity(t, 0)
	if q.Unit&(scope.Tenor|scope.Date) != 0 {
		s.Failf(t, "must be a count, such as expiry / %[1]s, or a list of times, such as [%[1]s]", t.Text)
	}
	return s.Count(t, q.At(0, 0), "or a list of times, ")
}

func closes(s *scope.Scope, t term.Term) []float64 {
	if t.Form != term.List {
		s.Failf(t, "must be a list of closes, the oldest first, such as [98.2, 101.5]")
	}
	return list.Map(t.Items, func(item term.Term) float64 { return s.Price(item, 0).At(0, 0) })
}

func assignments(s *scope.Scope, t term.Term, watched expression.Range) (set []products.Assignment) {
	if t.Form != term.Mapping {
		s.Failf(t, "must be a mapping, such as {total: total + S}")
		return nil
	}
	names := s.Names.Variables.Keys()
	for _, item := range t.Items {
		switch {
		case slices.Contains(names, item.Key):
			set = append(set, products.Assignment{Name: item.Key, Value: assigned(s, item, watched)})
		case len(names) == 0 || s.Names.Params.Has(item.Key):
			s.Failf(t, "%s is not a variable: give it today's value under variables", text.Quote(item.Key))
		default:
			s.Failf(t, "unknown variable %s%s", text.Quote(item.Key), term.DidYouMean(item.Key, names))
		}
	}
	return set
}
