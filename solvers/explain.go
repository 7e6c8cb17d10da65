package solvers

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/paths"
	"github.com/tripline-quant/tripline/solvers/internal/simulation"
)

// Explanation is a price, and the events that make it up.
type Explanation struct {
	Result
	// Events are in order of time. Their values add up to Price. One that no path met is left out.
	Events []Event
	// Life is the expected time until the contract ends, in years.
	Life, LifeError float64
}

// Event is something that can happen to a contract on a date, or from one time to another.
type Event struct {
	// State is the state in which it happens.
	State string
	// Kind is "trigger", "default", "coupon", "exercise", "call" or "payoff"; or "today" for
	// the plain triggers that hold already, and for the whole value of a contract that expires now.
	Kind string
	// Trigger is the trigger's place in its state's list, from 1, or else 0.
	Trigger  int
	From, To float64
	// Probability is under the pricing measure, and Value is that of the payments today. Each
	// error is three standard errors, plus the measured bias of the time steps.
	Probability, ProbabilityError, Value, ValueError float64
	// Name is the trigger's name, if it has one.
	Name string
}

// Explain prices a problem under the settings, and divides the price among its events by
// simulation, with the PDE's decisions. If the method is [MonteCarlo], its Seed and Paths
// are also those of that simulation. Otherwise they are those of Settings.Simulation.
func Explain(ctx context.Context, p Problem, s Settings) (x Explanation, err error) {
	if x.Result, err = Price(ctx, p.Contract, p.Market, s); err != nil {
		return x, err
	}
	if single, ok := multiasset.AsSingle(p.Contract, p.Market); ok {
		p = Problem{single.Contract, single.Market}
	}
	x.Events = eventsToday(p, x.Price)
	states, divided, err := divide(ctx, p, s, x.Result)
	if x.Life, x.LifeError = divided.Life.Value, divided.Life.Error; divided.Nearby {
		x.Message = strings.TrimPrefix(x.Message+"; the events follow an approximate exercise policy, which their errors leave out", "; ")
	}
	for _, share := range divided.Shares {
		in := &states[share.State]
		e := Event{
			State: in.Name, Kind: eventKinds[share.Term], From: share.From, To: share.To,
			Probability: share.Probability.Value, ProbabilityError: share.Probability.Error, Value: share.Value.Value, ValueError: share.Value.Error,
		}
		if share.Term >= 0 && in.Triggers[share.Term].Role == model.OnDefault {
			e.Kind = "default"
		} else if share.Term >= 0 {
			e.Kind, e.Trigger = "trigger", in.Triggers[share.Term].Number
		}
		x.Events = append(x.Events, e)
	}
	nameTriggers(x.Events, p.Contract)
	return x, err
}

// nameTriggers gives each event of a contract's trigger the name of that trigger.
func nameTriggers(events []Event, c products.Contract) {
	states := map[string]*products.State{}
	for _, s := range c.States() {
		states[s.Name] = s
	}
	for i, e := range events {
		if e.Trigger > 0 {
			events[i].Name = states[e.State].Triggers[e.Trigger-1].Name
		}
	}
}

// divide shares a price, less what today's triggers pay, among the events of some states.
func divide(ctx context.Context, p Problem, s Settings, r Result) (states []model.State, x simulation.Explanation, err error) {
	method, _ := s.Method.(MonteCarlo)
	sample := method.sample(s)
	if !severalAssets(p) {
		m, _ := compile(&p, false)
		if m == nil {
			return nil, x, nil
		}
		if x, err = simulation.Explain(ctx, m, simulation.Figure{Value: r.Price - m.Paid, Error: r.Error}, sample, s.workers()); !errors.Is(err, simulation.ErrNoProxy) {
			return m.States, x, err
		}
	}
	m, err := multiasset.Compile(p.Contract, p.Market)
	if err != nil || m.Over() {
		return nil, x, err
	}
	x, err = paths.Explain(ctx, m, simulation.Figure{Value: r.Price - m.Paid, Error: r.Error}, sample, s.workers())
	return m.States, x, err
}

var eventKinds = map[simulation.Term]string{
	simulation.Coupon: "coupon", simulation.Exercise: "exercise", simulation.Call: "call", simulation.Payoff: "payoff",
}

// Region is where a party uses a right or takes a choice, over time.
type Region struct {
	State string
	By    products.Party
	// Trigger is the choice's place in its state's list, from 1, or 0 for the state's Exercise or Cap.
	Trigger int
	Curve   boundary.Curve
	// Nearby says that the PDE cannot price the contract, and that this is the region of a simpler proxy.
	Nearby bool
}

// Regions returns the region of every right and choice within a span of spots, or within the likely spots if
// that is zero. They come from one mesh, and are for pictures. At each time, variables and counts take the
// possible values that are nearest to today's.
func Regions(ctx context.Context, p Problem, span boundary.Interval) (all []Region, _ error) {
	if err := cmp.Or(p.Validate(), Settings{Span: span}.Validate()); err != nil || p.Contract.Expiry == 0 {
		return nil, err
	}
	m, span, err := model.CompileOver(p.Contract, p.Market, span)
	if err != nil {
		return nil, err
	}
	proxy, err := simulation.NewProxy(ctx, m, span)
	if err != nil {
		return nil, err
	}
	for _, r := range proxy.Regions() {
		all = append(all, Region{m.States[r.State].Name, r.By, r.Trigger + 1, r.Curve, !proxy.Exact()})
	}
	return all, nil
}
