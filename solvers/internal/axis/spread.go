package axis

import "math"

// logarithmic reports whether the variable is positive, and spread evenly over several orders of magnitude.
func (p *Plan) logarithmic() (wide bool) {
	const ratio = 1000
	for state, held := range p.possible.held {
		for period, values := range held {
			if values.Lo < values.Hi && !(values.Lo > 0) {
				return false
			}
			wide = wide || values.Lo < values.Hi && values.Hi > ratio*values.Lo && p.stretch(state, period).log
		}
	}
	return wide
}

// uneven reports whether polynomials in the variable itself cannot follow the value, however the nodes are spaced. That
// is so if the nodes would cover too many scales. It is also so if later dates multiply the variable by a factor that varies widely
// with the spot, as in a product: values that share a cell may then end far apart.
func (p *Plan) uneven() bool {
	const mostScales, mostSpread = 24, 3 // each is a power of e
	spread := 0.0
	for period := len(p.dates) - 2; period >= 0; period-- {
		most := 0.0
		for _, r := range p.likely.readings[2*period+2] {
			if r.role == assignment {
				most = max(most, factorSpread(r))
			}
		}
		spread += most
		for state, held := range p.possible.held {
			if s := p.stretch(state, period); held[period].Lo < held[period].Hi && !s.log && (spread > mostSpread || s.total > mostScales) {
				return true
			}
		}
	}
	return false
}

// factorSpread returns the logarithm of the ratio between the greatest and the least slope that an assignment has in
// the variable, across its spots. Where it forgets the variable it has no slope that counts.
func factorSpread(r reading) float64 {
	const cells = 8
	values, slopes := r.box[alongVariable], empty
	from := across(values, 0.4871) // which is no round number, and so no kink
	step := nearby * (values.Hi - values.Lo)
	for i := 0; i <= cells && step > 0; i++ {
		spot := across(r.box[alongSpot], float64(i)/cells)
		f := along(r.f, r.box.With(alongSpot, spot, spot), alongVariable)
		if rise := math.Abs(f(from+step) - f(from)); rise > 100*rounding*math.Abs(f(from)) {
			slopes = hull(slopes, only(rise))
		}
	}
	if slopes.Lo > slopes.Hi {
		return 0
	}
	return math.Log(slopes.Hi / slopes.Lo)
}
