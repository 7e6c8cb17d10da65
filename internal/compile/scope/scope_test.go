package scope_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/scope"
)

func TestBindingAnySubsetKeepsTheValue(t *testing.T) {
	s, values := scope.Scope{{Name: "a"}, {Name: "b"}, {Name: "c"}}, []float64{1, 2, 3}
	for want, names := range map[float64][]string{523: {"b", "c"}, 531: {"c", "a"}, 512: {"a", "b"}} {
		f := boundary.OfVariables(func(x, _ float64, v []float64) float64 { return x + 10*v[0] + v[1] }, names...)
		assert.Equal(t, want, s.At(f, 500, 0, values))
		for free := range scope.Set(8) {
			fixed := append([]float64(nil), values...)
			for i := range fixed {
				if free&(1<<i) != 0 {
					fixed[i] = -99 // which must not be read
				}
			}
			g := s.Bind(f, free, fixed)
			assert.Equal(t, want, g.AtGiven(500, 0, scope.Pick(values, free)), "%v, free %03b", names, free)
			assert.Equal(t, want, g.Given(scope.Pick(values, free)).At(500, 0), "%v, free %03b", names, free)
		}
	}
}
