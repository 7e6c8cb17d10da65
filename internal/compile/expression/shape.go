package expression

import (
	"math"

	"github.com/tripline-quant/tripline/internal/list"
)

// smoothNear returns the expression without branches that e equals around a point.
func smoothNear(e *Expr, p *point) *Expr {
	switch {
	case e.op == opSince && e.latest(p.t) >= 0:
		return node(opSub, &Expr{op: opTime, size: 1, uses: Time, value: e.value}, Number(e.dates[e.latest(p.t)]))
	case e.isStep(), e.op == opSince:
		return Number(e.eval(p))
	case len(e.args) == 0:
		return e
	case e.op == opIf:
		return smoothNear(e.branch(e.args[0].eval(p)), p)
	case e.op == opMax, e.op == opMin:
		if (e.args[0].eval(p) > e.args[1].eval(p)) == (e.op == opMax) {
			return smoothNear(e.args[0], p)
		}
		return smoothNear(e.args[1], p)
	case e.op == opLinear:
		return smoothTable(e, p)
	case e.op == opAbs:
		return folded(opMul, Number(math.Copysign(1, e.args[0].eval(p))), smoothNear(e.args[0], p))
	}
	return folded(e.op, list.Map(e.args, func(a *Expr) *Expr { return smoothNear(a, p) })...)
}

// line is slope·x + level.
type line struct{ slope, level float64 }

// asLine reports whether an expression in one variable is linear by its form, and returns the line.
func asLine(e *Expr) (line, bool) {
	switch e.op {
	case opNumber:
		return line{0, e.value}, true
	case opSpot, opTime:
		return line{1, 0}, true
	case opAdd, opSub, opMul, opDiv, opPow:
		a, okA := asLine(e.args[0])
		b, okB := asLine(e.args[1])
		if e.op == opMul && (okA && a == line{} || okB && b == line{}) {
			return line{}, true
		}
		joined, ok := joinLines(e.op, a, b)
		return joined, ok && okA && okB
	}
	return line{}, false
}

func joinLines(o op, a, b line) (line, bool) {
	switch o {
	case opMul:
		return line{a.slope*b.level + a.level*b.slope, a.level * b.level}, a.slope == 0 || b.slope == 0
	case opDiv:
		return line{a.slope / b.level, a.level / b.level}, b.slope == 0
	case opPow:
		return a, b == line{0, 1}
	default:
		return line{binary(o, a.slope, b.slope), binary(o, a.level, b.level)}, true
	}
}

// asExponential reports whether an expression has the form value·exp(growth·x), and returns those terms.
func asExponential(e *Expr) (value, growth float64, ok bool) {
	switch e.op {
	case opNumber:
		return e.value, 0, true
	case opExp:
		power, ok := asLine(e.args[0])
		return math.Exp(power.level), power.slope, ok
	case opPow:
		base, g, okBase := asExponential(e.args[0])
		power, okPower := asLine(e.args[1])
		ok = okBase && okPower && base > 0 && (g == 0 || power.slope == 0)
		return math.Pow(base, power.level), g*power.level + power.slope*math.Log(base), ok
	case opMul, opDiv:
		a, g, okA := asExponential(e.args[0])
		b, h, okB := asExponential(e.args[1])
		if e.op == opDiv {
			h = -h
		}
		return binary(e.op, a, b), g + h, okA && okB
	}
	return 0, 0, false
}

// piece is the smooth expression that applies from the previous piece's end to its own.
type piece struct {
	end    float64
	smooth *Expr
}

func (p piece) continuedBy(next piece) bool {
	a, okA := asLine(p.smooth)
	b, okB := asLine(next.smooth)
	return okA && okB && a == b || p.smooth.Equal(next.smooth)
}

// asRamp returns the terms of pieces that make max(slope·(x − knot), 0).
func asRamp(pieces []piece) (slope, knot float64, ok bool) {
	if len(pieces) != 2 {
		return 0, 0, false
	}
	knot = pieces[0].end
	left, okLeft := asLine(pieces[0].smooth)
	right, okRight := asLine(pieces[1].smooth)
	rising := left == line{} && right.slope > 0
	falling := right == line{} && left.slope < 0
	slope, level := left.slope+right.slope, left.level+right.level
	continuous := math.Abs(slope*knot+level) <= rounding*math.Abs(level)
	return slope, knot, okLeft && okRight && (rising || falling) && continuous
}
