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
	soleSeconds     = 6    // and if none has
	conflictSeconds = 12   // for a second look at a conflict
)

// isSimulation reports whether the i-th method is a simulation that checks the first.
func (p panel) isSimulation(i int) bool {
	if i == 0 {
		return false
	}
	_, is := p.others[i-1].(solvers.MonteCarlo)
	return is
}

// simulation returns such a method. What it leaves 0 is taken from the settings.
func (p panel) simulation(i int) solvers.MonteCarlo {
	own, _ := p.others[i-1].(solvers.MonteCarlo)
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

// extendSimulations runs each simulation again if it is too wide to detect half a percent, until it can or its time is up.
// That includes one that an expected price is judged against.
func (p panel) extendSimulations(ctx context.Context, c Case, checks Comparison) {
	methods := checks[:1+len(p.others)]
	for i := range methods {
		if !p.adapts(i) {
			continue
		}
		k, seconds := &methods[i], float64(soleSeconds)
		try := func(s solvers.Settings) {
			if r, err := solvers.Price(ctx, c.Contract, c.Market, s); err == nil && r.Error < k.Error && r.Status != solvers.Approximate {
				k.Result = r
				checks.assess(p.tolerance(c))
			}
		}
		if slices.ContainsFunc(methods, func(k Check) bool { return k.Verdict == Agrees }) {
			seconds = spareSeconds
		}
		if k.Verdict == Reference && c.Expected != nil { // a quote may well be sharper than half a percent, so it gets a full simulation
			try(p.aiming(i, 0, seconds, 0))
			if aim := aims[0] * detectable * math.Abs(k.Price); aim > 0 && k.Error > aim {
				try(p.aiming(i, aim, seconds, 0))
			}
		}
		for _, share := range aims {
			if k.Verdict != Inconclusive {
				break
			}
			reference, _ := checks.references()
			aim := share*detectable*math.Abs(reference.Price) - reference.Error
			if aim > 0 && k.Error > aim {
				try(p.aiming(i, aim, seconds, 0))
			}
			if k.Error > aim {
				break
			}
		}
	}
}

// aims are the shares of half a percent that a simulation's error and the reference's may sum to. The first is usually enough.
// At the second, the gap from a right reference is within the other half, and that from one half a percent off is outside the errors.
var aims = [...]float64{0.8, 0.5}

// secondLook returns the settings under which an adaptive simulation looks at a conflict again, on fresh paths. It aims at a
// quarter of the narrowest gap in conflict, which leaves room for its leeway, but takes at most sixteen times the work that it has.
func (p panel) secondLook(i int, checks Comparison) solvers.Settings {
	aim := checks[i].Error
	for _, k := range checks {
		if k.Verdict.Conflicts() {
			aim = min(aim, math.Abs(k.Gap)/4)
		}
	}
	return p.aiming(i, max(aim, checks[i].Error/4), conflictSeconds, greatEffort-usualEffort)
}
