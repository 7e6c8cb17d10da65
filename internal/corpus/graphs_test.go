package corpus_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/solvers"
)

var (
	graphs     = flag.Int("graphs", 10, "the number of random state graphs to price by both the PDE and the simulation")
	firstGraph = flag.Int("first-graph", 1, "the number of the first graph")
	graphPaths = flag.Int("graph-paths", 4096, "the paths for each graph")
)

// graph writes a random clause file. Its dates are eighths of the life, so that many of them coincide.
type graph struct {
	*rand.Rand
	expiry float64
	states int
	// memory is "", or the variable that the states use: n counts events, and a holds a real amount.
	memory string
}

func (g graph) oneIn(n int) bool { return g.IntN(n) == 0 }

func (g graph) pick(options ...string) string { return options[g.IntN(len(options))] }

// fill writes a random whole number from lo to hi in place of each # in one of the options.
func (g graph) fill(lo, hi int, options ...string) string {
	text := g.pick(options...)
	for strings.Contains(text, "#") {
		text = strings.Replace(text, "#", fmt.Sprint(lo+g.IntN(hi-lo+1)), 1)
	}
	return text
}

// dates returns so many different dates, in order. The last may be expiry.
func (g graph) dates(n int) (all []string) {
	for _, eighth := range slices.Sorted(slices.Values(g.Perm(8)[:n])) {
		all = append(all, fmt.Sprint(float64(eighth+1)*g.expiry/8))
	}
	return all
}

func list(items []string) string { return "[" + strings.Join(items, ", ") + "]" }

func (g graph) schedule() string {
	return g.pick(list(g.dates(1+g.IntN(3))), "{periods: 4}", "{periods: 8}")
}

func (g graph) amount() string {
	switch {
	case g.memory == "n" && g.oneIn(3):
		return g.fill(2, 6, "n * #", "# - n", "(n > 0 ? # : 0)")
	case g.memory == "a" && g.oneIn(2):
		return g.pick("max(S - a, 0)", "max(a - S, 0)", "(a - 90) / 2")
	case g.oneIn(2):
		return g.fill(1, 12, "0", "#", "#", "-#", "# / 1000", "# * exp(0.1 * t)")
	}
	return g.fill(88, 112, "max(S - #, 0)", "max(# - S, 0)", "(S - #) / 2", "(S > # ? 8 : 0)", "min(S, #) - 85")
}

func (g graph) market() string {
	terms := []string{"spot: 100", g.fill(0, 8, "rate: #%"), g.fill(0, 5, "yield: #%"), g.fill(15, 40, "vol: #%", "vol: #%", "vol: #%", "vol: #% * (S / 100)^-0.5")}
	if g.oneIn(3) {
		terms = append(terms, fmt.Sprintf("cash_dividends: [[%s, %d]]", g.dates(1)[0], 1+g.IntN(6)))
	}
	if g.oneIn(4) {
		terms = append(terms, fmt.Sprintf("proportional_dividends: [[%s, %d%%]]", g.dates(1)[0], 1+g.IntN(6)))
	}
	if g.oneIn(5) {
		terms = append(terms, g.fill(2, 20, "hazard: #%", "hazard: #% * 100 / max(S, 20)"), g.pick("default_drop: 0", "default_drop: 40%", "default_drop: 100%"))
	}
	if g.oneIn(10) {
		terms = append(terms, g.fill(5, 20, "jumps: {intensity: 0.5, mean: -#%, vol: #%}"))
	}
	return strings.Join(terms, ", ")
}

func (g graph) level() string {
	if g.oneIn(2) {
		return g.fill(103, 130, "up: #")
	}
	return g.fill(75, 97, "down: #")
}

// firing returns when a trigger fires, and whether that is at separate times, so that it may stay or lead back.
func (g graph) firing() (terms []string, separate bool) {
	switch g.IntN(10) {
	case 0, 1:
		return []string{"at: " + g.schedule()}, true
	case 2:
		return []string{g.level(), "observations: " + g.schedule()}, true
	case 3:
		return []string{g.level(), "observations: 8", g.pick("count: 2", "count: 3", "count: 2, of: 3", "count: 3, of: 7")}, true
	case 4:
		return []string{g.fill(1, 3, "intensity: #", "intensity: # * S / 100", `intensity: "S > 110 ? # : 0"`)}, true
	case 5:
		return []string{fmt.Sprint("wait: ", g.expiry*float64(1+g.IntN(6))/16)}, false
	case 6, 7:
		if terms = []string{g.pick("by: holder", "by: issuer")}; g.oneIn(4) {
			terms = append(terms, g.level())
		}
	default:
		if terms = []string{g.level()}; g.oneIn(6) {
			terms = append(terms, fmt.Sprint("parisian: ", g.expiry/16))
		}
	}
	if g.oneIn(3) {
		terms = append(terms, "window: "+list(g.dates(2)))
	}
	return terms, false
}

// trigger returns one of a state's, which leads to the next state if it must.
func (g graph) trigger(state int, onward bool) string {
	terms, separate := g.firing()
	if (separate || strings.HasPrefix(terms[0], "wait")) && g.oneIn(3) {
		terms = append(terms, g.pick("by: holder", "by: issuer"))
	}
	switch {
	case g.memory == "n" && g.oneIn(4):
		terms = append(terms, g.pick("if: n < 2", "if: n > 0"))
	case separate && g.oneIn(5):
		terms = append(terms, g.fill(90, 110, "if: S > #", "if: S < #"))
	}
	if !g.oneIn(4) {
		terms = append(terms, fmt.Sprintf("pay: %q", g.amount()))
	}
	switch {
	case onward:
		terms = append(terms, fmt.Sprint("then: s", state+1))
	case separate && g.oneIn(2):
		terms = append(terms, "then: stay")
	case state > 0 && g.oneIn(4):
		terms = append(terms, fmt.Sprint("then: s", g.IntN(state)))
	case state+1 < g.states && g.oneIn(2):
		terms = append(terms, fmt.Sprint("then: s", g.states-1))
	default:
		return "{" + strings.Join(terms, ", ") + "}"
	}
	switch {
	case g.memory == "n" && g.oneIn(2):
		terms = append(terms, `set: {n: "min(n + 1, 3)"}`)
	case g.memory == "a" && !g.oneIn(3):
		terms = append(terms, g.pick(`set: {a: S}`, `set: {a: "max(a, S)"}`, `set: {a: (a + S) / 2}`))
	}
	return "{" + strings.Join(terms, ", ") + "}"
}

func (g graph) state(i int) string {
	terms := []string{fmt.Sprintf("payoff: %q", g.amount())}
	if g.oneIn(3) {
		terms = append(terms, g.fill(1, 10, "coupon: #", "coupon: -#", "coupon: (S - 100) / #"))
	}
	if g.oneIn(3) {
		terms = append(terms, "exercise: "+g.pick("american", "american", list(g.dates(2))), fmt.Sprintf("exercise_value: %q", g.amount()))
	}
	if g.oneIn(5) {
		terms = append(terms, fmt.Sprintf(`cap: "%s + %d"`, g.amount(), 3*g.IntN(4)))
	}
	if g.oneIn(3) {
		terms = append(terms, g.fill(1, 6, "recovery: #"))
	}
	triggers := make([]string, 1+g.IntN(3))
	onward := g.IntN(len(triggers))
	for j := range triggers {
		triggers[j] = g.trigger(i, j == onward && i+1 < g.states)
	}
	return fmt.Sprintf("  s%d:\n    %s\n    triggers:\n      - %s\n", i, strings.Join(terms, "\n    "), strings.Join(triggers, "\n      - "))
}

// randomGraph returns the valid contract of that number, and its file.
func randomGraph(number int) (solvers.Problem, string) {
	g := graph{Rand: rand.New(rand.NewPCG(uint64(number), 0))}
	for {
		g.expiry, g.states, g.memory = float64(1+g.IntN(4))/2, 1+g.IntN(3), g.pick("", "", "", "n", "n", "a")
		source := fmt.Sprintf("market: {%s}\nexpiry: %v\n", g.market(), g.expiry)
		source += map[string]string{"n": "variables: {n: 0}\n", "a": "variables: {a: 100}\n"}[g.memory] + "states:\n"
		for i := range g.states {
			source += g.state(i)
		}
		if file, err := clause.Read(strings.NewReader(source)); err == nil {
			if p, err := file.Problem(); err == nil {
				return p, source
			}
		}
	}
}

// The two methods share only the compiled model and the policy, so this needs no closed form. A simulation's error
// is three standard errors, so a long run would pass it now and then by chance: a miss is tried again on more paths.
func TestThePDEAndTheSimulationAgreeOnRandomGraphs(t *testing.T) {
	count, compared, sharp := *graphs, 0, 0
	if testing.Short() {
		count = 1
	}
	for number := *firstGraph; number < *firstGraph+count; number++ {
		t.Run(fmt.Sprint(number), func(t *testing.T) {
			p, source := randomGraph(number)
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second) // a few meshes take minutes
			defer cancel()
			mesh, err := solvers.Price(ctx, p.Contract, p.Market, solvers.Settings{Method: solvers.PDE{}, Tolerance: 5e-3, Workers: 1})
			if err != nil {
				t.Skip(err)
			}
			simulate := func(seed uint64, paths int) solvers.Result {
				r, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Method: solvers.MonteCarlo{Seed: seed, Paths: paths}, Workers: 1})
				require.NoError(t, err, source)
				return r
			}
			r := simulate(0, *graphPaths)
			if math.Abs(r.Price-mesh.Price) > r.Error+mesh.Error {
				r = simulate(1, 4**graphPaths)
			}
			t.Logf("%.5f ± %.2g by the PDE, and %.5f ± %.2g by simulation: %v %s", mesh.Price, mesh.Error, r.Price, r.Error, r.Status, r.Message)
			if r.Status == solvers.Approximate {
				t.Skip(r.Message)
			}
			assert.InDelta(t, mesh.Price, r.Price, r.Error+mesh.Error, source)
			assert.NotContains(t, r.Message, "disagree", source)
			if compared++; math.Abs(r.Price-mesh.Price) < 0.1 {
				sharp++
			}
		})
	}
	if count > 1 {
		assert.Positive(t, compared, "every graph was skipped")
	}
	assert.GreaterOrEqual(t, 4*sharp, 3*compared, "wide errors must not hide a bias that many graphs share")
}
