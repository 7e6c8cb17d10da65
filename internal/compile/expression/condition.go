package expression

import (
	"errors"
	"slices"

	"github.com/expr-lang/expr/ast"
)

func (e *Expr) isComparison() bool { return e.op == opLess || e.op == opAtMost || e.op == opEqual }

// compares reports whether e is a comparison, or a table of steps, which compares its argument with each knot.
func (e *Expr) compares() bool { return e.isComparison() || e.op == opSteps }

// isStep reports whether the last operation of e is constant between its jumps.
func (e *Expr) isStep() bool { return e.compares() || e.op == opFloor }

// isCondition reports whether e is 1 or 0 by its form, unless it is NaN.
func isCondition(e *Expr) bool {
	bit := func(e *Expr) bool { return isCondition(e) || e.op == opNumber && (e.value == 0 || e.value == 1) }
	return e.isComparison() || e.op == opIf && bit(e.args[1]) && bit(e.args[2])
}

// condition returns e if it is a condition, and otherwise e != 0.
func condition(e *Expr) *Expr {
	if isCondition(e) {
		return e
	}
	return not(node(opEqual, e, Number(0)))
}

// Truth returns what is 1 where a bound expression is not 0, and 0 where it is. It is NaN where e is.
func (e *Expr) Truth() *Expr { return fold(condition(e)) }

var errLooseNot = errors.New(`"not" applies only to the number after it, so not S > K would mean (not S) > K: add brackets, as in not (S > K)`)

// hasLooseNot reports whether a number is negated just before a comparison or a sum, with no bracket to show that only
// the number is meant.
func hasLooseNot(root ast.Node, source []rune) bool {
	return ast.Find(root, func(n ast.Node) bool {
		outer, ok := n.(*ast.BinaryNode)
		if !ok || !slices.Contains([]string{"<", "<=", ">", ">=", "==", "!=", "+", "-"}, outer.Operator) {
			return false
		}
		for last := outer.Left; ; {
			switch n := last.(type) {
			case *ast.BinaryNode:
				last = n.Right
			case *ast.UnaryNode:
				if last = n.Node; negatesNumber(n) && !closesBracket(source[n.Location().From:outer.Location().From]) {
					return true
				}
			default:
				return false
			}
		}
	}) != nil
}

func negatesNumber(n *ast.UnaryNode) bool {
	if n.Operator != "not" && n.Operator != "!" {
		return false
	}
	operand, err := convert(n.Node)
	return err == nil && !isCondition(operand)
}

// closesBracket reports whether some text closes a bracket that it did not open.
func closesBracket(text []rune) bool {
	depth := 0
	for _, r := range text {
		switch r {
		case '(':
			depth++
		case ')':
			if depth--; depth < 0 {
				return true
			}
		}
	}
	return false
}
