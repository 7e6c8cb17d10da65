package expression

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"

	"github.com/tripline-quant/tripline/internal/list"
)

// MaxSize is the most numbers, names and operations in one expression.
const MaxSize = 2000

// tokenKind matches the parser's way of naming a token, as in token Operator("*").
var tokenKind = regexp.MustCompile(`token \w+\((".*")\)`)

// SyntaxError is a fault in the syntax of an expression.
type SyntaxError struct {
	message string
	// Offset is the number of characters before it.
	Offset int
}

func (e *SyntaxError) Error() string { return e.message }

// Parse reads an expression. Its names mean nothing until [Expr.Bind].
func Parse(source string) (*Expr, error) {
	tree, err := parser.Parse(source)
	if syntax, ok := errors.AsType[*file.Error](err); ok {
		if strings.Contains(syntax.Message, "out of range") {
			return nil, errors.New("a number is too large, or has too many digits to go without a decimal point")
		}
		message := strings.Replace(syntax.Message, "token EOF", "end: is a bracket or an operand missing?", 1)
		return nil, &SyntaxError{tokenKind.ReplaceAllString(message, "$1"), syntax.From}
	}
	if err != nil {
		return nil, err
	}
	e, err := convert(tree.Node)
	if err == nil && hasLooseNot(tree.Node, []rune(source)) {
		return nil, errLooseNot
	}
	return e, err
}

func convert(n ast.Node) (*Expr, error) {
	switch n := n.(type) {
	case *ast.IntegerNode:
		return Number(float64(n.Value)), nil
	case *ast.FloatNode:
		return Number(n.Value), nil
	case *ast.IdentifierNode:
		return &Expr{op: opName, size: 1, name: n.Value}, nil
	case *ast.UnaryNode:
		return apply(unaryOperator, n.Operator, n.Node)
	case *ast.BinaryNode:
		return apply(binaryOperator, n.Operator, n.Left, n.Right)
	case *ast.ConditionalNode:
		return apply(conditional, "?", n.Cond, n.Exp1, n.Exp2)
	case *ast.BuiltinNode:
		return apply(function, n.Name, n.Arguments...)
	case *ast.CallNode:
		if callee, ok := n.Callee.(*ast.IdentifierNode); ok {
			return apply(function, callee.Value, n.Arguments...)
		}
	}
	return nil, errors.New("only numbers, names, arithmetic, comparisons, conditionals and functions are allowed")
}

// apply converts the operands and joins them by the named operator or function.
func apply(join func(string, []*Expr) (*Expr, error), name string, operands ...ast.Node) (*Expr, error) {
	args := make([]*Expr, len(operands))
	size := 0
	for i, n := range operands {
		var err error
		if args[i], err = convert(n); err != nil {
			return nil, err
		}
		if size += args[i].size; size >= MaxSize {
			return nil, fmt.Errorf("the expression has more than the limit of %d terms", MaxSize)
		}
	}
	return join(name, args)
}

func unaryOperator(name string, args []*Expr) (*Expr, error) {
	switch name {
	case "+":
		return args[0], nil
	case "-":
		return node(opSub, Number(0), args[0]), nil
	}
	return not(condition(args[0])), nil
}

// operators are the binary operators that are one operation each, with the operands in order.
var operators = map[string]op{"+": opAdd, "-": opSub, "*": opMul, "/": opDiv, "^": opPow, "**": opPow, "<": opLess, "<=": opAtMost, "==": opEqual}

func binaryOperator(name string, args []*Expr) (*Expr, error) {
	a, b := args[0], args[1]
	if o, ok := operators[name]; ok {
		return node(o, a, b), nil
	}
	switch name {
	case ">":
		return node(opLess, b, a), nil
	case ">=":
		return node(opAtMost, b, a), nil
	case "!=":
		return not(node(opEqual, a, b)), nil
	case "and", "&&":
		return node(opIf, condition(a), condition(b), Number(0)), nil
	case "or", "||":
		return node(opIf, condition(a), Number(1), condition(b)), nil
	case "%":
		return nil, errors.New("% marks a percentage, as in 30%; there is no remainder operator")
	}
	return nil, fmt.Errorf("the operator %s is not allowed", name)
}

func not(e *Expr) *Expr { return node(opIf, e, Number(0), Number(1)) }

func conditional(_ string, args []*Expr) (*Expr, error) {
	return node(opIf, condition(args[0]), args[1], args[2]), nil
}

// Functions returns the names of the functions that are built in.
func Functions() []string {
	return []string{"max", "min", "abs", "exp", "log", "sqrt", "floor", "normcdf", "since"}
}

func function(name string, args []*Expr) (*Expr, error) {
	if name == literalCall && len(args) == 2 {
		return Ambiguous(args[0].At(0, 0), Ambiguity(args[1].value)), nil
	}
	ops := map[string]op{
		"max": opMax, "min": opMin, "abs": opAbs, "exp": opExp, "log": opLog, "sqrt": opSqrt,
		"floor": opFloor, "normcdf": opNormal, "since": opSchedule,
	}
	o, ok := ops[strings.ToLower(name)]
	switch {
	case !ok:
		call := node(opLookup, args...)
		call.name = name
		return call, nil
	case o == opSchedule:
		if len(args) != 1 || args[0].op != opName {
			return nil, fmt.Errorf("%s takes the name of one schedule", name)
		}
		return &Expr{op: opSchedule, size: 1, name: args[0].name}, nil
	case o != opMax && o != opMin:
		if len(args) != 1 {
			return nil, fmt.Errorf("%s takes one argument, not %d", name, len(args))
		}
		return node(o, args[0]), nil
	case len(args) < 2:
		return nil, fmt.Errorf("%s takes two or more arguments, not %d", name, len(args))
	case splitsANumber(args):
		return nil, fmt.Errorf("%s is given two plain numbers: write 1200.5, not 1,200.5 or 1200,5", name)
	}
	e := args[0]
	for _, a := range args[1:] {
		e = node(o, e, a)
	}
	return e, nil
}

// splitsANumber reports whether the arguments of max or min look like those of
// max(S - 1,200, 0). Nobody means to give two constant bounds, since one would have no effect.
func splitsANumber(args []*Expr) bool {
	numbers := list.Count(args, func(a *Expr) bool { return a.op == opNumber })
	return numbers > 1 && numbers < len(args)
}
