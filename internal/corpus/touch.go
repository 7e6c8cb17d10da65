package corpus

import (
	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	formulas "github.com/tripline-quant/tripline/validate/formula"
)

// kouTouch pays when the spot meets a level or jumps past it, by Kou and Wang's (2003) Laplace transform.
func kouTouch(d *draw) (string, float64) {
	d.lacks(gamma) // the inversion's rounding hides a second difference
	rate, yield := d.rates()
	w, sign, paid := d.world(flat(rate), flat(yield), flat(d.vol)), d.sign(), d.cash()
	level := d.level(sign)
	m := market.BlackScholes(w.spot, rate+d.bump.rate, yield, d.vol+d.bump.vol)
	m.Jumps = market.Jumps{Intensity: d.kou.intensity, Size: market.Kou{UpProbability: d.kou.upChance, UpMean: d.kou.up, DownMean: d.kou.down}}
	barrier := boundary.DownTo(level)
	if sign > 0 {
		barrier = boundary.UpTo(level)
	}
	touch, err := formulas.KouOneTouch(barrier, w.span(0, d.expiry), m)
	if err != nil {
		panic(err) // every term is within the formula's domain
	}
	return d.file(w.market(), state("live", list("triggers", mapping(term(side(sign), "%v", level), term("pay", "%v", paid))))), paid * touch.Price
}
