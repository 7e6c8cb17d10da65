package bench_test

import (
	"encoding/csv"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// entries returns the numbers of a Matrix Market file after its sizes, or nil if there is no such file.
func entries(t *testing.T, stem, name string) (numbers []float64) {
	t.Helper()
	content, err := os.ReadFile(stem + "-" + name + ".mtx")
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	require.NoError(t, err)
	for _, word := range strings.Fields(strings.SplitN(string(content), "\n", 3)[2]) {
		x, err := strconv.ParseFloat(word, 64)
		require.NoError(t, err)
		numbers = append(numbers, x)
	}
	return numbers
}

// complementarity reads an LCP back, and returns its largest violation and how many rows each obstacle holds.
func complementarity(t *testing.T, stem string) (worst float64, held [2]int) {
	t.Helper()
	x, excess, lower, upper := entries(t, stem, "solution"), entries(t, stem, "rhs"), entries(t, stem, "lower"), entries(t, stem, "upper")
	for entry := range slices.Chunk(entries(t, stem, "matrix"), 3) {
		excess[int(entry[0])-1] -= entry[2] * x[int(entry[1])-1]
	}
	for i := range x {
		free, projected := x[i]+excess[i], x[i]+excess[i]
		if upper != nil && free > upper[i]+1e-6 {
			held[1]++
		}
		if lower != nil && free < lower[i]-1e-6 {
			held[0]++
		}
		if upper != nil {
			projected = min(projected, upper[i])
		}
		if lower != nil {
			projected = max(projected, lower[i])
		}
		worst = max(worst, math.Abs(projected-x[i]))
	}
	return worst, held
}

// gamePut returns a put that its issuer may cancel at a penalty.
func gamePut() products.Contract {
	c := products.American(products.Put(100), 1)
	c.Start.Cap = &boundary.Obstacle{Value: boundary.OfSpace(func(s float64) float64 { return max(100-s, 0) + 5 })}
	return c
}

func TestExportedLCPsReadBackAndAreSolved(t *testing.T) {
	flat := market.BlackScholes(100, 0.05, 0.08, 0.3)
	for name, c := range map[string]struct {
		problem solvers.Problem
		slope   float64 // of the exercise value
	}{
		"call":     {solvers.Problem{Contract: products.American(products.Call(100), 1), Market: flat}, 1},
		"knock-in": {solvers.Problem{Contract: products.American(products.Put(100), 1).KnockIn(boundary.DownTo(90)), Market: flat}, -1},
		"game":     {solvers.Problem{Contract: gamePut(), Market: flat}, -1},
		"heston":   {underHeston(products.American(products.Put(100), 1)), -1},
	} {
		folder := t.TempDir()
		problems, err := solvers.PDE{}.LCPs(t.Context(), c.problem, solvers.Settings{Steps: 4, Nodes: 32})
		require.NoError(t, err, name)
		require.NoError(t, bench.Export(t.Context(), folder, problems), name)
		content, err := os.ReadFile(filepath.Join(folder, "index.csv"))
		require.NoError(t, err)
		index, err := csv.NewReader(strings.NewReader(string(content))).ReadAll()
		require.NoError(t, err)
		require.Len(t, index, 1+len(problems), name)
		if name != "game" { // which solves a stage again to correct its free boundary
			assert.Len(t, problems, 4*2, "%s: two stages to a step, on one mesh", name)
		}
		later := 1.0
		for i, line := range index[1:] {
			stem := filepath.Join(folder, line[0])
			worst, held := complementarity(t, stem)
			assert.Less(t, worst, 1e-9, name)
			assert.Positive(t, held[0], name)
			assert.Equal(t, problems[i].Solution, entries(t, stem, "solution"), name)
			// The nodes are those of the rows if they give the obstacle. One row is lifted for smooth pasting.
			nodes, unlike := entries(t, stem, "nodes"), 0
			for row, floor := range entries(t, stem, "lower") {
				if math.Abs(floor-max(c.slope*(nodes[row]-100), 0)) > 1e-9 {
					unlike++
				}
			}
			assert.LessOrEqual(t, unlike, 1, name)
			time, err := strconv.ParseFloat(line[2], 64)
			require.NoError(t, err)
			assert.LessOrEqual(t, time, later, name)
			later = time
		}
		assert.InDelta(t, 0, later, 1e-6, name)
		_, held := complementarity(t, filepath.Join(folder, index[len(index)-1][0]))
		assert.Equal(t, name == "game", held[1] > 0, name)
	}
}

func TestTheLastLCPHoldsThePrice(t *testing.T) {
	p, method := underHeston(products.American(products.Put(100), 1)), solvers.PDE{LCP: lcp.Policy{}}
	s := solvers.Settings{Method: method, Steps: 4, Nodes: 32}
	r, err := solvers.Price(t.Context(), p.Contract, p.Market, s)
	require.NoError(t, err)
	problems, err := method.LCPs(t.Context(), p, s)
	require.NoError(t, err)
	last := problems[len(problems)-1]
	var today []float64
	for row, value := range last.Solution {
		if math.Abs(last.Spots[row]-100)+math.Abs(last.Factors[row]-0.04) < 1e-9 {
			today = append(today, value)
		}
	}
	require.Len(t, today, 1)
	assert.InDelta(t, r.Price, today[0], 1e-9)
}

// biased is an LCP solver whose answer is too high wherever it is free.
type biased float64

func (biased) Name() string { return "biased" }

func (b biased) Solve(x []float64, p *lcp.Problem, w *lcp.Workspace) (lcp.Report, error) {
	report, err := lcp.Auto{}.Solve(x, p, w)
	for i := range x {
		if x[i] > p.Lower[i] {
			x[i] = min(x[i]+float64(b), p.Upper[i])
		}
	}
	return report, err
}

func TestASolverGivesTheAnswerBetweenTwoObstacles(t *testing.T) {
	with := func(solver lcp.Solver) float64 {
		r, err := solvers.Price(t.Context(), gamePut(), market.BlackScholes(92, 0.05, 0, 0.3), solvers.Settings{Method: solvers.PDE{LCP: solver}, Steps: 16})
		require.NoError(t, err)
		return r.Price
	}
	assert.InDelta(t, with(nil), with(biased(0)), 1e-9)
	assert.Greater(t, with(biased(1e-3))-with(nil), 1e-3)
}

func TestAFailedExportLeavesTheFolderAsItWas(t *testing.T) {
	p := solvers.Problem{Contract: products.American(products.Put(100), 1), Market: market.BlackScholes(100, 0.05, 0, 0.3)}
	problems, err := solvers.PDE{}.LCPs(t.Context(), p, solvers.Settings{Tolerance: 0.01})
	require.NoError(t, err)
	folder := t.TempDir()
	mine := filepath.Join(folder, "00002-rhs.mtx")
	require.NoError(t, os.WriteFile(mine, nil, 0o600))
	assert.ErrorIs(t, bench.Export(t.Context(), folder, problems), os.ErrExist)
	left, err := filepath.Glob(filepath.Join(folder, "*"))
	require.NoError(t, err)
	assert.Equal(t, []string{mine}, left)

	_, err = solvers.PDE{}.LCPs(t.Context(), p, solvers.Settings{Steps: 6000, Nodes: 16})
	assert.ErrorContains(t, err, "over the limit of 10000 LCPs")
}
