package lanes

import (
	"fmt"
	"slices"
)

// mostSwitches limits the intensity of a field's links times the horizon. The intensity is added to the decay and taken
// out again by the source, which leaves a relative error of about that product times the rounding of one number.
const mostSwitches = 1e7

// keepIntensity records the total intensity of the field's links at each node, if the system needs that. Nil stands for 0.
func (ln *Lane) keepIntensity(rates []float64) {
	switch m := ln.Mesh; {
	case ln.a.leaving == nil:
	case rates == nil:
		for r := range ln.Count() {
			ln.a.leaving[r][ln.Index] = 0
		}
	default:
		ln.Scatter(ln.a.leaving, rates)
		if most := slices.Max(rates); ln.Terms.LinkedSource && most*m.Horizon > mostSwitches {
			m.Fail(fmt.Errorf("field %d: an intensity of %.3g is over %.0e divided by the horizon, so rounding would hide the equation", ln.Terms.Index, most, mostSwitches))
		}
	}
}

// Response is how a lane's last stage answers a small change in its source. A change s at a node moves the values by δ:
//
//	Left·δ₋ + Centre·δ + Right·δ₊ = Gain·s.
type Response struct{ Left, Centre, Right, Gain float64 }

// Response returns the response at a node. It is δ = 0 where the value is given or lies on an obstacle.
func (ln *Lane) Response(node int) Response {
	a, r, l := ln.a, ln.Row(node), ln.Index
	value := ln.Values.Latest[r][l]
	if ln.given(r, true) || ln.floor != nil && value <= ln.floor[r][l] || a.ceiling != nil && value >= a.ceiling[r][l] {
		return Response{Centre: 1}
	}
	left, diag, right, k := a.sub[r][l], a.diag[r][l], a.super[r][l], a.k[l]
	for i := range ln.dirichlet {
		if d, at := &ln.dirichlet[i], r-ln.dirichlet[i].row+1; d.moving && d.row >= 0 && (at == 0 || at == 2) {
			left, diag, right = d.saved.sub[at], d.saved.diag[at], d.saved.super[at]
		}
	}
	if ln.dir < 0 {
		left, right = right, left
	}
	return Response{-k * left, 1 - k*diag, -k * right, k}
}
