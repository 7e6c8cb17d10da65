package corpus_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/solvers"
)

// Each contract has something that can lie between the nodes of a variable's axis, or beyond its ends.
// The prices are by Simpson's rule over the one fixing.
var hidden = []struct {
	name  string
	price float64
	terms string
}{
	{"narrow set", 0.0136932, `
variables: {a: 0}
states:
  s:
    payoff: a*a
    triggers: [{at: 0.5, set: {a: "max(1 - abs(S - 103.5), 0)"}, then: stay}]`},
	{"bump set", 0.0128720, `
variables: {a: 0}
states:
  s:
    payoff: a*a
    triggers: [{at: 0.5, set: {a: "exp(-((S - 103.5)/0.5)^2)"}, then: stay}]`},
	{"abs set", 4.1068267, `
variables: {a: 0}
states:
  s:
    payoff: "a < 1 ? 100 : 0"
    triggers: [{at: 0.5, set: {a: "abs(S - 103.5)"}, then: stay}]`},
	{"square set", 0.2189097, `
variables: {a: 0}
states:
  s:
    payoff: "max(4 - a, 0)"
    triggers: [{at: 0.5, set: {a: "(S - 103.5)^2"}, then: stay}]`},
	{"narrow payoff", 0.7281864, `
variables: {a: 0}
states:
  s:
    payoff: "100*exp(-((a - 103.5)/0.2)^2)"
    triggers: [{at: 0.5, set: {a: S}, then: stay}]`},
	{"range", 0.6205910, `
variables: {a: 0}
states:
  s:
    payoff: "103 < a < 103.3 ? 100 : 0"
    triggers: [{at: 0.5, set: {a: S}, then: stay}]`},
	{"range at expiry", 0.1476208, `
variables: {a: 0}
states:
  s:
    payoff: "103 < a < 103.1 ? 100 : 0"
    triggers: [{at: 1, set: {a: S}, then: stay}]`},
	{"range early date", 0.6268280, `
variables: {a: 0}
states:
  s:
    triggers: [{at: 0.5, set: {a: S}, then: stay}, {at: 0.75, pay: "t < 0.9 and 103 < a < 103.3 ? 100 : 0"}]`},
	{"shifted range", 0.6205910, `
variables: {a: 0}
states:
  s:
    payoff: "110 < a < 110.3 ? 100 : 0"
    triggers: [{at: 0.5, set: {a: S}, then: stay}, {at: 0.75, set: {a: a + 7}, then: stay}]`},
	{"narrow ratio", 0.4332003, `
variables: {a: 100}
states:
  s:
    payoff: "1 < S/a < 1.002 ? 100 : 0"
    triggers: [{at: 0.5, set: {a: S}, then: stay}]`},
	{"far", 0.3049314, `
variables: {a: 0}
states:
  s:
    payoff: "a > 260 ? 1e7 : 0"
    triggers: [{at: 0.5, set: {a: S}, then: stay}]`},
}

func TestWhatAnAxisCannotSeeIsRefusedOrCovered(t *testing.T) {
	for _, c := range hidden {
		t.Run(c.name, func(t *testing.T) {
			p := read(t, "market: {spot: 100, rate: 4%, yield: 1%, vol: 25%}\nexpiry: 1y"+c.terms)
			r, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Method: solvers.PDE{}, Tolerance: 1e-3})
			if err != nil {
				assert.ErrorIs(t, err, solvers.ErrNotApplicable)
				assert.ErrorContains(t, err, `variable "a"`)
			} else {
				assert.InDelta(t, c.price, r.Price, r.Error+1e-6)
			}
		})
	}
}
