package kim

import "math"

// axis is the variable in which a boundary is a polynomial. For a life that is the
// share u of the horizon, it is
//
//	z = (w(u)/w(1))^¼,  w(u) = u/(1 + compression·u).
//
// The fourth root resolves the boundary's steep start, and the compression shortens its long flat end.
type axis struct {
	compression float64
	nodes       []float64 // Chebyshev points in z from 0 to 1
}

func newAxis(degree int, compression float64) axis {
	a := axis{compression, make([]float64, degree+1)}
	for i := range a.nodes {
		sin := math.Sin(math.Pi / 2 * float64(i) / float64(degree))
		a.nodes[i] = sin * sin
	}
	return a
}

func (a axis) z(u float64) float64 {
	if !(u > 0) {
		return 0
	}
	return min(1, math.Sqrt(math.Sqrt(u*(1+a.compression)/(1+a.compression*u))))
}

// life returns u at node i.
func (a axis) life(i int) float64 {
	z2 := a.nodes[i] * a.nodes[i]
	return z2 * z2 / (1 + a.compression*(1-z2*z2))
}

// curve is the depth ln(S*(0+)/S*(τ)) of a put's boundary, by its values at the nodes.
type curve struct {
	axis
	horizon float64
	values  []float64
}

// newCurve returns the curve through a function of the life.
func newCurve(a axis, horizon float64, depth func(life float64) float64) *curve {
	c := &curve{a, horizon, make([]float64, len(a.nodes))}
	for i := 1; i < len(c.values); i++ {
		c.values[i] = depth(horizon * a.life(i))
	}
	return c
}

// at returns the depth with the given life left.
func (c *curve) at(life float64) float64 {
	z, last := c.z(life/c.horizon), len(c.nodes)-1
	if z == 0 {
		return 0
	}
	sum, total, sign := 0.0, 0.5/z, -1.0
	for i := 1; i <= last; i++ {
		if z == c.nodes[i] {
			return c.values[i]
		}
		if i == last {
			sign /= 2
		}
		w := sign / (z - c.nodes[i])
		sum, total, sign = sum+w*c.values[i], total+w, -sign
	}
	return max(0, sum/total)
}

// seed returns a first guess of the depth for Newton's method on a finer axis. The polynomial has no relative
// accuracy among its first nodes, so depth/z² is interpolated linearly there.
func (c *curve) seed(life float64) float64 {
	z, lo, hi := c.z(life/c.horizon), c.nodes[1], c.nodes[2]
	if z >= hi {
		return c.at(life)
	}
	return z * z * (c.values[1]/(lo*lo)*(hi-z) + c.values[2]/(hi*hi)*(z-lo)) / (hi - lo)
}

// basis fills row with the barycentric weights that give the depth at u from the values after the first,
// which is 0.
func (a axis) basis(u float64, row []float64) {
	z := a.z(u)
	total, sign := 0.5/z, -1.0
	for i, node := range a.nodes[1:] {
		if z == node {
			clear(row)
			row[i] = 1
			return
		}
		if i == len(row)-1 {
			sign /= 2
		}
		row[i] = sign / (z - node)
		total, sign = total+row[i], -sign
	}
	scale := 1 / total
	for i := range row {
		row[i] *= scale
	}
}
