package kim

import "math"

// curve is the depth ln(S*(0+)/S*(τ)) of a put's boundary, as a polynomial in
//
//	z = (w(τ)/w(horizon))^¼,  w(τ) = τ/(1 + squeeze·τ).
//
// The root resolves the steep start, and the squeeze the long flat end.
type curve struct {
	squeeze, top  float64
	nodes, values []float64 // Chebyshev points in z from 0 to 1, and depths
}

func newCurve(p put, degree int) *curve {
	c := &curve{squeeze: p.decay() / 4, nodes: make([]float64, degree+1), values: make([]float64, degree+1)}
	c.top = p.horizon / (1 + c.squeeze*p.horizon)
	for i := range c.nodes {
		sin := math.Sin(math.Pi / 2 * float64(i) / float64(degree))
		c.nodes[i] = sin * sin
	}
	return c
}

func (c *curve) z(life float64) float64 {
	if life <= 0 {
		return 0
	}
	return min(1, math.Sqrt(math.Sqrt(life/(1+c.squeeze*life)/c.top)))
}

// life returns the life at node i.
func (c *curve) life(i int, horizon float64) float64 {
	z4 := math.Pow(c.nodes[i], 4)
	return horizon * z4 / (1 + c.squeeze*horizon*(1-z4))
}

// at returns the depth with the given life left.
func (c *curve) at(life float64) float64 {
	z, last := c.z(life), len(c.nodes)-1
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

// basis fills row with the weights that the values after the first, which is 0,
// have in the depth at the given life.
func (c *curve) basis(life float64, row []float64) {
	z := c.z(life)
	total, sign := 0.5/z, -1.0
	for i, node := range c.nodes[1:] {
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
