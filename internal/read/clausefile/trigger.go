package clausefile

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/products"
)

// triggers evaluates a trigger. It gives none if all its time is past, and several if its lag
// differs from date to date.
func (b *builder) triggers(t Trigger, states []products.State) []products.Trigger {
	barrier, ahead := b.barrier(t)
	if !ahead {
		return nil
	}
	trigger := products.Trigger{Barrier: barrier, Stay: t.Stay}
	if t.next >= 0 {
		trigger.Then = &states[t.next]
	}
	start, end := barrier.Window.Bounds(b.expiry)
	watched := expression.Range{}.During(start, end).On(barrier.Dates)
	for _, f := range t.Fields {
		switch f.Key {
		case "if":
			trigger.If = new(b.compile(f, b.plain(f, anything).Expr, watched))
		case "by":
			trigger.By = map[string]products.Party{"holder": products.Holder, "issuer": products.Issuer}[b.word(f, "holder", "issuer")]
		case "pay":
			trigger.Pay = b.compile(f, b.plain(f, anything).Expr, watched)
		case "set":
			trigger.Set = b.assignments(f, watched)
		}
	}
	trigger = b.asExtreme(trigger)
	lag, lagged := t.Fields.Get("lag")
	if !lagged {
		return []products.Trigger{trigger}
	}
	if _, pays := t.Fields.Get("pay"); !pays {
		b.failf(lag, "means nothing without pay")
	}
	if days, ok := b.inBusinessDays(lag); ok && barrier.Discrete() && barrier.Count == 0 {
		return b.bySettlement(trigger, days)
	}
	trigger.Lag = b.period(lag)
	return []products.Trigger{trigger}
}

// asExtreme gives a running extreme that is written with a condition, such as S > peak, that level in its place.
func (b *builder) asExtreme(t products.Trigger) products.Trigger {
	if t.Barrier.Kind != boundary.Always || t.If == nil || len(t.Set) != 1 || !t.Stay || t.By != products.Automatic || t.Pay != (boundary.Func{}) || b.err != nil {
		return t
	}
	if level, side := expression.Of(*t.If).AsLevel(); level != nil {
		extreme := t.Barrier
		extreme.Kind = side
		if extreme.Level, _ = b.compiler.Func(level, expression.Range{}); expression.Tracks(&extreme, nil, t.Set[0].Name, t.Set[0].Value) {
			t.Barrier, t.If = extreme, nil
		}
	}
	return t
}

// bySettlement divides a trigger's dates by the time from each to a later business day.
func (b *builder) bySettlement(t products.Trigger, days int) (parts []products.Trigger) {
	dates := t.Barrier.Schedule(b.expiry)
	t.Barrier.Observations, t.Barrier.Dates = 0, nil
	for _, at := range dates {
		day := b.dateOf(at)
		t.Lag = math.Round(b.calendar.Add(day, days).Sub(day).Hours()/24) / daysAYear
		i := slices.IndexFunc(parts, func(p products.Trigger) bool { return p.Lag == t.Lag })
		if i < 0 {
			i, parts = len(parts), append(parts, t)
		}
		if parts[i].Barrier.Dates = append(parts[i].Barrier.Dates, at); !b.budget.Spend(bindCost * days) {
			break
		}
	}
	return parts
}

// barrier evaluates when a trigger fires, and reports whether any of that time is still ahead.
func (b *builder) barrier(t Trigger) (barrier boundary.Barrier, ahead bool) {
	kinds := map[string]boundary.Kind{
		"up": boundary.Up, "down": boundary.Down, "touch": boundary.Touch, "at": boundary.Date, "wait": boundary.Wait, "intensity": boundary.Random,
	}
	barrier.Kind = cmp.Or(kinds[t.Condition.Key], boundary.Always)
	for _, f := range t.Fields {
		switch f.Key {
		case "parisian":
			barrier.Parisian = b.period(f)
		case "average":
			barrier.Average = b.period(f)
		case "elapsed":
			barrier.Elapsed = b.period(f)
		case "count":
			barrier.Count = b.whole(f)
		case "of":
			barrier.Of = b.whole(f)
		case "recent":
			barrier.Recent = b.closes(f)
		}
	}
	if !b.watch(t, &barrier) {
		return barrier, false
	}
	start, end := barrier.Window.Bounds(b.expiry)
	switch c := t.Condition; {
	case barrier.HasLevel():
		barrier.Level = b.compile(c, b.price(c, timeAndMemory), expression.Positive().During(start, end).On(barrier.Dates))
	case barrier.Kind == boundary.Wait:
		barrier.Wait = b.period(c)
	case barrier.Kind == boundary.Random:
		barrier.Intensity = b.compile(c, b.plain(c, anything).Expr, expression.NotNegative().During(start, end))
	}
	return barrier, true
}

// watch sets a barrier's window and dates, less what is past, and reports whether anything is left.
func (b *builder) watch(t Trigger, barrier *boundary.Barrier) (ahead bool) {
	if barrier.Kind == boundary.Date {
		barrier.Dates = b.times(t.Condition)
		return len(barrier.Dates) > 0
	}
	start, end := 0.0, b.expiry
	if window, ok := t.Fields.Get("window"); ok {
		first, last := b.pair(window, "[start, end]")
		if start, end = b.time(first), b.time(last); end <= 0 && start >= end {
			b.failf(window, "must start before it ends, not run from %v to %v", start, end)
		}
		barrier.Window = boundary.Window{Start: max(start, 0), End: end}
	}
	running := b.isPast(start)
	switch observations, observed := t.Fields.Get("observations"); {
	case observed && b.isSchedule(observations):
		barrier.Dates = b.times(observations)
		if observations.form != list { // a schedule is cut to the window, but a list must fit it
			barrier.Dates = slices.DeleteFunc(barrier.Dates, func(t float64) bool { return t < start || t > end })
		}
	case observed && running:
		counted := boundary.Barrier{Observations: b.observations(observations), Window: boundary.Window{Start: start, End: end}}
		barrier.Dates = slices.DeleteFunc(counted.Schedule(end), b.isPast)
	case observed:
		barrier.Observations = b.observations(observations)
		return true
	case end == 0 && running && barrier.Parisian == 0 && (barrier.Kind == boundary.Up || barrier.Kind == boundary.Down):
		barrier.Dates = []float64{0} // the window's last instant
	default:
		return !running || end > 0
	}
	return len(barrier.Dates) > 0
}

func (b *builder) observations(t Term) int {
	q := b.quantity(t, 0)
	if q.whole&(tenor|date) != 0 {
		b.failf(t, "must be a count, such as expiry / %[1]s, or a list of times, such as [%[1]s]", t.Text)
	}
	n := q.At(0, 0)
	whole := math.Round(n)
	if whole < 1 || whole > products.MaxDates || math.Abs(n-whole) > countRounding {
		b.failf(t, "must be a whole number from 1 to %d, or a list of times, not %v", products.MaxDates, n)
		return 1
	}
	return int(whole)
}

func (b *builder) closes(t Term) (closes []float64) {
	if t.form != list {
		b.failf(t, "must be a list of closes, the oldest first, such as [98.2, 101.5]")
	}
	for _, item := range t.Items {
		closes = append(closes, b.price(item, 0).At(0, 0))
	}
	return closes
}

func (b *builder) assignments(t Term, watched expression.Range) (set []products.Assignment) {
	if t.form != mapping {
		b.failf(t, "must be a mapping, such as {total: total + S}")
		return nil
	}
	names := b.terms.Variables.keys()
	for _, item := range t.Items {
		switch {
		case slices.Contains(names, item.Key):
			set = append(set, products.Assignment{Name: item.Key, Value: b.compile(item, b.quantity(item, anything).Expr, watched)})
		case len(names) == 0 || b.terms.Params.index(item.Key) >= 0:
			b.failf(t, "%s is not a variable: give it today's value under variables", text.Quote(item.Key))
		default:
			b.failf(t, "unknown variable %s%s", text.Quote(item.Key), didYouMean(item.Key, names))
		}
	}
	return set
}
