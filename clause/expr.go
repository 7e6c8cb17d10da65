package clause

import (
	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// Expr returns an expression of a clause file, such as "S < protection ? S : 100", for use as any function or condition of a
// contract that is built in Go. It may name the spot S, the time t, the expiry, the contract's variables, the market's assets
// and params. It has no value until the contract has been through [Compile], and pricing refuses it before then.
func Expr(text string) boundary.Func { return expression.Uncompiled(text) }

// Compile returns c with each [Expr] compiled just as a clause file's term is, so that it has the file's price and speed. It
// leaves c as it was, and any Go function in it. The params may be nil.
//
// The market names the assets, and its spot sets the scale on which kinks are sought and values are checked. The result can be
// priced in any market of that scale. An error names the state, the trigger, the term and the column of the text.
func Compile(c products.Contract, m market.Market, params map[string]float64) (products.Contract, error) {
	return clausefile.Compile(c, m, params)
}
