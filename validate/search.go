package validate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
)

// Range is the values from Lo to Hi. Equal ends fix a parameter.
type Range struct {
	Lo, Hi float64
	// Log spreads the samples evenly in the logarithm.
	Log bool
}

// at returns the value a share of the way through r.
func (r Range) at(share float64) float64 {
	x := r.Lo*(1-share) + r.Hi*share
	if r.Log {
		x = math.Exp(math.Log(r.Lo)*(1-share) + math.Log(r.Hi)*share)
	}
	return min(max(x, r.Lo), r.Hi)
}

// Params are a value for each parameter of a [Search].
type Params map[string]float64

// Search looks for the parameters at which a pricing function is most wrong.
// Its functions are called one at a time, on the caller's goroutine.
type Search struct {
	Ranges map[string]Range
	// Problem states the contract and market that the parameters describe.
	Problem func(Params) solvers.Problem
	// Price is the function on trial. It declines parameters with an error that
	// wraps [solvers.ErrNotApplicable]; any other error, or a NaN, is a failure.
	Price func(Params) (float64, error)
	// Accuracy, RelativeAccuracy and Bound are what Price claims, as in a [Quote].
	Accuracy, RelativeAccuracy float64
	Bound                      solvers.Bound

	// Greeks, if not nil, returns any of the function's Greeks. It is called straight after Price, if that has
	// succeeded. A NaN is a failure.
	Greeks func(Params) map[Measure]float64
	// Differences finds the other Greeks by calling Price at nearby parameters, which may be outside their ranges.
	// Each Greek needs a parameter that moves only its input: the spot, the expiry, the volatility or the rate.
	// A range with equal ends will do. The differences of a bound are not judged, but only measured.
	Differences bool
	// GreekAccuracy is what each Greek claims, beside RelativeAccuracy.
	GreekAccuracy map[Measure]float64

	// Settings give the reference price: by default, the PDE's.
	Settings solvers.Settings
	// Samples is how many sets of parameters to try, up to 100,000; 0 means 1,000.
	Samples int
	Seed    uint64
}

const defaultSamples, maxSamples = 1000, 100_000

// Trial is the verdict on a function's price, or on one of its Greeks, at one set of parameters.
type Trial struct {
	Params Params
	Check
	Reference solvers.Result
	// Tolerance is the one that applied to the reference's price.
	Tolerance float64
	// Uniform says that the parameters were drawn evenly from the ranges, and not near an earlier trial.
	Uniform bool

	// place is the share of the way through each range, in order of name.
	place []float64
}

// faulty reports whether the function is shown to be wrong here.
func (t *Trial) faulty() bool { return t.Verdict == Failed || t.Verdict.Conflicts() }

// severity ranks trials: failures first, then conflicts by their gap, then agreements by how near they come
// to a conflict, and last those that were not judged.
func (t *Trial) severity() float64 {
	switch {
	case t.Verdict == Failed:
		return math.Inf(1)
	case t.Verdict.Conflicts() && t.quote.RelativeAccuracy == 0:
		return math.Abs(t.Gap)
	case t.Verdict == Approximation:
		return -1 / (1 + math.Abs(t.Gap))
	case !t.Verdict.Judged():
		return math.Inf(-1)
	}
	// This runs from −1 for exact agreement to 0 at the edge of a conflict, and on beyond it.
	reference := &Check{Result: t.Reference}
	return t.excess(reference) / max(t.allowance(reference), math.SmallestNonzeroFloat64)
}

// Findings are what a [Search] found.
type Findings struct {
	// Trials has every trial, the worst first: failures, conflicts by the size of
	// their gap, and then the rest by how near they come to a conflict. Under a
	// relative accuracy, a conflict's gap counts as a multiple of what was allowed.
	Trials []Trial
	// Faults counts the failures and conflicts, which are Trials[:Faults].
	Faults int
	// Region is the range of each parameter over the faults, or nil if there are none.
	Region map[string]Range
	// Greeks has findings of their own for the Greeks that were tried. In their trials, the Price and Error of
	// the check and of the reference are those of the Greek. The fields above are of the price alone.
	Greeks map[Measure]Findings
}

// ByMeasure yields the findings of the price, and then those of each Greek that was tried.
func (f Findings) ByMeasure() iter.Seq2[Measure, Findings] {
	return func(yield func(Measure, Findings) bool) {
		more := yield(Price, f)
		for _, m := range allGreeks {
			if greek, tried := f.Greeks[m]; tried && more {
				more = yield(m, greek)
			}
		}
	}
}

// Run spends half its samples on a Latin hypercube over the ranges. The rest close
// in on the worst case and on the edges of the region of faults, of the price and of each Greek. The same search
// always has the same findings. It is an error if no sample could be judged.
func (s Search) Run(ctx context.Context) (Findings, error) {
	const rounds = 8
	if err := s.validate(); err != nil {
		return Findings{}, err
	}
	names, random := slices.Sorted(maps.Keys(s.Ranges)), rand.New(rand.NewPCG(s.Seed, 0))
	samples := cmp.Or(s.Samples, defaultSamples)
	each := samples / (2 * rounds)
	places := hypercube(random, samples-rounds*each, len(names))
	var all trialsOf
	for radius := 0.25; len(all[Price]) < samples; radius *= 0.7 {
		if s.try(ctx, names, places, &all); ctx.Err() != nil {
			return Findings{}, ctx.Err()
		}
		for _, trials := range all {
			slices.SortStableFunc(trials, func(a, b Trial) int { return cmp.Compare(b.severity(), a.severity()) })
		}
		places = near(random, all.centres(), each, radius)
	}
	if worst := all[Price][0]; !worst.faulty() && !worst.Verdict.Judged() {
		return Findings{}, fmt.Errorf("no sample could be judged; at %v: %w", worst.Params,
			cmp.Or(worst.Reference.Err, worst.Err, errors.New("the reference price is not exact")))
	}
	found, greeks := s.findings(all[Price]), map[Measure]Findings{}
	for _, m := range allGreeks {
		if len(all[m]) > 0 {
			greeks[m], found.Greeks = s.findings(all[m]), greeks
		}
	}
	return found, nil
}

// trialsOf has the trials of each measure.
type trialsOf [Rho + 1][]Trial

func (s Search) validate() error {
	switch {
	case s.Problem == nil || s.Price == nil:
		return errors.New("a search needs both a Problem and a Price function")
	case len(s.Ranges) == 0:
		return errors.New("ranges: there are none")
	case s.Samples < 0 || s.Samples > maxSamples:
		return fmt.Errorf("samples: must be from 0 to %d, not %d", maxSamples, s.Samples)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Ranges)) {
		switch r := s.Ranges[name]; {
		case !numeric.Finite(r.Lo) || !numeric.Finite(r.Hi) || r.Lo > r.Hi:
			return fmt.Errorf("range %q: must be finite and ascending, not %v to %v", name, r.Lo, r.Hi)
		case r.Log && r.Lo <= 0:
			return fmt.Errorf("range %q: must be positive to be logarithmic, not %v to %v", name, r.Lo, r.Hi)
		}
	}
	for _, m := range slices.Sorted(maps.Keys(s.GreekAccuracy)) {
		if !slices.Contains(allGreeks, m) {
			return fmt.Errorf("accuracy: %v is not a Greek", m)
		}
		if err := (Quote{Accuracy: s.GreekAccuracy[m]}).check().Err; err != nil {
			return fmt.Errorf("%v: %w", m, err)
		}
	}
	return cmp.Or(s.claim(0).check().Err, s.Settings.Validate())
}

func (s Search) claim(price float64) Quote {
	return Quote{Price: price, Accuracy: s.Accuracy, RelativeAccuracy: s.RelativeAccuracy, Bound: s.Bound}
}

// try adds the trials at each place. The first that it adds are the uniform ones.
func (s Search) try(ctx context.Context, names []string, places [][]float64, all *trialsOf) {
	trials, cases, supplied := make([]Trial, len(places)), make([]Case, len(places)), make([]map[Measure]float64, len(places))
	for i, place := range places {
		if ctx.Err() != nil {
			return
		}
		params := make(Params, len(names))
		for j, name := range names {
			params[name] = s.Ranges[name].at(place[j])
		}
		price, err := s.Price(maps.Clone(params))
		if err == nil && s.Greeks != nil {
			supplied[i] = maps.Clone(s.Greeks(maps.Clone(params)))
		}
		trials[i] = Trial{Params: params, Uniform: len(all[Price]) == 0, place: place}
		cases[i] = Case{Problem: s.Problem(maps.Clone(params)), Expected: new(s.claim(price))}
		if err != nil {
			trials[i].Check, cases[i].Expected = Check{Method: quoteName, Result: failure(err)}, nil
		}
	}
	p := newPanel(s.Settings, nil)
	prices, references := p.compare(ctx, cases), make([]*greekPanel, len(places))
	p.inParallel(len(places), func(i int, each panel) {
		t := &trials[i]
		if t.Reference, t.Tolerance = prices[i][0].Result, p.tolerance(cases[i]); t.Err == nil {
			t.Check = prices[i][len(prices[i])-1]
		} else {
			t.assess(nil, nil, 0)
		}
		if t.Verdict == Failed && cases[i].Validate() != nil {
			t.Verdict = Unchecked // there is no price to get wrong
		}
		if t.Verdict.Judged() && (s.Differences || len(supplied[i]) > 0) {
			references[i] = each.greeks(ctx, cases[i], prices[i])
		}
	})
	for i, reference := range references {
		if reference != nil && ctx.Err() == nil {
			for m, t := range s.tryGreeks(ctx, &trials[i], supplied[i], reference) {
				all[m] = append(all[m], t)
			}
		}
	}
	all[Price] = append(all[Price], trials...)
}

// hypercube returns n places in the unit cube, one in each n-th of every side.
func hypercube(random *rand.Rand, n, dimensions int) [][]float64 {
	places := make([][]float64, n)
	for range dimensions {
		for i, slot := range random.Perm(n) {
			places[i] = append(places[i], (float64(slot)+random.Float64())/float64(n))
		}
	}
	return places
}

// centres returns the places to sample near: those of the measures that have faults, or else of them all.
func (all trialsOf) centres() (found [][]float64) {
	faulty := slices.ContainsFunc(all[:], func(trials []Trial) bool { return countFaults(trials) > 0 })
	for _, trials := range all {
		if len(trials) > 0 && (trials[0].faulty() || !faulty) {
			found = append(found, centres(trials)...)
		}
	}
	return found
}

// centres returns the places to sample near, given the trials with the worst first. They are the worst trial,
// and the faults with the least and the greatest value of each parameter.
func centres(trials []Trial) [][]float64 {
	faults := trials[:countFaults(trials)]
	var found [][]float64
	for j := range trials[0].place {
		found = append(found, trials[0].place)
		if len(faults) > 0 {
			along := func(a, b Trial) int { return cmp.Compare(a.place[j], b.place[j]) }
			found = append(found, slices.MinFunc(faults, along).place, slices.MaxFunc(faults, along).place)
		}
	}
	return found
}

// near returns n places scattered about the centres, some far closer than radius.
func near(random *rand.Rand, centres [][]float64, n int, radius float64) [][]float64 {
	places := make([][]float64, n)
	for i := range places {
		for _, x := range centres[random.IntN(len(centres))] {
			places[i] = append(places[i], min(max(x+radius*random.Float64()*random.NormFloat64(), 0), 1))
		}
	}
	return places
}

func countFaults(trials []Trial) (n int) {
	for n < len(trials) && trials[n].faulty() {
		n++
	}
	return n
}

func (s Search) findings(trials []Trial) Findings {
	f := Findings{Trials: trials, Faults: countFaults(trials)}
	if f.Faults == 0 {
		return f
	}
	f.Region = make(map[string]Range, len(s.Ranges))
	for name, r := range s.Ranges {
		r.Lo, r.Hi = math.Inf(1), math.Inf(-1)
		for _, t := range trials[:f.Faults] {
			r.Lo, r.Hi = min(r.Lo, t.Params[name]), max(r.Hi, t.Params[name])
		}
		f.Region[name] = r
	}
	return f
}
