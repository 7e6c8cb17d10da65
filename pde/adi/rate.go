package adi

import "github.com/tripline-quant/tripline/grid"

// rateSteps is how many of the last steps give the derivative in time at time 0, by a backward difference.
const rateSteps = 2

// addToRates adds the solution, j steps back from the end of the first period, to that difference.
func (r *run) addToRates(j int) {
	steps := min(rateSteps, r.period.Steps)
	left := r.period.Steps - j
	if r.index > 0 || left > steps {
		return
	}
	var times, unit [rateSteps + 1]float64
	for i := range steps + 1 {
		times[i] = StepTime(r.period, r.period.Steps-i)
	}
	unit[left] = 1
	_, weight, _ := grid.Interpolate(times[:steps+1], unit[:steps+1], 0, steps+1)
	for f := range r.awake {
		for line := range r.ny {
			r.loops.Combine(f.rate.line(line), 1, f.rate.line(line), weight, f.u.line(line))
		}
	}
	// The difference follows the nodes, so it has their speed in it too.
	for i, x := range r.solution.X {
		r.speedToday[i] += weight * x
	}
	if left == 0 && r.job.Frame.Moves() {
		r.restRates()
	}
}

// restRates turns the rates at moving nodes into those at fixed places.
func (r *run) restRates() {
	x := r.solution.X
	for f := range r.awake {
		for i := range x {
			slope, _ := differences(x, i)
			if p := f.pinAt(i); p != nil && p.liveSide() != 0 && i > 0 && i < r.nx-1 { // only one side belongs to the field
				side := p.liveSide()
				gap := x[i+side] - x[i]
				slope[1-side], slope[1], slope[1+side] = 0, -1/gap, 1/gap
			}
			for j := range r.ny {
				*f.rate.at(i, j) -= r.speedToday[i] * (slope[0]**f.u.at(i-1, j) + slope[1]**f.u.at(i, j) + slope[2]**f.u.at(i+1, j))
			}
		}
	}
}
