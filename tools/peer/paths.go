package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tripline-quant/tripline/internal/numeric/correlation"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// These are the terms of clauses/worst-of-three.yaml.
const days, daysToCall, knockInLevel, coupon = 756, 126, 55, 9

var callLevels = [days / daysToCall]float64{95, 95, 90, 90, 85, 80}

// volTable holds a daily standard deviation at evenly spaced log spots, from 0 to 8.
type volTable [8*nodesPerUnit + 1]float64

const nodesPerUnit = 64

func (v *volTable) at(logSpot float64) float64 {
	place := logSpot * nodesPerUnit
	i := min(max(int(place), 0), len(v)-2)
	return v[i] + (place-float64(i))*(v[i+1]-v[i])
}

// plainNote is the baseline for the note: daily Euler steps in the log spots, with pseudo-random normals and no
// variance reduction. The steps are exact if the volatilities are constant.
type plainNote struct {
	rate float64
	// start has the log spots. growth is the rate less the yield, and deviation the volatility, both for a day.
	start, growth, deviation [3]float64
	cholesky                 [3][3]float64
	// local is nil if the volatilities are constant. A fitted smile changes in time only at its quotes' expiries.
	local *[periods][3]volTable
}

func newPlainNote(m market.Market) *plainNote {
	const day = years / days
	n := &plainNote{rate: m.Rate.At(0)}
	if m.Assets[0].Vol.VariesWithSpot() {
		n.local = new([periods][3]volTable)
	}
	var factored mat.Cholesky
	factored.Factorize(mat.NewSymDense(3, slices.Concat(m.Correlation...)))
	for i, a := range m.Assets {
		n.start[i], n.growth[i], n.deviation[i] = math.Log(a.Spot), (n.rate-a.Yield.At(0))*day, a.Vol.At(a.Spot, 0)*math.Sqrt(day)
		mat.Col(n.cholesky[i][:], i, factored.RawU())
		for p := 0; n.local != nil && p < periods; p++ {
			for j := range n.local[p][i] {
				n.local[p][i][j] = a.Vol.At(math.Exp(float64(j)/nodesPerUnit), years*(float64(p)+0.5)/periods) * math.Sqrt(day)
			}
		}
	}
	return n
}

// path returns what the note pays on one path, discounted.
func (n *plainNote) path(random *rand.Rand) float64 {
	x, y, z := n.start[0], n.start[1], n.start[2]
	sx, sy, sz := n.deviation[0], n.deviation[1], n.deviation[2]
	l, level, knockedIn := &n.cholesky, math.Log(knockInLevel), false
	for day := 1; ; day++ {
		if n.local != nil {
			tables := &n.local[(day-1)/(days/periods)]
			sx, sy, sz = tables[0].at(x), tables[1].at(y), tables[2].at(z)
		}
		a, b, c := random.NormFloat64(), random.NormFloat64(), random.NormFloat64()
		x += n.growth[0] + sx*(a-sx/2)
		y += n.growth[1] + sy*(l[1][0]*a+l[1][1]*b-sy/2)
		z += n.growth[2] + sz*(l[2][0]*a+l[2][1]*b+l[2][2]*c-sz/2)
		knockedIn = knockedIn || x <= level || y <= level || z <= level
		if day%daysToCall != 0 {
			continue
		}
		switch t, worst := years*float64(day)/days, math.Exp(min(x, y, z)); {
		case worst >= callLevels[day/daysToCall-1], day == days && !knockedIn:
			return (100 + coupon*t) * math.Exp(-n.rate*t)
		case day == days:
			return worst * math.Exp(-n.rate*t)
		}
	}
}

// dailyPaths times a sample of plain paths, and scales the time to the number of paths that brings three standard
// errors down to the tolerance. The price and its error are those of the sample.
func (r *race) dailyPaths(t task, against yardstick) outcome {
	note, values := newPlainNote(evaluate(t.text).Market), make([]float64, r.paths)
	took := r.best(func() {
		random := rand.New(rand.NewPCG(1, 2))
		for i := range values {
			values[i] = note.path(random)
		}
	})
	mean, deviation := stat.MeanStdDev(values, nil)
	sampleError := 3 * deviation / math.Sqrt(float64(r.paths))
	scale := sampleError * sampleError / (t.tolerance * t.tolerance)
	return outcome{
		pricer: fmt.Sprintf("plain daily paths: a sample of %d, with its time scaled to %s", r.paths, rounded(scale*float64(r.paths))),
		time:   time.Duration(scale * float64(took)), price: mean, error: scientific(sampleError), against: against,
	}
}

// manyAssets times a path of a worst-of autocallable as the assets grow in number. Beside it is the time of a plain
// loop that only draws normals for each date and multiplies them by a dense factor of the correlation matrix.
func (r *race) manyAssets() {
	const dates = 12
	paths := r.paths / 10
	perPath := func(work func()) time.Duration { return r.best(work) / time.Duration(paths) }
	r.heading(fmt.Sprintf("Assets, on %d paths:", paths), "Tripline, µs a path:", "Dense factor alone, µs a path:", "Ratio of times:")
	for _, n := range []int{10, 30, 100} {
		p := worstOf(n)
		ours := perPath(func() { r.solve(p, solvers.Settings{Method: solvers.MonteCarlo{Paths: paths}}) })
		factor, random := correlation.Factor(p.Market.Correlation), rand.New(rand.NewPCG(1, 2))
		normals, sums := make([]float64, n), make([]float64, n)
		plain := perPath(func() {
			for range paths * dates {
				for i := range normals {
					normals[i] = random.NormFloat64()
				}
				for i, weights := range factor {
					sums[i] += floats.Dot(weights, normals)
				}
			}
		})
		r.row(fmt.Sprint(n), microseconds(ours), microseconds(plain), ratio(ours, plain))
	}
}

// worstOf returns the autocallable on the worst of n assets. Their correlations fall with distance in the list, so
// that no shortcut for a uniform matrix applies.
func worstOf(n int) solvers.Problem {
	one := evaluate(must(clauses.ReadFile("clauses/autocallable.yaml")))
	m, weights := market.Market{Rate: one.Market.Rate, Correlation: correlation.Uniform(n, 0)}, map[string]float64{}
	for i := range n {
		name := fmt.Sprint("A", i)
		m.Assets, weights[name] = append(m.Assets, market.Asset{Name: name, Spot: one.Market.Spot, Vol: one.Market.Vol}), 1
		for j := range n {
			m.Correlation[i][j] = (1 + math.Pow(0.8, math.Abs(float64(i-j)))) / 2
		}
	}
	return solvers.Problem{Contract: one.Contract.On(products.WorstOf(weights)), Market: m}
}
