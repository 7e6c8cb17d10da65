package validate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/solvers"
)

// The seconds of one core that a run of a simulation may take.
const (
	firstSeconds    = 0.5
	spareSeconds    = 0.25 // so as to be conclusive, if another method has confirmed the price already
	soleSeconds     = 10   // and if none has
	fullSeconds     = 3    // for a price that a quote is judged against
	conflictSeconds = 15   // for a second look at a conflict
)

// isSimulation reports whether the i-th method is a simulation that checks the first.
func (p panel) isSimulation(i int) bool {
	if i == 0 {
		return false
	}
	_, is := p.others[i-1].(solvers.MonteCarlo)
	return is
}

// simulation returns the i-th method, which is a simulation. What it leaves 0 is taken from the settings.
func (p panel) simulation(i int) solvers.MonteCarlo {
	own, _ := p.method(i).(solvers.MonteCarlo)
	given := p.first.Simulation
	return solvers.MonteCarlo{Seed: cmp.Or(own.Seed, given.Seed), Paths: cmp.Or(own.Paths, given.Paths), Seconds: cmp.Or(own.Seconds, given.Seconds)}
}

// adapts reports whether the i-th method is a simulation whose effort is the panel's to choose.
func (p panel) adapts(i int) bool { return p.isSimulation(i) && p.simulation(i).Paths == 0 }

// firstLook returns the settings under which the i-th method first prices a case.
func (p panel) firstLook(i int) solvers.Settings {
	s, _ := p.settings(i, usualEffort)
	if p.adapts(i) {
		s.Simulation.Seconds = firstSeconds
	}
	return s
}

// aiming returns the settings under which such a simulation aims at an error, for at most some seconds unless it has a limit of its own.
func (p panel) aiming(i int, aim, seconds float64, reseed uint64) solvers.Settings {
	m := p.simulation(i)
	m.Seed, m.Seconds = m.Seed+reseed, cmp.Or(m.Seconds, seconds)
	return solvers.Settings{Method: limitedSimulation{m}, Tolerance: aim, Workers: p.first.Workers}
}

// extendSimulations gives more work to each simulation that needs it, and whose paths were not given.
func (p panel) extendSimulations(ctx context.Context, c Case, checks Comparison) {
	for i := range 1 + len(p.others) {
		if p.adapts(i) {
			p.extend(ctx, c, checks, i)
		}
	}
}

// extend runs the i-th method, a simulation, again until it can detect half a percent or its time is up. That
// applies whether it checks the reference, or is the reference that an expected price is checked against.
func (p panel) extend(ctx context.Context, c Case, checks Comparison, i int) {
	k, judged, seconds := &checks[i], &checks[i], float64(soleSeconds)
	if slices.ContainsFunc(checks[:1+len(p.others)], func(k Check) bool { return k.Verdict == Agrees }) {
		seconds = spareSeconds
	}
	try := func(aim, seconds float64) {
		if r, err := solvers.Price(ctx, c.Contract, c.Market, p.aiming(i, aim, seconds, 0)); err == nil && r.Error < k.Error && r.Status != solvers.Approximate {
			k.Result = r
			checks.assess(p.tolerance(c))
		}
	}
	if k.Verdict == Reference && c.Expected != nil { // a quote may well be sharper than half a percent, so it gets a full simulation
		judged = &checks[len(checks)-1]
		try(0, fullSeconds)
	}
	for _, share := range aims {
		if judged.Verdict != Inconclusive {
			return
		}
		reference, _ := checks.references()
		aim := share * detectable * math.Abs(reference.Price)
		if k != reference {
			aim -= reference.Error
		}
		if aim > 0 && k.Error > aim {
			try(aim, seconds)
		}
		if k.Error > aim { // nor can a finer aim be reached
			return
		}
	}
}

// aims are the shares of half a percent that a simulation's error and the reference's may sum to. The first is usually enough.
// At the second, the gap from a right reference is within the other half, and that from one half a percent off is outside the errors.
var aims = [...]float64{0.8, 0.5}

// secondLook returns the settings under which an adaptive simulation looks at a conflict again, on fresh paths. It aims at a
// third of the narrowest gap in conflict, which leaves room for its leeway, but takes at most sixteen times the work that it has.
func (p panel) secondLook(i int, checks Comparison) solvers.Settings {
	aim := checks[i].Error
	for _, k := range checks {
		if k.Verdict.Conflicts() {
			aim = min(aim, math.Abs(k.Gap)/3)
		}
	}
	return p.aiming(i, max(aim, checks[i].Error/4), conflictSeconds, greatEffort-usualEffort)
}
