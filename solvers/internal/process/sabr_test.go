package process

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
)

func TestCEVStepIsAMartingaleWithTheExactAbsorption(t *testing.T) {
	const draws, variance = 40000, 1.5
	random := rand.New(rand.NewPCG(1, 2))
	for _, b := range []float64{0, 1e-9, 0.25, 0.5, 1} {
		ratios, absorbed := make([]float64, draws), 0.0
		for i := range ratios {
			if ratios[i] = math.Exp(cevMove(b, variance, Step{Z0: random.NormFloat64(), Random: random})); ratios[i] == 0 {
				absorbed++
			}
		}
		mean, deviation := stat.MeanStdDev(ratios, nil)
		assert.InDelta(t, 1, mean, 4*deviation/math.Sqrt(draws), "b = %v", b)
		want := 0.0
		if b > 0.01 {
			want = mathext.GammaIncRegComp(1/(2*b), 1/(2*b*b*variance))
		}
		assert.InDelta(t, want, absorbed/draws, 4*math.Sqrt(want/draws), "b = %v", b)
	}
}
