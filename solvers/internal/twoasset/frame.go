package twoasset

import (
	"math"
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// matrix is two by two, by rows.
type matrix [2][2]float64

func (m matrix) times(v [2]float64) [2]float64 {
	return [2]float64{m[0][0]*v[0] + m[0][1]*v[1], m[1][0]*v[0] + m[1][1]*v[1]}
}

func (m matrix) inverse() matrix {
	det := m[0][0]*m[1][1] - m[0][1]*m[1][0]
	return matrix{{m[1][1] / det, -m[0][1] / det}, {-m[1][0] / det, m[0][0] / det}}
}

// pair is the market of two assets. A contract on one gets a copy of it as the second, which nothing reads.
type pair struct {
	assets      [2]*dynamics.Dynamics
	correlation float64
}

func pairOf(m *multiasset.Model) pair {
	if len(m.Assets) == 1 {
		return pair{assets: [2]*dynamics.Dynamics{&m.Assets[0], &m.Assets[0]}}
	}
	return pair{[2]*dynamics.Dynamics{&m.Assets[0], &m.Assets[1]}, m.Correlation[0][1]}
}

// lognormal reports whether the increments of the log spots do not depend on the spots.
func (p pair) lognormal() bool {
	return !slices.ContainsFunc(p.assets[:], func(d *dynamics.Dynamics) bool {
		return d.Vol.VariesInSpace() || d.Drift.VariesInSpace() || len(d.Market.Dividends) > 0
	})
}

// stepwise reports whether the coefficients change only on dates.
func (p pair) stepwise() bool { return p.assets[0].Stepwise() && p.assets[1].Stepwise() }

// rates returns the drifts of the log spots, and their covariance, at today's spots and some time.
func (p pair) rates(t float64) (drift [2]float64, covariance matrix) {
	var vols [2]float64
	for i, d := range p.assets {
		drift[i], vols[i] = d.LogDrift(d.Market.Spot, t)
	}
	both := p.correlation * vols[0] * vols[1]
	return drift, matrix{{vols[0] * vols[0], both}, {both, vols[1] * vols[1]}}
}

// frame relates the mesh's coordinates z to the spots:
//
//	log spots = today's log spots + offset(t) + axes·z.
//
// The axes are in standard deviations over the whole life. The offset has the proportional dividends and, if the frame moves, the drift.
type frame struct {
	timeline.Line
	spots         [2]float64
	axes, inverse matrix
	// rotated says that the axes have been turned so that the coordinates are uncorrelated. Otherwise each is one log spot.
	// degenerate says that the spots hardly move in the direction of the second axis.
	rotated, degenerate, moves bool
	// starts has the start of each period, in which the offset begins at offsets and moves with speeds.
	starts          []float64
	offsets, speeds [][2]float64
	// drifts has the least and the greatest mean of each coordinate, at any time.
	drifts [2][2]float64
}

// newFrame returns the frame for some dates. It stands still if it must, so that a continuously watched level does too.
func newFrame(m *multiasset.Model, dates []float64, still bool) *frame {
	p := pairOf(m)
	f := &frame{Line: m.Line, rotated: p.lognormal(), starts: slices.Concat([]float64{0}, dates, []float64{m.Horizon})}
	f.spots, f.moves = [2]float64{p.assets[0].Market.Spot, p.assets[1].Market.Spot}, f.rotated && !still
	var total matrix
	var offset, mean [2]float64
	var means [][2]float64
	for k, start := range f.starts {
		length := f.starts[min(k+1, len(f.starts)-1)] - start
		var drifts [][2]float64
		var speed [2]float64
		if k+1 < len(f.starts) {
			drifts = p.integrate(start, f.starts[k+1], &total)
		}
		for i, d := range p.assets {
			offset[i] += d.LogRetained(start)
			for part := 0; part < len(drifts) && f.moves; part++ {
				speed[i] += drifts[part][i] / float64(len(drifts))
			}
		}
		for _, drift := range drifts { // which may outrun the frame within the period
			for i := range mean {
				mean[i] += (drift[i] - speed[i]) * length / float64(len(drifts))
			}
			means = append(means, mean)
		}
		f.offsets, f.speeds = append(f.offsets, offset), append(f.speeds, speed)
		offset[0], offset[1] = offset[0]+speed[0]*length, offset[1]+speed[1]*length
	}
	if f.axes = (matrix{{p.assets[0].Moments.Deviation, 0}, {0, p.assets[1].Moments.Deviation}}); f.rotated {
		f.axes, f.degenerate = whitened(total)
	}
	f.inverse = f.axes.inverse()
	for _, mean := range means {
		for axis, z := range f.inverse.times(mean) {
			f.drifts[axis] = [2]float64{min(f.drifts[axis][0], z), max(f.drifts[axis][1], z)}
		}
	}
	return f
}

// integrate returns the drift in the middle of each of some equal parts of a period, and adds its covariance to a total.
func (p pair) integrate(start, end float64, total *matrix) (drifts [][2]float64) {
	parts := 1
	if !p.stepwise() {
		parts = 64
	}
	length := (end - start) / float64(parts)
	for k := range parts {
		drift, covariance := p.rates(start + length*(float64(k)+0.5))
		drifts = append(drifts, drift)
		for i := range drift {
			total[i][0], total[i][1] = total[i][0]+covariance[i][0]*length, total[i][1]+covariance[i][1]*length
		}
	}
	return drifts
}

// whitened returns axes along which a covariance is the identity. They are its principal axes, turned so that none of the
// usual levels is near to parallel with the mesh. The error from where a curve falls between the nodes then averages out along it.
func whitened(c matrix) (axes matrix, degenerate bool) {
	const least, leastShare, angles = 1e-14, 1e-7, 32
	middle, radius := (c[0][0]+c[1][1])/2, math.Hypot((c[0][0]-c[1][1])/2, c[0][1])
	wide := math.Sqrt(max(middle+radius, least))
	narrow := math.Sqrt(max(middle-radius, leastShare*wide*wide))
	sin, cos := math.Sincos(math.Atan2(2*c[0][1], c[0][0]-c[1][1]) / 2)
	principal := matrix{{cos * wide, -sin * narrow}, {sin * wide, cos * narrow}}
	if middle-radius <= leastShare*wide*wide {
		return principal, true
	}
	best := -1.0
	for k := range angles {
		sin, cos := math.Sincos(math.Pi / 2 * float64(k) / angles)
		turn := matrix{{cos, sin}, {-sin, cos}}
		turned, clearance := matrix{turn.times(principal[0]), turn.times(principal[1])}, 1.0
		for _, w := range [...][2]float64{{1, 0}, {0, 1}, {1, -1}, {1, 1}} { // either asset, their ratio, and their product
			x, y := w[0]*turned[0][0]+w[1]*turned[1][0], w[0]*turned[0][1]+w[1]*turned[1][1]
			clearance = min(clearance, math.Abs(x*y)/(x*x+y*y))
		}
		if clearance > best+1e-9 {
			axes, best = turned, clearance
		}
	}
	return axes, false
}

// at returns the offset and its speed at a time. On a date, they are those after its dividends.
func (f *frame) at(t float64) (offset, speed [2]float64) {
	k := max(sort.SearchFloat64s(f.starts, t+f.Near)-1, 0)
	offset, speed = f.offsets[k], f.speeds[k]
	return [2]float64{offset[0] + speed[0]*(t-f.starts[k]), offset[1] + speed[1]*(t-f.starts[k])}, speed
}

// toSpots sets one asset's spots at some points of one time.
func (f *frame) toSpots(spots []float64, asset int, t float64, x, y []float64) {
	offset, _ := f.at(t)
	kernel.CombineRow(spots, f.axes[asset][0], x, f.axes[asset][1], y)
	kernel.ExpRow(spots, spots)
	kernel.AffineRow(spots, f.spots[asset]*math.Exp(offset[asset]), spots, 0)
}

// spotsAt returns both spots at one point.
func (f *frame) spotsAt(t, x, y float64) []float64 {
	spots := make([]float64, 2)
	for asset := range spots {
		f.toSpots(spots[asset:][:1], asset, t, []float64{x}, []float64{y})
	}
	return spots
}

// toPoint returns the coordinates of two spots at a time.
func (f *frame) toPoint(t, first, second float64) [2]float64 {
	offset, _ := f.at(t)
	return f.inverse.times([2]float64{math.Log(first/f.spots[0]) - offset[0], math.Log(second/f.spots[1]) - offset[1]})
}
