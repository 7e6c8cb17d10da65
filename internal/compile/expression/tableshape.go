package expression

import "sort"

// TableDepth returns how deeply the calls of tables in a bound expression are nested.
func (e *Expr) TableDepth() (depth int) {
	for _, a := range e.args {
		depth = max(depth, a.TableDepth())
	}
	if e.table != nil {
		depth++
	}
	return depth
}

// MaxTableDepth limits [Expr.TableDepth]. A smooth piece of a table may repeat its first argument, and so may double in size at each level.
const MaxTableDepth = 4

// smoothTable is [smoothNear] for a call of a linear table.
func smoothTable(e *Expr, p *point) *Expr {
	first, second := e.arguments()
	c := e.table.patchAt(first.eval(p), second.eval(p))
	u, v := Difference(smoothNear(first, p), Number(c.a.from)), Difference(smoothNear(second, p), Number(c.b.from))
	line := func(level, slope, x *Expr) *Expr {
		if slope.op == opNumber && slope.value == 0 {
			return level
		}
		return Sum(level, Product(slope, x))
	}
	byA, byB := c.slopes(c.a.from, c.b.from)
	farByA, _ := c.slopes(c.a.from, c.b.to)
	return line(line(Number(c.corners[0][0]), Number(byA), u), line(Number(byB), Number(c.b.slope(farByA-byA)), u), v)
}

// tableDerivative is [derivative] for a call of a linear table.
func tableDerivative(e *Expr, by Variables, p *point) (value, slope float64) {
	first, second := e.arguments()
	a, da := derivative(first, by, p)
	b, db := derivative(second, by, p)
	c := e.table.patchAt(a, b)
	byA, byB := c.slopes(a, b)
	return c.at(a, b), byA*da + byB*db
}

func encloseSteps(e *Expr, a enclosure) enclosure {
	if !defined(a.value) {
		return enclosure{value: nothing}
	}
	knots, value := e.table.knots(0), nothing
	first, last := sort.SearchFloat64s(knots, a.value.Lo), sort.SearchFloat64s(knots, a.value.Hi)
	if first > 0 && a.value.Lo-knots[first-1] <= slackBound(e, a, enclosure{value: Only(knots[first-1])}) {
		first--
	}
	for _, y := range e.table.values[first : last+1] {
		value = Hull(value, Only(y))
	}
	return enclosure{value: value, jumps: value.Lo < value.Hi}
}

// encloseLinear encloses a linear table. On the part of a patch that its arguments cover, its value and its
// derivatives have their extremes at the corners.
func (t *Table) encloseLinear(a, b enclosure) enclosure {
	if !defined(a.value) || !defined(b.value) {
		return enclosure{value: nothing}
	}
	value, byA, byB := nothing, nothing, nothing
	firstRow, lastRow := spansOver(t.axes[0], a.value)
	firstColumn, lastColumn := spansOver(t.axes[1], b.value)
	for i := firstRow; i <= lastRow; i++ {
		for j := firstColumn; j <= lastColumn; j++ {
			c := t.patch(spanAfter(t.axes[0], i), spanAfter(t.axes[1], j))
			for _, x := range [...]float64{a.value.Lo, a.value.Hi} {
				for _, y := range [...]float64{b.value.Lo, b.value.Hi} {
					da, db := c.slopes(x, y)
					value, byA, byB = Hull(value, Only(c.at(x, y))), Hull(byA, Only(da)), Hull(byB, Only(db))
				}
			}
		}
	}
	r := enclosure{value: value, jumps: (a.jumps || b.jumps) && value.Lo < value.Hi}
	for d := range r.slopes {
		r.slopes[d] = plus(times(byA, a.slopes[d]), times(byB, b.slopes[d]))
	}
	return r
}

// spansOver returns the first and the last span that cover an interval, as [spanAfter] numbers them.
func spansOver(knots []float64, x interval) (first, last int) {
	first = upTo(knots, x.Lo)
	return first, max(first, sort.SearchFloat64s(knots, x.Hi))
}
