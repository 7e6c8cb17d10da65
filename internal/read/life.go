package read

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tripline-quant/tripline/internal/compile/age"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/fixings"
	"github.com/tripline-quant/tripline/internal/read/scope"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// Life is the time from a trade date to today. The contract's times count from Trade, and the market's from Today.
type Life struct{ Trade, Today text.Style }

// NewLife returns the life from a trade date. Its time of day counts only if today has one, and is by default today's.
func NewLife(date time.Time, clock text.Clock, today text.Style) Life {
	l := Life{today, today}
	if l.Trade.Today = date; today.Now.Known {
		l.Trade.Now = cmp.Or(clock, today.Now)
	}
	return l
}

// Age returns its length in years, which is negative if the trade date is still ahead.
func (l Life) Age() float64 {
	return scope.TimeOf(l.Today.Today, l.Trade.Today) + l.Today.Now.Sub(l.Trade.Now).Hours()/24/scope.DaysAYear
}

// noon returns the middle of a date, in years from the trade.
func (l Life) noon(date time.Time) float64 {
	t := scope.TimeOf(date, l.Trade.Today)
	if l.Trade.Now.Known {
		t += (12 - l.Trade.Now.Since.Hours()) / 24 / scope.DaysAYear
	}
	return t
}

// Event is something that has happened to a row's contract. Its times are in years from today.
type Event struct {
	age.Event
	// Fired is the trigger that fired, if any, as the contract had it, and Written is its text.
	Fired   products.Trigger
	Written Trigger
}

// Bring ages a row whose contract counts its times from the trade date, on any fixings. It returns what the user should know.
func (l Life) Bring(row *Row, table *fixings.Table) (notices []string, _ error) {
	h := age.History{Age: l.Age(), Today: l.noon(l.Today.Today), Blind: table == nil}
	h.Name = func(t float64) string { return l.Trade.DateOf(t).Format(time.DateOnly) }
	if h.Due = h.Age; !l.Trade.Now.Known {
		h.Due -= age.Day / 2
	}
	if table != nil {
		var err error
		if notices, err = l.tabulate(&h, table, row); err != nil {
			return nil, err
		}
	} else if slices.ContainsFunc(row.Contract.States(), func(s *products.State) bool { return len(s.Triggers) > 0 }) {
		notices = []string{"no trigger is taken to have fired since the trade date, " + h.Name(0) + ", so start, the variables, recent and elapsed must be today's; --fixings replays the past"}
	}
	aged, err := age.Contract(row.Contract, row.Market, h)
	if err != nil {
		return nil, err
	}
	row.keepPast(aged, h.Age)
	return append(notices, aged.Notices...), nil
}

// tabulate gives a history the closes from the trade date to today. It returns a notice for any that is at odds with today's spot.
func (l Life) tabulate(h *age.History, table *fixings.Table, row *Row) (notices []string, _ error) {
	from, _ := slices.BinarySearchFunc(table.Dates, l.Trade.Today, time.Time.Compare)
	to, hasToday := slices.BinarySearchFunc(table.Dates, l.Today.Today, time.Time.Compare)
	if hasToday {
		to++
	}
	assets, read := row.Market.Assets, multiasset.Read(row.Contract, row.Market)
	if len(assets) == 0 {
		assets, read = []market.Asset{{Name: row.Asset, Spot: row.Market.Spot}}, []int{0}
	}
	h.Times, h.Series = list.Map(table.Dates[from:to], l.noon), make([]age.Series, len(assets))
	for _, i := range read {
		s, err := table.Series(assets[i].Name, len(read) == 1)
		if err != nil || from == to {
			return nil, err
		}
		h.Series[i] = age.Series{Close: s.Close[from:to], High: s.High[from:to], Low: s.Low[from:to]}
		// No day's move is as large as the second of these, but a spot that was not brought up to date may well be.
		const rounding, move = 1e-3, 0.15
		if last := s.Close[to-1]; last > 0 && math.Abs(math.Log(last/assets[i].Spot)) > map[bool]float64{true: rounding, false: move}[hasToday] {
			notices = append(notices, fmt.Sprintf("%s is %v, but the close of %s is %v; today's observations and the price use the spot",
				text.Join(" of ", "today's spot", assets[i].Name), assets[i].Spot, table.Dates[to-1].Format(time.DateOnly), last))
		}
	}
	return notices, nil
}

// keepPast gives a row its aged contract, with the text of its triggers, and its events.
func (r *Row) keepPast(aged age.Aged, years float64) {
	states := map[string]*products.State{}
	for _, s := range r.Contract.States() {
		states[s.Name] = s
	}
	written := func(state string, number int) Trigger {
		if all := r.Written[state].Triggers; number > 0 && number <= len(all) {
			return all[number-1]
		}
		return Trigger{Number: number}
	}
	r.Past = list.Map(aged.Events, func(e age.Event) Event {
		past := Event{Event: e, Written: written(e.State, e.Trigger)}
		if past.From, past.Time, past.Due = e.From-years, e.Time-years, e.Due-years; e.Trigger > 0 {
			past.Fired = states[e.State].Triggers[e.Trigger-1]
		}
		return past
	})
	remaining := map[string]State{}
	for name, was := range aged.Origins {
		remaining[name] = State{Fields: r.Written[was.State].Fields, Triggers: list.Map(was.Numbers, func(n int) Trigger { return written(was.State, n) })}
	}
	r.Contract, r.Written, r.Aged, r.Ended = aged.Contract, remaining, true, aged.Ended
}
