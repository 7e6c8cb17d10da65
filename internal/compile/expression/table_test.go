package expression_test

import "github.com/tripline-quant/tripline/internal/compile/expression"

var tables = map[string]*expression.Table{}
