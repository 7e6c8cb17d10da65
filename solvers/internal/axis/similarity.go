package axis

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/model"
)

// scalable are the features under which the similarity reduction is known to be valid. In each of these markets
// the distribution of returns does not depend on the spot, unless the volatility or the hazard does.
const scalable = model.Clock | model.Coupon | model.IssuerCall | model.BermudanExercise | model.VaryingRates | model.VaryingVol |
	model.ProportionalDividends | model.Jumps | model.StochasticVol | model.Stay | model.Choice | model.Condition |
	model.ContinuousCondition | model.PayInSpot | model.Lag | model.Cycle | model.Wait | model.Intensity | model.Default |
	model.Elapsed | model.RealAmount | model.Quanto

// Similarity returns the degree d for which V(kS, ka) = k^d·V(S, a) in every state that remembers the
// variable a, or nil if the contract's formulas do not prove that there is one. With it, one solve
// serves for all values of the variable, as it does for a lookback on dates, a cliquet or a forward start.
func Similarity(m *model.Model) *float64 {
	if len(m.Variables) != 1 || m.Needs&^scalable != 0 || m.Vol.VariesInSpace() || m.Hazard.VariesInSpace() {
		return nil
	}
	// The one solve is at today's value, on a mesh that must also cover the spot.
	if today := m.Variables[0].Value; !(today > 0) || math.Abs(math.Log(today/m.Market.Spot)) > 2*m.Moments.Deviation {
		return nil
	}
	value := expression.AnyDegree
	for i := range m.States {
		if !scales(m, &m.States[i], &value) {
			return nil
		}
	}
	if value == expression.AnyDegree {
		value = 0
	}
	return new(float64(value))
}

// scales reports whether a state is homogeneous, and narrows down the degree of its value.
func scales(m *model.Model, s *model.State, value *expression.Degree) bool {
	paid := s.Funcs()
	for _, t := range s.Triggers {
		leadsOn := t.To != model.End && m.States[t.To].Remembers
		if leadsOn && len(t.Set) > 0 && !(hasDegree(t.Set[0].Value, 1) && nearsSpot(m, t.Set[0].Value)) {
			return false
		}
		if s.Remembers && (t.To != model.End && !leadsOn || !hasDegree(t.Barrier.Level, 1) || !hasDegree(t.Barrier.Intensity, 0) || t.If != nil && !hasDegree(*t.If, 0)) {
			return false
		}
		paid = append(paid, &t.Pay)
	}
	for i := 0; i < len(paid) && s.Remembers; i++ {
		degree, homogeneous := degreeOf(*paid[i])
		var agrees bool
		if *value, agrees = value.Meet(degree); !homogeneous || !agrees {
			return false
		}
	}
	return true
}

func degreeOf(f boundary.Func) (expression.Degree, bool) {
	if form := expression.Of(f); form != nil {
		return form.Degree()
	}
	return 0, !f.VariesInSpace() && f.Variables() == nil
}

func hasDegree(f boundary.Func, want expression.Degree) bool {
	degree, homogeneous := degreeOf(f)
	_, agrees := degree.Meet(want)
	return homogeneous && agrees
}

// nearsSpot reports whether an assignment of degree 1 puts the variable between its last value and the
// spot, so that their ratio stays within the mesh.
func nearsSpot(m *model.Model, set boundary.Func) bool {
	const farthest, slack = 1e9, 1e-9
	one, spot := expression.Number(1), expression.TheSpot()
	next := expression.Of(set).Given(set.Variables(), []float64{1})
	below, above := box{{Lo: 1 / farthest, Hi: 1}, {Hi: m.Horizon}}, box{{Lo: 1, Hi: farthest}, {Hi: m.Horizon}}
	return next.AtLeast(spot, slack, below) && one.AtLeast(next, slack, below) && next.AtLeast(one, slack, above) && spot.AtLeast(next, slack, above)
}
