package corpus_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/internal/corpus"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

var (
	rounds   = flag.Int("rounds", 0, "draw this many rounds of all families, at all their tolerances; by default a few, at the looser ones")
	first    = flag.Int("first", 0, "the number of the first round")
	only     = flag.String("families", "", "a regular expression for the families or groups to draw")
	greeks   = flag.Int("greeks", 4, "check the Greeks of one case in so many, or of none if 0")
	method   = flag.String("method", "pde", "the method to try")
	finest   = flag.Float64("finest", 0, "the least tolerance, per 100")
	patience = flag.Duration("patience", time.Hour, "the time after which a price is asked for again at ten times the tolerance")
	keep     = flag.String("keep", "", "a folder in which to write the files that fail")
)

// finestSimulated is the least tolerance of a contract that is simulated because the PDE refuses it, as a share of its size.
const finestSimulated = 3e-4

// trial is a case of a sweep.
type trial struct {
	corpus.Case
	family  corpus.Family
	number  int
	problem solvers.Problem
}

func (c trial) name() string { return fmt.Sprint(c.family.Name, "-", c.number) }

// costly reports whether a group's prices take tenths of a second. Unless rounds are asked for, a sweep
// draws one round of it, and a short sweep one case.
func costly(g corpus.Group) bool { return g.Finest >= 1e-6 }

// sweep tries each family's cases in a subtest. Without the flag it draws the given rounds.
func sweep(t *testing.T, usualRounds int, try func(*testing.T, []trial)) {
	chosen, last := regexp.MustCompile(*only), corpus.Group{}
	for _, family := range corpus.Families() {
		group, count, least := family.Group, *rounds*family.Share, *finest/100
		if !chosen.MatchString(family.Name) && !chosen.MatchString(group.Name) || testing.Short() && costly(group) && group == last {
			continue
		}
		if last = group; count == 0 {
			count, least = usualRounds*family.Share, max(least, min(100*group.Finest, group.Loosest))
			if costly(group) {
				count = family.Share
			}
		}
		if testing.Short() {
			count = 1
		}
		t.Run(family.Name, func(t *testing.T) {
			trials := make([]trial, count)
			for i := range trials {
				number := *first*family.Share + i
				c := family.Case(number)
				c.Tolerance = max(c.Tolerance, least*c.Size)
				trials[i] = trial{c, family, number, read(t, c.File)}
			}
			try(t, trials)
		})
	}
}

func read(t *testing.T, text string) solvers.Problem {
	t.Helper()
	file, err := clause.Read(strings.NewReader(text))
	require.NoError(t, err, text)
	p, err := file.Problem()
	require.NoError(t, err, text)
	return p
}

// report logs what is amiss with a trial, and keeps its file if asked to.
func (c trial) report(t *testing.T, format string, args ...any) {
	t.Helper()
	amiss := fmt.Sprintf("%s, --tol %.2g: ", c.name(), c.Tolerance) + fmt.Sprintf(format, args...)
	if *keep == "" {
		t.Log(amiss + "\n" + c.File)
		return
	}
	t.Log(amiss)
	text := fmt.Sprintf("# %s\n%sexpected: %v\naccuracy: %.2g\n", amiss, c.File, c.Price, c.Accuracy)
	require.NoError(t, os.WriteFile(filepath.Join(*keep, c.name()+".yaml"), []byte(text), 0o600))
}

// price prices a trial, and eases its tolerance for as long as that takes too long.
func (c *trial) price(ctx context.Context, m solvers.Method, withGreeks bool) (r solvers.Result, eased int) {
	for ; ; c.Tolerance, eased = 10*c.Tolerance, eased+1 {
		limited, cancel := context.WithTimeout(ctx, *patience<<eased)
		r, _ = solvers.Price(limited, c.problem.Contract, c.problem.Market, solvers.Settings{Method: m, Tolerance: c.Tolerance, Greeks: withGreeks, Workers: 1})
		if cancel(); !errors.Is(r.Err, context.DeadlineExceeded) {
			return r, eased
		}
	}
}

// score counts figures by how they stand to the truth. An uncovered one is off by more than its
// error, and a wrong one is ok but off by three times it.
type score struct {
	figures, uncovered, wrong int
	// ratios are those of the true errors to the stated ones, where the truth is exact enough to tell.
	ratios []float64
}

func (s *score) add(t *testing.T, c trial, name string, status solvers.Status, got, err, truth, accuracy float64) {
	t.Helper()
	s.figures++
	if err > 10*accuracy {
		s.ratios = append(s.ratios, math.Abs(got-truth)/err)
	}
	if off := math.Abs(got-truth) - accuracy; !(off <= err) && status != solvers.Approximate {
		if s.uncovered++; status == solvers.OK && !(off <= 3*err) {
			s.wrong++
		}
		c.report(t, "%s %s at %.10g for %.10g, off by %.3g times its error of %.2g", name, status, got, truth, off/err, err)
	}
}

func (s score) plus(other score) score {
	return score{s.figures + other.figures, s.uncovered + other.uncovered, s.wrong + other.wrong, slices.Concat(s.ratios, other.ratios)}
}

func (s score) String() string {
	if len(s.ratios) == 0 {
		return "none"
	}
	return fmt.Sprintf("%d, %d uncovered, %d wrong, median off %.2f", s.figures, s.uncovered, s.wrong, slices.Sorted(slices.Values(s.ratios))[len(s.ratios)/2])
}

// tally is the outcome of some trials.
type tally struct {
	prices, greeks                  score
	refused, failed, inexact, eased int
}

func (n tally) plus(other tally) tally {
	return tally{n.prices.plus(other.prices), n.greeks.plus(other.greeks), n.refused + other.refused, n.failed + other.failed, n.inexact + other.inexact, n.eased + other.eased}
}

func (n tally) String() string {
	return fmt.Sprintf("prices: %v; Greeks: %v; %d refused, %d failed, %d inexact, %d eased", n.prices, n.greeks, n.refused, n.failed, n.inexact, n.eased)
}

func (n *tally) try(t *testing.T, c trial, m solvers.Method) {
	t.Helper()
	withGreeks := *greeks > 0 && c.number%*greeks == *greeks-1
	r, eased := c.price(t.Context(), m, withGreeks)
	if errors.Is(r.Err, solvers.ErrNotApplicable) && *method == "pde" && c.family.Group.Several {
		n.refused, c.Tolerance = n.refused+1, max(c.Tolerance, finestSimulated*c.Size)
		r, eased = c.price(t.Context(), solvers.MonteCarlo{}, withGreeks)
	}
	switch n.eased += eased; {
	case errors.Is(r.Err, solvers.ErrNotApplicable) && *method != "pde":
		n.refused++
		return
	case r.Status == solvers.Failed:
		n.failed++
		c.report(t, "failed: %s", r.Message)
		return
	case r.Status == solvers.Inexact:
		if n.inexact++; *method == "pde" {
			c.report(t, "inexact by %.2g, and off by %.2g", r.Error, math.Abs(r.Price-c.Price))
		}
	}
	if n.prices.add(t, c, "price", r.Status, r.Price, r.Error, c.Price, c.Accuracy); !withGreeks {
		return
	}
	listed := func(g *solvers.Greeks) []float64 { return []float64{g.Delta, g.Gamma, g.Theta, g.Vega, g.Rho} }
	for i, truth := range c.family.Greeks(c.number) {
		if truth.Known() {
			n.greeks.add(t, c, []string{"delta", "gamma", "theta", "vega", "rho"}[i], r.Status, listed(r.Greeks)[i], listed(r.GreekErrors)[i], truth.Value, truth.Accuracy)
		}
	}
}

func TestErrorCoversTheTruth(t *testing.T) {
	methods := validate.Methods()
	i := slices.IndexFunc(methods, func(m solvers.Method) bool { return m.Name() == *method })
	require.GreaterOrEqual(t, i, 0, "no such method")
	var all tally
	groups := map[string]tally{}
	sweep(t, 5, func(t *testing.T, trials []trial) {
		var own tally
		for _, c := range trials {
			own.try(t, c, methods[i])
		}
		t.Log(own)
		group := trials[0].family.Group.Name
		all, groups[group] = all.plus(own), groups[group].plus(own)
	})
	for _, name := range slices.Sorted(maps.Keys(groups)) {
		t.Logf("%-9s %v", name, groups[name])
	}
	t.Logf("%-9s %v", "all", all)
	assert.Zero(t, all.failed)
	for _, s := range []score{all.prices, all.greeks} {
		assert.Zero(t, s.wrong)
		assert.LessOrEqual(t, s.uncovered, (s.figures+999)/1000)
	}
	if *method == "pde" {
		assert.LessOrEqual(t, all.inexact, all.prices.figures/100)
	}
}

func TestValidateRaisesNoFalseAlarm(t *testing.T) {
	// A comparison with simulation takes about a second, so by default each group stops after some families.
	left := map[string]int{"diffusion": 13, "memory": 7, "variable": 5, "jumps": 1, "hazard": 1, "drift": 1, "heston": 1, "leverage": 1, "sabr": 1, "pair": 1}
	sweep(t, 1, func(t *testing.T, trials []trial) {
		if group := trials[0].family.Group.Name; *rounds == 0 {
			trials = trials[:min(left[group], 1)]
			left[group] -= len(trials)
		}
		for _, c := range trials {
			truth := &validate.Quote{Price: c.Price, Accuracy: c.Accuracy}
			for _, check := range validate.Compare(t.Context(), validate.Case{Problem: c.problem, Expected: truth}, solvers.Settings{Tolerance: c.Tolerance, Workers: 1}) {
				if check.Verdict.Conflicts() {
					c.report(t, "%s %s: %s", check.Method, check.Verdict, check.Reason)
					t.Fail()
				}
			}
		}
	})
}
