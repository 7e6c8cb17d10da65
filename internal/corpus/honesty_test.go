package corpus_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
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
	rounds   = flag.Int("rounds", 0, "draw this many rounds of all families, at tolerances down to 1e-6; by default a few, down to 1e-4")
	first    = flag.Int("first", 0, "the number of the first round")
	only     = flag.String("families", "", "a regular expression for the families to draw")
	method   = flag.String("method", "pde", "the method to try")
	finest   = flag.Float64("finest", 0, "the least tolerance, per 100")
	patience = flag.Duration("patience", time.Hour, "the time after which a price is asked for again at ten times the tolerance")
	keep     = flag.String("keep", "", "a folder in which to write the files that fail")
)

// trial is a case of a sweep.
type trial struct {
	corpus.Case
	name    string
	problem solvers.Problem
}

// sweep tries each family's cases in a subtest. Without the flag it draws the given rounds.
func sweep(t *testing.T, usualRounds int, try func(*testing.T, []trial)) {
	n, least := *rounds, *finest
	if n == 0 {
		n, least = usualRounds, max(least, 1e-4)
	}
	for _, family := range corpus.Families() {
		if !regexp.MustCompile(*only).MatchString(family.Name) {
			continue
		}
		t.Run(family.Name, func(t *testing.T) {
			count := n * family.Share
			if testing.Short() {
				count = 1
			}
			trials := make([]trial, count)
			for i := range trials {
				number := *first*family.Share + i
				c := family.Case(number)
				c.Tolerance = max(c.Tolerance, least*c.Size/100)
				trials[i] = trial{c, fmt.Sprint(family.Name, "-", number), read(t, c.File)}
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
	amiss := fmt.Sprintf("%s, --tol %.2g: ", c.name, c.Tolerance) + fmt.Sprintf(format, args...)
	if *keep == "" {
		t.Log(amiss + "\n" + c.File)
		return
	}
	t.Log(amiss)
	text := fmt.Sprintf("# %s\n%sexpected: %v\naccuracy: %.2g\n", amiss, c.File, c.Price, c.Accuracy)
	require.NoError(t, os.WriteFile(filepath.Join(*keep, c.name+".yaml"), []byte(text), 0o600))
}

func (c trial) price(ctx context.Context, m solvers.Method) solvers.Result {
	ctx, cancel := context.WithTimeout(ctx, *patience)
	defer cancel()
	r, _ := solvers.Price(ctx, c.problem.Contract, c.problem.Market, solvers.Settings{Method: m, Tolerance: c.Tolerance, Workers: 1})
	return r
}

// tally counts prices by how they stand to the truth.
type tally struct {
	prices, refused, failed, inexact, eased int
	// An uncovered price is off by more than its error, and a wrong one is ok but off by three times it.
	uncovered, wrong int
}

func (n *tally) add(t *testing.T, c trial, r solvers.Result) {
	t.Helper()
	if errors.Is(r.Err, solvers.ErrNotApplicable) && *method != "pde" {
		n.refused++
		return
	}
	n.prices++
	off := math.Abs(r.Price-c.Price) - c.Accuracy
	switch {
	case r.Status == solvers.Failed:
		n.failed++
		c.report(t, "failed: %s", r.Message)
	case off > r.Error && r.Status != solvers.Approximate:
		if n.uncovered++; r.Status == solvers.OK && off > 3*r.Error {
			n.wrong++
		}
		c.report(t, "%s at %.10g, off by %.3g times its error of %.2g", r.Status, r.Price, off/r.Error, r.Error)
	case r.Status == solvers.Inexact && *method == "pde":
		c.report(t, "inexact by %.2g, and off by %.2g", r.Error, off)
	}
	if r.Status == solvers.Inexact {
		n.inexact++
	}
}

func TestErrorCoversTheTruth(t *testing.T) {
	methods := validate.Methods()
	i := slices.IndexFunc(methods, func(m solvers.Method) bool { return m.Name() == *method })
	require.GreaterOrEqual(t, i, 0, "no such method")
	var all tally
	sweep(t, 5, func(t *testing.T, trials []trial) {
		before, slowest, longest := all, "", time.Duration(0)
		for _, c := range trials {
			began := time.Now()
			r := c.price(t.Context(), methods[i])
			for ; errors.Is(r.Err, context.DeadlineExceeded) && c.Tolerance < c.Size; r = c.price(t.Context(), methods[i]) {
				c.Tolerance *= 10
				all.eased++
			}
			if took := time.Since(began); took > longest {
				slowest, longest = c.name, took
			}
			all.add(t, c, r)
		}
		t.Logf("%d prices, %d uncovered, %d inexact; the slowest was %s, in %v",
			all.prices-before.prices, all.uncovered-before.uncovered, all.inexact-before.inexact, slowest, longest.Round(time.Millisecond))
	})
	t.Logf("%+v", all)
	assert.Zero(t, all.failed)
	assert.Zero(t, all.wrong)
	assert.LessOrEqual(t, all.uncovered, (all.prices+999)/1000)
	if *method == "pde" {
		assert.LessOrEqual(t, all.inexact, all.prices/100)
	}
}

func TestValidateRaisesNoFalseAlarm(t *testing.T) {
	sweep(t, 1, func(t *testing.T, trials []trial) {
		if *rounds == 0 {
			trials = trials[:1]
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
