package cutcell

// Average adds to the values of f at the nodes the corrections for the cells that have been cut.
func (c *Cells) Average(f Func, nodal []float64) {
	c.linearise(f)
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
func (c *Cells) linearise(f Func) {
	const step = beside * beside // of a difference, as a share of a cell
	nx := len(c.x)
	steps := func(cell int) Point {
		return Point{step * (c.x[cell%nx+1] - c.x[cell%nx]), step * (c.y[cell/nx+1] - c.y[cell/nx])}
	}
	c.px, c.py = c.px[:0], c.py[:0]
	for k := range c.polygons {
		if p := &c.polygons[k]; p.divided() {
			a, h := p.anchor, steps(p.cell)
			c.px, c.py = append(c.px, a.X, a.X-h.X, a.X+h.X, a.X, a.X), append(c.py, a.Y, a.Y, a.Y, a.Y-h.Y, a.Y+h.Y)
		}
	}
	c.evaluate(f)
	values := c.values
	for k := range c.polygons {
		if p := &c.polygons[k]; p.divided() {
			h := steps(p.cell)
			p.value, p.slope = values[0], Point{gentler(values[0]-values[1], values[2]-values[0]) / h.X, gentler(values[0]-values[3], values[4]-values[0]) / h.Y}
			values = values[5:]
		}
	}
}

// gentler returns the smaller of the differences on either side of a point, since the other may have met a jump. It is 0 if they
// differ in sign.
func gentler(before, after float64) float64 {
	return max(min(before, after), min(max(before, after), 0))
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
