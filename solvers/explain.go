package solvers

import (
	"context"

	"github.com/tripline-quant/tripline/internal/model"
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
	// State is the one in which it happens.
	State string
	// Kind is "trigger", "default", "coupon", "exercise", "call" or "payoff"; or "today" for
	// the triggers that hold already, or all of a contract that is over.
	Kind string
	// Trigger is the place of one in its state's list, from 1, or else 0.
	Trigger  int
	From, To float64
	// Probability is under the pricing measure, and Value is that of the payments today. Each
	// error is three standard errors.
	Probability, ProbabilityError, Value, ValueError float64
}

// Explain prices a problem under the settings, and divides the price among its events by
// simulation, with the PDE's decisions. If the method is [MonteCarlo], its Seed and Paths
// are also those of that simulation.
func Explain(ctx context.Context, p Problem, s Settings) (x Explanation, err error) {
	if x.Result, err = Price(ctx, p.Contract, p.Market, s); err != nil {
		return x, err
	}
	m, _ := compile(&p, false)
	if x.Events = eventsToday(p, x.Price); m == nil {
		return x, nil
	}
	if err := m.Check("a simulation", simulation.Supported); err != nil {
		return x, err
	}
	sample, _ := s.Method.(MonteCarlo)
	shares, life, err := simulation.Explain(ctx, m, x.Price-m.Paid, simulation.Sample{Seed: sample.Seed, Paths: sample.Paths}, s.workers())
	x.Life, x.LifeError = life.Mean, 3*life.Error
	for _, share := range shares {
		in := &m.States[share.State]
		e := Event{
			State: in.Name, Kind: eventKinds[share.Term], From: share.From, To: share.To,
			Probability: share.Probability.Mean, ProbabilityError: 3 * share.Probability.Error, Value: share.Value.Mean, ValueError: 3 * share.Value.Error,
		}
		if share.Term >= 0 && in.Triggers[share.Term].Role == model.OnDefault {
			e.Kind = "default"
		} else if share.Term >= 0 {
			e.Kind, e.Trigger = "trigger", in.Triggers[share.Term].Number
		}
		x.Events = append(x.Events, e)
	}
	return x, err
}

var eventKinds = map[simulation.Term]string{
	simulation.Coupon: "coupon", simulation.Exercise: "exercise", simulation.Call: "call", simulation.Payoff: "payoff",
}
