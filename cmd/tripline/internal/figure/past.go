package figure

import (
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
)

// Past returns something that has happened to a row as a certain event, and describes it. Its value is that of any cash still to be paid.
func Past(row Row, e read.Event) (_ solvers.Event, words string) {
	event := solvers.Event{State: e.State, Kind: e.Kind, Trigger: e.Trigger, Name: e.Fired.Name, From: e.From, To: e.Time, Probability: 1}
	if words = Event(row, solvers.Event{Kind: map[string]string{"coupon": "coupon", "payoff": "payoff"}[e.Kind]}); e.Trigger > 0 {
		words = trigger{&e.Fired, row, e.Written}.undated()
	}
	if e.Written.Number > 0 {
		event.Trigger = e.Written.Number
	}
	switch {
	case e.Unpaid:
		event.Value = e.Amount * row.Market.Discount(max(e.Due, 0))
		return event, text.Join("; ", words, Number(e.Amount)+" is due on "+When(row, e.Due))
	case e.Amount != 0:
		return event, text.Join("; ", words, Number(e.Amount)+" was paid")
	}
	return event, words
}

// Future returns an event of an aged row with its trigger's number as the file has it. It reports
// false for the payment of cash that a [Past] event has fixed.
func Future(row Row, e solvers.Event) (_ solvers.Event, ok bool) {
	if !row.Aged {
		return e, true
	}
	if e.Trigger > 0 {
		e.Trigger = row.Written[e.State].Triggers[e.Trigger-1].Number
		return e, e.Trigger > 0
	}
	if e.Kind == "today" && row.Contract.Expiry == 0 { // which has the whole price
		for _, past := range row.Past {
			owed, _ := Past(row, past)
			e.Value -= owed.Value
		}
	}
	return e, !row.Ended
}
