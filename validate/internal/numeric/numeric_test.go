package numeric

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestRulesAreExactForPolynomials(t *testing.T) {
	for n := 1; n <= 100; n++ {
		rule, sum := Legendre(n), 0.0
		for i, x := range rule.Nodes {
			sum += rule.Weights[i] * math.Pow(x, float64(2*n-1))
		}
		assert.InEpsilon(t, 1/float64(2*n), sum, 1e-12, "%d points", n)
	}
	p := newPanel(func(x float64) float64 { return 19 * math.Pow(x, 18) }, 0, 1)
	assert.InDelta(t, 1, p.value, 1e-15)
	assert.Less(t, p.absErr, 1e-14)
}

func TestIntegrateIsHonestAtKinksAndWhenItGivesUp(t *testing.T) {
	value, absErr := Integrate(func(x float64) float64 { return math.Abs(x - 0.3) }, 0, 1, nil, 1e-12)
	assert.InDelta(t, 0.29, value, 1e-12)
	assert.Less(t, absErr, 1e-12)

	value, absErr = Integrate(func(x float64) float64 { return math.Sin(1e6 * x) }, 0, 1, nil, 1e-12)
	assert.Greater(t, absErr, math.Abs(value-(1-math.Cos(1e6))/1e6))

	value, _ = IntegrateTime(func(x float64) float64 { return 1 / math.Sqrt(x*(2-x)) }, 2, nil, 1e-10)
	assert.InDelta(t, math.Pi, value, 1e-10)
}

func TestBivariateAgainstItsDefinition(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 2000 {
		a, b, rho := 2.5*random.NormFloat64(), 2.5*random.NormFloat64(), 2*random.Float64()-1
		if i%2 == 0 {
			rho = math.Copysign(1-math.Pow(10, -9*random.Float64()), rho)
		}
		if i%8 == 0 {
			b = math.Copysign(1, rho)*a + 1e-3*random.NormFloat64()
		}
		spread := math.Sqrt((1 - rho) * (1 + rho))
		breaks := []float64{-3, 0, 3, b / rho, (b - 9*spread) / rho, (b + 9*spread) / rho}
		want, _ := Integrate(func(x float64) float64 { return PDF(x) * CDF((b-rho*x)/spread) }, -10, a, breaks, 1e-16)
		assert.InDelta(t, want, Bivariate(a, b, rho), 1e-15, "%v %v %v", a, b, rho)
	}
	for _, rho := range []float64{-1, -0.9, -0.75, 0, 0.75, 0.9, 1} {
		assert.InDelta(t, 0.25+math.Asin(rho)/(2*math.Pi), Bivariate(0, 0, rho), 3e-16)
	}
}

func TestHugeWeightsMeetTinyProbabilities(t *testing.T) {
	// Mills' ratio at 100 is 1/100 − 1/100³ + 3/100⁵ − ….
	const want = 0.00999900029985010 / 2.5066282746310002
	inf := math.Inf(1)
	assert.InEpsilon(t, want, Between(5000, 100, inf), 1e-11)
	assert.InEpsilon(t, want, Rectangle(5000, -inf, inf, 100, inf, 0.6), 1e-10)
	assert.InEpsilon(t, want/2, Rectangle(5000, 0, inf, 100, inf, 0), 1e-10)
	assert.InEpsilon(t, math.Exp(5)*Bivariate(-1, -2, 0.9), Rectangle(5, -inf, -1, -inf, -2, 0.9), 1e-12)
}

func TestExpIsTheStandardOneToRounding(t *testing.T) {
	for x := -705.0; x < 705; x += 0.0371 {
		assert.InEpsilon(t, math.Exp(x), Exp(x), 7e-16, "at %v", x)
	}
	assert.Equal(t, []float64{0, 1, math.Inf(1)}, []float64{Exp(math.Inf(-1)), Exp(0), Exp(710)})
	assert.True(t, math.IsNaN(Exp(math.NaN())))
}
