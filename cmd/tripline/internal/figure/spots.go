package figure

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/internal/progress"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// deviation estimates the standard deviation of ln S at expiry, or its drift if that is larger. The result is clamped
// to the range that gives a useful picture.
func deviation(p solvers.Problem) float64 {
	const samples = 16
	variance, drift, all := 0.0, 0.0, markets(p.Market)
	step := p.Contract.Expiry / samples / float64(len(all))
	for i := range samples * len(all) {
		m, t := all[i/samples], (float64(i%samples)+0.5)*p.Contract.Expiry/samples
		vol := m.Vol.At(m.Spot, t)
		variance, drift = variance+vol*vol*step, drift+(m.Rate.At(t)-m.Yield.At(t))*step
	}
	if !(variance > 0) || math.IsNaN(drift) {
		return 0.1
	}
	return min(max(math.Sqrt(variance), math.Abs(drift), 0.005), 0.6)
}

// around returns the range of spots within some standard deviations of today's.
func around(p solvers.Problem, deviations float64) boundary.Interval {
	spot, factor := spotOf(p), math.Exp(deviations*deviation(p))
	return boundary.Interval{Lo: spot / factor, Hi: spot * factor}
}

// timeAxis returns an axis of dates if the row has a valuation date, and otherwise one of years.
func timeAxis(row Row) picture.Axis {
	if row.Today.IsZero() {
		return picture.Axis{Label: "years from today"}
	}
	return picture.Axis{Label: "date", Today: row.Today}
}

func within(span boundary.Interval, x float64) bool { return span.Lo <= x && x <= span.Hi }

func hull(a, b boundary.Interval) boundary.Interval {
	if a == (boundary.Interval{}) {
		return b
	}
	return boundary.Interval{Lo: min(a.Lo, b.Lo), Hi: max(a.Hi, b.Hi)}
}

// levelAt returns a level at a time, for today's values of the contract's variables.
func levelAt(c products.Contract, level boundary.Func, t float64) float64 {
	var values []float64
	for _, name := range level.Variables() {
		all := c.Variables()
		values = append(values, all[slices.IndexFunc(all, func(v products.Variable) bool { return v.Name == name })].Value)
	}
	return level.AtGiven(0, t, values)
}

// levels returns today's level of each barrier, and the kinks of the payoffs. Both are ascending.
func levels(p solvers.Problem) (levels, strikes []float64) {
	if !inSpot(p) {
		return nil, nil
	}
	for _, s := range p.Contract.States() {
		kinks, _ := s.Payoff.Breaks()
		strikes = append(strikes, kinks...)
		for _, t := range s.Triggers {
			if onSpot(&t.Barrier) {
				levels = append(levels, levelAt(p.Contract, t.Barrier.Level, 0))
			}
		}
	}
	slices.Sort(levels)
	slices.Sort(strikes)
	return slices.Compact(levels), slices.Compact(strikes)
}

// span returns the range of spots to show for a problem. By default that is the likely spots, widened to take in any
// barrier or strike that is not far beyond them.
func (j *job) span(p solvers.Problem) boundary.Interval {
	if j.Spots != (boundary.Interval{}) {
		return j.Spots
	}
	span, far, room := around(p, 1.6), around(p, 4), math.Exp(deviation(p)/2)
	barriers, strikes := levels(p)
	for _, x := range slices.Concat(barriers, strikes) {
		if within(far, x) {
			span = hull(span, boundary.Interval{Lo: x / room, Hi: x * room})
		}
	}
	return span
}

// sharedSpan widens a problem's span to cover the spans of the first rows that have a similar spot, so that lines on
// the same underlying run from edge to edge.
func (j *job) sharedSpan(p solvers.Problem) boundary.Interval {
	span := j.span(p)
	for _, row := range j.Rows[:min(len(j.Rows), mostLines)] {
		if row.Err == nil && within(around(p, 4), spotOf(row.Problem)) {
			span = hull(span, j.span(row.Problem))
		}
	}
	return span
}

// rules marks the barriers and the strikes that every drawn row has.
func (j *job) rules() (atBarriers, atStrikes []picture.Rule) {
	barriers, strikes := levels(j.drawn[0].Problem)
	for _, row := range j.drawn[1:] {
		b, s := levels(row.Problem)
		barriers = slices.DeleteFunc(barriers, func(x float64) bool { return !slices.Contains(b, x) })
		strikes = slices.DeleteFunc(strikes, func(x float64) bool { return !slices.Contains(s, x) })
	}
	mark := func(name func(float64) string, places []float64) (rules []picture.Rule) {
		const most = 6
		for i := 0; i < len(places) && len(places) <= most; i++ {
			rules = append(rules, picture.Rule{Label: name(places[i]) + " " + brief(places[i]), At: places[i]})
		}
		return rules
	}
	names := levelNames(j.drawn[0])
	return mark(func(x float64) string { return strings.Join(names[x], ", ") }, barriers), mark(func(float64) string { return "strike" }, strikes)
}

// levelNames returns what to call each of today's levels. A contract's only level is a barrier, unless its trigger has a name.
func levelNames(row Row) map[float64][]string {
	names, named := map[float64][]string{}, false
	for _, s := range slices.Backward(row.Contract.States()) {
		for k := range s.Triggers {
			if t := triggerOf(row, s, k); onSpot(&t.Barrier) {
				if x := levelAt(row.Contract, t.Barrier.Level, 0); !slices.Contains(names[x], t.levelName()) {
					names[x] = append(names[x], t.levelName())
				}
				named = named || t.Name != ""
			}
		}
	}
	for x := range names {
		if len(names) == 1 && !named {
			names[x] = []string{"barrier"}
		}
	}
	return names
}

// onSpot reports whether a barrier compares S with a level.
func onSpot(b *boundary.Barrier) bool { return b.HasLevel() && b.Watch == (boundary.Func{}) }

func (j *job) spotRules() []picture.Rule {
	barriers, strikes := j.rules()
	return append(barriers, strikes...)
}

const (
	oneSided  = 1e-7 // the relative distance of a spot that is just to one side of a level
	invisible = 1e-4 // an error, relative to the spot, that is too small to see in a picture
)

// linspace returns n+1 evenly spaced values from lo to hi.
func linspace(lo, hi float64, n int) []float64 {
	values := make([]float64, n+1)
	for i := range values {
		values[i] = lo + (hi-lo)*float64(i)/float64(n)
	}
	values[n] = hi
	return values
}

// spotsIn returns about n ascending spots, with today's and one just to each side of each
// barrier and strike, where a value or a Greek may jump.
func spotsIn(span boundary.Interval, n int, p solvers.Problem) []float64 {
	spots := linspace(span.Lo, span.Hi, n)
	barriers, strikes := levels(p)
	for _, x := range slices.Concat(barriers, strikes)[:min(len(barriers)+len(strikes), n/2)] {
		spots = slices.DeleteFunc(spots, func(s float64) bool { return math.Abs(s-x) < oneSided*x/2 })
		spots = append(spots, x*(1-oneSided), x*(1+oneSided))
	}
	spots = append(spots, spotOf(p))
	slices.Sort(spots)
	return slices.DeleteFunc(slices.Compact(spots), func(s float64) bool { return !within(span, s) })
}

func price(ctx context.Context, p solvers.Problem, s solvers.Settings) (solvers.Result, error) {
	return solvers.Price(ctx, p.Contract, p.Market, s)
}

// A costly line has fewestPoints. One of simulations on the same paths has linePaths at each.
const fewestPoints, linePaths = 24, 1 << 13

// affordable returns settings under which a problem can be priced many times, about how many times, and a trial of one. Unless the user
// gave a tolerance or a mesh, a costly price gets a looser tolerance, which is still too small to see.
func affordable(ctx context.Context, p solvers.Problem, s solvers.Settings) (_ solvers.Settings, times int, trial solvers.Result, _ error) {
	const (
		most          = 160
		cheap, budget = 2e5, 1e8 // node-steps
	)
	loose := s
	_, simulated := s.Method.(solvers.MonteCarlo)
	if atDefaults(s) {
		if loose.Tolerance = invisible * size(p); simulated {
			loose.Tolerance *= 20
		}
	}
	if severalAssets(p) && loose.Tolerance != s.Tolerance {
		return affordableOnAssets(ctx, p, s)
	}
	r, err := price(ctx, p, loose)
	switch s.Method.(type) {
	case solvers.MonteCarlo:
		return loose, fewestPoints, r, err
	case solvers.Binomial, solvers.Trinomial:
		s = loose
	}
	if r.Work.NodeSteps > cheap {
		s = loose
	}
	return s, max(fewestPoints, int(min(most, budget/float64(1+r.Work.NodeSteps)))), r, err
}

// affordableOnAssets is affordable for several assets. A simulation gets the same few paths at every point, so that its line is smooth.
func affordableOnAssets(ctx context.Context, p solvers.Problem, s solvers.Settings) (_ solvers.Settings, times int, trial solvers.Result, err error) {
	const budget = 1e8 // node-steps
	sampler, simulated := s.Method.(solvers.MonteCarlo)
	if !simulated {
		meshed := s
		meshed.Method, meshed.Tolerance = cmp.Or[solvers.Method](s.Method, solvers.PDE{}), 3*invisible*size(p)
		if r, err := price(ctx, p, meshed); err == nil || s.Method != nil {
			return meshed, max(fewestPoints, int(min(2*fewestPoints, budget/float64(1+r.Work.NodeSteps)))), r, err
		}
	}
	sampler.Paths = cmp.Or(sampler.Paths, s.Simulation.Paths, linePaths)
	s.Method = sampler
	trial, err = price(ctx, p, s)
	return s, fewestPoints, trial, err
}

// planLine chooses the settings and the spots for a line against spot, which takes some prices at each.
func (j *job) planLine(ctx context.Context, p solvers.Problem, s solvers.Settings, prices int) (solvers.Settings, []float64, error) {
	const fewest = 8 // that still show a curve
	s, n, err := j.plan(ctx, p, s, line{prices, fewest})
	if err != nil {
		return s, nil, err
	}
	return s, spotsIn(j.sharedSpan(p), n, p), nil
}

// priceAt prices a problem at each spot, as the price command would.
func priceAt(ctx context.Context, p solvers.Problem, spots []float64, s solvers.Settings) []solvers.Result {
	today := spotOf(p)
	return priceEach(ctx, list.Map(spots, func(spot float64) solvers.Problem {
		if s.Sticky == market.StickyLocalVol {
			return moved(p, today, spot)
		}
		m, err := p.Market.Shifted(market.Input{Kind: market.Spot, Sticky: s.Sticky}, spot/today-1)
		if err != nil {
			return solvers.Problem{} // which leaves a gap in the line
		}
		return solvers.Problem{Contract: p.Contract, Market: m}
	}), s)
}

// priceEach is [solvers.PriceAll] with progress.
func priceEach(ctx context.Context, problems []solvers.Problem, s solvers.Settings) (all []solvers.Result) {
	const lanes = 8
	task, size := progress.Of(ctx).Task(), cmp.Or(s.Workers, runtime.GOMAXPROCS(0))
	defer task.End()
	if _, simulated := s.Method.(solvers.MonteCarlo); !simulated {
		size *= lanes
	}
	for chunk := range slices.Chunk(problems, size) {
		task.Show(fmt.Sprintf("%d of %d prices", len(all), len(problems)), len(all), len(problems))
		all = append(all, solvers.PriceAll(ctx, chunk, s)...)
	}
	return all
}

// noteFaults records a fault for the row if any of its prices failed or was inexact.
func (j *job) noteFaults(row Row, results ...solvers.Result) {
	for _, status := range []solvers.Status{solvers.Failed, solvers.Inexact} {
		if i := slices.IndexFunc(results, func(r solvers.Result) bool { return r.Status == status }); i >= 0 {
			j.Faults = append(j.Faults, fmt.Errorf("%s: a price has the status %s: %s", row.ID, status, results[i].Message))
			return
		}
	}
}

// caveat names the method behind some prices, and says how far they can be trusted.
func caveat(s solvers.Settings, results []solvers.Result) string {
	worst, approximate, bounded := 0.0, 0, 0
	for _, r := range results {
		if worst = max(worst, r.Error); r.Status == solvers.Approximate {
			approximate++
		}
		if r.Bound == solvers.LowerBound {
			bounded++
		}
	}
	name := cmp.Or[solvers.Method](s.Method, solvers.PDE{}).Name()
	if s.Method == nil && slices.ContainsFunc(results, func(r solvers.Result) bool { return r.Work.Steps > 0 && r.Work.Nodes == 0 }) {
		name = solvers.MonteCarlo{}.Name()
	}
	switch {
	case bounded > 0 && bounded == approximate:
		return name + ", a lower bound"
	case approximate > 0:
		return name + ", an approximation"
	case worst == 0:
		return name
	}
	return fmt.Sprintf("%s, prices within %.1e", name, worst)
}
