package lcp_test

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/tripline-quant/tripline/lcp"
)

func newTridiagonal(n int) *lcp.Tridiagonal {
	return &lcp.Tridiagonal{Sub: make([]float64, n), Diag: make([]float64, n), Super: make([]float64, n)}
}

// sample returns f at n evenly spaced points of [0, 1].
func sample(n int, f func(s float64) float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = f(float64(i) / float64(n-1))
	}
	return v
}

// diffusion returns I + stiffness·(−1, 2, −1), with identity rows at both ends
// and at the Dirichlet rows.
func diffusion(n int, stiffness float64, dirichlet ...int) *lcp.Tridiagonal {
	a := newTridiagonal(n)
	for i := range n {
		a.Diag[i] = 1
		if i > 0 && i < n-1 && !slices.Contains(dirichlet, i) {
			a.Sub[i], a.Diag[i], a.Super[i] = -stiffness, 1+2*stiffness, -stiffness
		}
	}
	return a
}

// planted returns the problem solved by x, with contact on the lower bound where
// side is negative and on the upper bound where it is positive. Bounds out of
// contact lie at a distance, or at infinity.
func planted(a *lcp.Tridiagonal, x []float64, side func(s float64) int) *lcp.Problem {
	n := len(x)
	p := &lcp.Problem{A: a, B: make([]float64, n), Lower: make([]float64, n), Upper: make([]float64, n)}
	for i, v := range x {
		for j := max(i-1, 0); j < min(i+2, n); j++ {
			p.B[i] += a.At(i, j) * x[j]
		}
		p.Lower[i], p.Upper[i] = v-0.1*math.Abs(v), math.Inf(1)
		if i%3 == 0 {
			p.Lower[i], p.Upper[i] = math.Inf(-1), v+10*math.Abs(v)
		}
		force := 1e-5 * a.Diag[i] * math.Abs(v)
		switch side(float64(i) / float64(n-1)) {
		case -1:
			p.Lower[i], p.B[i] = v, p.B[i]-force
		case 1:
			p.Upper[i], p.B[i] = v, p.B[i]+force
		}
	}
	return p
}

// untidyCSR returns a with its columns shuffled and some entries split in two,
// as the sparse package's conversions can leave them.
func untidyCSR(a mat.Matrix, rng *rand.Rand) *sparse.CSR {
	n, _ := a.Dims()
	reach := n
	if _, ok := a.(*lcp.Tridiagonal); ok {
		reach = 1
	}
	pointers := make([]int, 1, n+1)
	var columns []int
	var values []float64
	for i := range n {
		from := max(i-reach, 0)
		for _, k := range rng.Perm(min(i+reach+1, n) - from) {
			switch v := a.At(i, from+k); {
			case v == 0:
			case rng.IntN(3) == 0:
				columns, values = append(columns, from+k, from+k), append(values, v/2, v/2)
			default:
				columns, values = append(columns, from+k), append(values, v)
			}
		}
		pointers = append(pointers, len(values))
	}
	return sparse.NewCSR(n, n, pointers, columns, values)
}

func withMatrix(p *lcp.Problem, a mat.Matrix) *lcp.Problem {
	q := *p
	q.A = a
	return &q
}

// randomTridiagonal returns a diagonally dominant matrix with some identity
// rows. It is an M-matrix but perhaps for its first and last rows.
func randomTridiagonal(n int, rng *rand.Rand) *lcp.Tridiagonal {
	a := newTridiagonal(n)
	for i := range n {
		a.Diag[i] = 1
		if rng.IntN(8) == 0 {
			continue
		}
		scale := math.Pow(10, 3*rng.Float64()-1)
		a.Sub[i], a.Super[i] = -scale*rng.Float64(), -scale*rng.Float64()
		a.Diag[i] -= a.Sub[i] + a.Super[i]
		if (i == 0 || i == n-1) && rng.IntN(3) == 0 {
			a.Sub[i], a.Super[i] = -a.Sub[i], -a.Super[i]
		}
	}
	a.Sub[0], a.Super[n-1] = math.NaN(), math.NaN() // to be ignored
	return a
}

// randomMMatrix returns an unsymmetric M-matrix with no pattern to its entries.
func randomMMatrix(n int, rng *rand.Rand) *mat.Dense {
	a := mat.NewDense(n, n, nil)
	for i := range n {
		diagonal := 0.1 + rng.Float64()
		for j := range n {
			if j != i && rng.IntN(2) == 0 {
				a.Set(i, j, -5*rng.Float64())
				diagonal -= a.At(i, j)
			}
		}
		a.Set(i, i, diagonal)
	}
	return a
}

// randomProblem has bounds that may be absent, infinite, equal or tied at 0.
func randomProblem(a mat.Matrix, rng *rand.Rand) *lcp.Problem {
	n, _ := a.Dims()
	p := &lcp.Problem{A: a, B: make([]float64, n), Lower: make([]float64, n), Upper: make([]float64, n)}
	for i := range n {
		p.B[i], p.Lower[i] = a.At(i, i)*rng.NormFloat64(), rng.NormFloat64()-0.5
		p.Upper[i] = p.Lower[i] + 2*rng.Float64()
		switch rng.IntN(10) {
		case 0, 1:
			p.Lower[i] = math.Inf(-1)
		case 2, 3:
			p.Upper[i] = math.Inf(1)
		case 4:
			p.Upper[i] = p.Lower[i]
		case 5:
			p.B[i], p.Lower[i], p.Upper[i] = 0, 0, 1
		}
	}
	if rng.IntN(4) == 0 {
		p.Lower = nil
	}
	if rng.IntN(2) == 0 {
		p.Upper = nil
	}
	return p
}

// enumerate tries every assignment of rows to {equation, lower, upper} with a
// dense solver, and returns the first that meets the definition of a solution.
func enumerate(p *lcp.Problem) []float64 {
	n := len(p.B)
	for code := range int(math.Pow(3, float64(n))) {
		if x := tryAssignment(p, code); x != nil {
			return x
		}
	}
	return nil
}

func tryAssignment(p *lcp.Problem, code int) []float64 {
	const slack = 1e-12
	n := len(p.B)
	a, b := mat.DenseCopyOf(p.A), slices.Clone(p.B)
	signs := make([]float64, n)
	for i := range n {
		choice := code % 3
		code /= 3
		if choice == 0 {
			continue
		}
		bound := [][]float64{p.Lower, p.Upper}[choice-1]
		if bound == nil || math.IsInf(bound[i], 0) {
			return nil
		}
		a.SetRow(i, make([]float64, n))
		a.Set(i, i, 1)
		b[i], signs[i] = bound[i], float64(3-2*choice)
	}
	var x, ax mat.VecDense
	if x.SolveVec(a, mat.NewVecDense(n, b)) != nil {
		return nil
	}
	ax.MulVec(p.A, &x)
	for i, v := range x.RawVector().Data {
		outside := p.Lower != nil && v < p.Lower[i]-slack || p.Upper != nil && v > p.Upper[i]+slack
		if outside || signs[i]*(ax.AtVec(i)-p.B[i]) < -slack*p.A.At(i, i) {
			return nil
		}
	}
	return x.RawVector().Data
}

// option is an American option struck at 100 with a year to run, on a log-price
// mesh that is finest at the strike, which is its middle node.
type option struct {
	call             bool
	rate, yield, vol float64
	nodes, steps     int
}

// operator returns the Black-Scholes operator, with linear edges, and the payoff.
func (o option) operator() (*lcp.Tridiagonal, []float64) {
	n := o.nodes
	spots := sample(n, func(s float64) float64 { return 100 * math.Exp(o.vol*math.Sinh(4.6*(s-0.5))) })
	l, payoff := newTridiagonal(n), make([]float64, n)
	for i, s := range spots {
		payoff[i] = max(100-s, 0)
		if o.call {
			payoff[i] = max(s-100, 0)
		}
		drift, variance := (o.rate-o.yield)*s, o.vol*o.vol*s*s
		switch i {
		case 0:
			l.Super[i] = drift / (spots[1] - s)
		case n - 1:
			l.Sub[i] = -drift / (s - spots[i-1])
		default:
			down, up := s-spots[i-1], spots[i+1]-s
			l.Sub[i] = (variance - drift*up) / (down * (down + up))
			l.Super[i] = (variance + drift*down) / (up * (down + up))
		}
		l.Diag[i] = -l.Sub[i] - l.Super[i] - o.rate
	}
	return l, payoff
}

// values rolls the option back by BDF2, after one implicit Euler step, and
// returns today's values and the iterations spent.
func (o option) values(solver lcp.Solver) ([]float64, int, error) {
	l, payoff := o.operator()
	a, dt := newTridiagonal(o.nodes), 1/float64(o.steps)
	p := &lcp.Problem{A: a, B: make([]float64, o.nodes), Lower: payoff}
	x, older := slices.Clone(payoff), slices.Clone(payoff)
	var w lcp.Workspace
	iterations := 0
	for step := range o.steps {
		weight := dt * 2 / 3
		if step == 0 {
			weight = dt
		}
		for i, v := range x {
			a.Sub[i], a.Diag[i], a.Super[i] = -weight*l.Sub[i], 1-weight*l.Diag[i], -weight*l.Super[i]
			p.B[i], older[i] = (4*v-older[i])/3, v
		}
		report, err := solver.Solve(x, p, &w)
		if err != nil {
			return nil, 0, err
		}
		iterations += report.Iterations
	}
	return x, iterations, nil
}
