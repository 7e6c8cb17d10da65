package cutcell

import "math"

// Average adds to the values of f at the nodes the corrections for the cells that have been cut.
func (c *Cells) Average(f Func, nodal []float64) {
	c.linearise(f, nodal)
	nx := len(c.x)
	for k := range c.polygons {
		if c.cutBy[c.polygons[k].cell] == 0 { // it is not the first part of its cell
			continue
		}
		cell := c.polygons[k].cell
		if c.cutBy[cell] = 0; c.polygons[k].next == 0 {
			continue
		}
		for corner, gain := range c.gains(k) {
			i, j := cell%nx+corner%2, cell/nx+corner/2
			nodal[i+j*nx] += gain / (width(c.x, i) * width(c.y, j))
		}
	}
}

// linearise gives the parts of each divided cell their values and slopes.
func (c *Cells) linearise(f Func, nodal []float64) {
	// The differences are over this share of a cell. One that is far steeper than the cell as a whole has met a jump, as it
	// may in a sliver between two curves. Its slope is then taken as 0.
	const step, steepest = beside * beside, 4
	nx := len(c.x)
	steps := func(cell int) Point {
		return Point{step * (c.x[cell%nx+1] - c.x[cell%nx]), step * (c.y[cell/nx+1] - c.y[cell/nx])}
	}
	c.px, c.py = c.px[:0], c.py[:0]
	for k := range c.polygons {
		if p := &c.polygons[k]; p.divided() {
			c.add(p.anchor)
			c.add(Point{p.anchor.X + steps(p.cell).X, p.anchor.Y})
			c.add(Point{p.anchor.X, p.anchor.Y + steps(p.cell).Y})
		}
	}
	c.evaluate(f)
	values := c.values
	for k := range c.polygons {
		p := &c.polygons[k]
		if !p.divided() {
			continue
		}
		value, across, up, spread := values[0], values[1]-values[0], values[2]-values[0], 0.0
		for corner := range 4 {
			spread += math.Abs(nodal[p.cell+corner%2+corner/2*nx] - value)
		}
		if p.value, p.slope, values = value, (Point{}), values[3:]; math.Abs(across)+math.Abs(up) <= steepest*step*spread {
			p.slope = Point{across / steps(p.cell).X, up / steps(p.cell).Y}
		}
	}
}

func (p *polygon) divided() bool { return p.next != 0 || p.corners != 15 }

func (p *polygon) at(q Point) float64 {
	return p.value + p.slope.X*(q.X-p.anchor.X) + p.slope.Y*(q.Y-p.anchor.Y)
}

// gains returns ∫(f − f₀)·φ for each corner of a cell, given its first part. Each triangle takes the midpoints of its sides.
func (c *Cells) gains(first int) (gains [4]float64) {
	var own [4]*polygon
	for k := first; ; k = c.polygons[k].next {
		for corner := range own {
			if c.polygons[k].corners&(1<<corner) != 0 {
				own[corner] = &c.polygons[k]
			}
		}
		if c.polygons[k].next == 0 {
			break
		}
	}
	i, j := c.polygons[first].cell%len(c.x), c.polygons[first].cell/len(c.x)
	perX, perY := 1/(c.x[i+1]-c.x[i]), 1/(c.y[j+1]-c.y[j])
	for p := &c.polygons[first]; ; p = &c.polygons[p.next] {
		v := c.vertices[p.from:p.to]
		for k := 2; k < len(v); k++ {
			third := ((v[k-1].X-v[0].X)*(v[k].Y-v[0].Y) - (v[k-1].Y-v[0].Y)*(v[k].X-v[0].X)) / 6
			for _, q := range [...]Point{v[0].Toward(v[k-1], 0.5), v[k-1].Toward(v[k], 0.5), v[k].Toward(v[0], 0.5)} {
				across, up, value := (q.X-c.x[i])*perX, (q.Y-c.y[j])*perY, p.at(q)
				for corner, hat := range [...]float64{(1 - across) * (1 - up), across * (1 - up), (1 - across) * up, across * up} {
					if own[corner] != p {
						gains[corner] += third * hat * (value - own[corner].at(q))
					}
				}
			}
		}
		if p.next == 0 {
			return gains
		}
	}
}

// width returns the weight of a node in the trapezoidal rule.
func width(nodes []float64, i int) float64 {
	return (nodes[min(i+1, len(nodes)-1)] - nodes[max(i-1, 0)]) / 2
}
