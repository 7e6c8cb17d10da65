package corpus

import (
	"math"
	"slices"
	"strings"
)

// asset is one of several. Its world is that of its performance, which is its price over unit, and starts near the draw's spot.
type asset struct {
	*world
	name      string
	unit      float64
	dividends string
}

func assetName(i int) string { return string(rune('A' + i)) }

// asset draws the unit of the i-th asset, and at times a foreign currency for it.
func (d *draw) asset(i int, spot float64, rate, yield, vol curve) *asset {
	own := *d
	own.spot, own.bump.spot, own.dynamics = spot, d.bump.spot*spot/d.spot, dynamics{}
	if d.chance(0.15) {
		own.quanto = d.currency()
	}
	a := &asset{world: own.world(rate, yield, vol), name: assetName(i), unit: oneOf(d, 1, d.scale(0.01, 100))}
	a.lacks = d.lacks
	return a
}

// assets draws n assets under one rate, each with the yield and the volatility that curves returns. The best (sign 1)
// or the worst (−1) of them is at the draw's spot. They all are if sign is 0.
func (d *draw) assets(n int, sign float64, rate curve, curves func() (yield, vol curve)) []*asset {
	all, extreme := make([]*asset, n), d.IntN(n)
	for i := range all {
		spot := d.spot
		if i != extreme && d.chance(0.6) {
			spot = d.away(-sign * d.between(0, 0.6))
		}
		yield, vol := curves()
		all[i] = d.asset(i, spot, rate, yield, vol)
	}
	return all
}

// unlike draws assets whose curves have shapes of their own, and which may pay proportional dividends.
func (d *draw) unlike(n int, sign float64) []*asset {
	rate, _ := d.rates()
	return d.withDividends(d.assets(n, sign, d.shapeOrFlat(0.3).times(rate), func() (yield, vol curve) {
		return d.shapeOrFlat(0.15).times(d.yieldBeside(rate)), d.shapeOrFlat(0.3).times(d.ownVol())
	}))
}

// alike draws assets that are flat on one changed clock.
func (d *draw) alike(n int, sign float64) []*asset {
	rate, _ := d.rates()
	pace := d.shapeOrFlat(0.3)
	rate = math.Copysign(min(math.Abs(rate), 2*d.deviation/d.expiry), rate)
	return d.assets(n, sign, d.timeChanged(rate, 0, pace).rate, func() (yield, vol curve) {
		return pace.squared().times(d.yieldBeside(rate)), pace.times(d.ownVol())
	})
}

// yieldBeside draws a yield that leaves a carry of no more than one and a half deviations.
func (d *draw) yieldBeside(rate float64) float64 {
	most := 1.5 * d.deviation / d.expiry
	return rounded(min(max(oneOf(d, 0, d.between(-0.01, 0.08)), rate-most), rate+most), 3)
}

func (d *draw) ownVol() float64 {
	return rounded(d.vol*oneOf(d, 1, d.scale(0.5, 1), d.scale(0.5, 1)), 3)
}

// withDividends gives some of the assets a proportional dividend.
func (d *draw) withDividends(all []*asset) []*asset {
	for _, a := range all {
		if d.chance(0.2) {
			tick, share, income := d.within(), rounded(d.deviation*d.between(0.01, 0.2), 3), a.income
			a.dividends = list("proportional_dividends", spell("[%s, %v]", d.date(tick), share))
			a.income = func(t float64) float64 { return income(t) - indicator(t > d.time(tick)-1e-9)*math.Log1p(-share) }
		}
	}
	return all
}

// correlation draws one between two bounds, and at times on one of them.
func (d *draw) correlation(least, most float64) float64 {
	if d.chance(0.2) {
		return oneOf(d, least, most)
	}
	return d.between(least, most)
}

// loadings draws the correlations of n assets with one factor, which is all that they have in common.
func (d *draw) loadings(n int) []float64 {
	loadings := make([]float64, n)
	for i := range loadings {
		loadings[i] = rounded(d.correlation(-0.5, 0.95), 2)
	}
	return loadings
}

// correlations spells those that come from one factor, as a matrix or as a list of pairs.
func (d *draw) correlations(loadings []float64) string {
	var rows, pairs []string
	for i, a := range loadings {
		row := slices.Repeat([]string{"1"}, len(loadings))
		for j, b := range loadings {
			if j != i {
				row[j] = spell("%v", rounded(a*b, 12))
			}
			if j > i {
				pairs = append(pairs, spell("[%s, %s, %s]", assetName(i), assetName(j), row[j]))
			}
		}
		rows = append(rows, "["+strings.Join(row, ", ")+"]")
	}
	return list("correlation", oneOf(d, rows, pairs)...)
}

// performance spells the asset's price over its unit.
func (a *asset) performance() string {
	if a.unit == 1 {
		return a.name
	}
	return spell("(%s / %v)", a.name, a.unit)
}

// entry spells an asset, given the terms that it would have in a market of its own.
func (a *asset) entry(terms []string) string {
	return a.name + ": " + mapping(append([]string{spell("spot: %v", rounded(a.stated*a.unit, 14))}, terms[2:]...)...)
}

// marketOf spells a market of several assets.
func marketOf(correlation string, all ...*asset) string {
	entries := make([]string, len(all))
	for i, a := range all {
		entries[i] = a.entry(a.spelt(a.vol.text, []string{a.dividends}))
	}
	return mapping(percent("rate", all[0].rate.text), "assets: "+mapping(entries...), correlation)
}

// extremeOf spells the best (sign 1) or the worst (−1) performance.
func extremeOf(sign float64, all ...*asset) string {
	parts := make([]string, len(all))
	for i, a := range all {
		parts[i] = a.performance()
	}
	return map[float64]string{-1: "min", 1: "max"}[sign] + "(" + strings.Join(parts, ", ") + ")"
}

// onMeanOf restates a recipe on a weighted geometric mean of some lognormal assets, which is lognormal too. The
// recipe's volatility must not depend on the spot, and it may pay no dividends in cash.
//
// Asset i has the weight wᵢ and kᵢ times the mean's volatility σ, where Σ wᵢwⱼkᵢkⱼρᵢⱼ = 1. Its yield is the mean's,
// plus (1 − kᵢ²)σ²/2, plus a spread. The spreads have a weighted mean of 0.
func onMeanOf(fewest, most int, r recipe) recipe {
	return func(d *draw) (string, float64) {
		n := fewest + d.IntN(most-fewest+1)
		loadings := d.loadings(n)
		if n == 2 {
			loadings = []float64{1, d.correlation(-0.9, 0.99)}
		}
		parts, vols, spreads := make([]float64, n), make([]float64, n), make([]float64, n)
		var total, common, own, spread float64
		for i := range n {
			parts[i], vols[i], spreads[i] = float64(1+d.IntN(3)), d.scale(0.5, 1), d.between(-0.02, 0.02)
			total, spread = total+parts[i], spread+parts[i]*spreads[i]
			risk := parts[i] * vols[i]
			common, own = common+risk*loadings[i], own+risk*risk*(1-loadings[i]*loadings[i])
		}
		diversified := math.Sqrt(common*common+own) / total
		d.vol *= diversified
		d.limitDeviation(diversified)
		d.lacks(vega)

		all, factors := make([]*asset, n), []string{spell("%v", d.spot)}
		for i := range all {
			all[i] = d.asset(i, d.spot, flat(0), flat(0), flat(0))
			if all[i].quanto != nil {
				d.lacks(rho)
			}
			factors = append(factors, spell("(%s / %v)^(%v / %v)", all[i].name, rounded(d.spot*all[i].unit, 14), parts[i], total))
		}
		correlation := d.correlations(loadings)
		d.underlying = strings.Join(factors, " * ")
		d.composite, d.restate = true, func(w *world, _ string, _ []string) string {
			for i, a := range all {
				k := vols[i] / diversified
				a.rate, a.vol = w.rate, w.vol.times(k)
				a.yield = w.yield.plus(w.vol.squared().times((1 - k*k) / 2)).plus(flat(spreads[i] - spread/total))
			}
			return marketOf(correlation, all...)
		}
		return r(d)
	}
}

// withBystander restates a recipe on the lesser of its own asset and one that is a billion times as dear. Its asset
// keeps any local volatility, local yield, currency and dividends.
func withBystander(r recipe) recipe {
	return func(d *draw) (string, float64) {
		d.limitDeviation(0.5)
		other := spell("{spot: %v, vol: %v}", rounded(1e9*d.spot, 4), d.ownVol())
		correlation, names := spell("correlation: %v", d.correlation(-0.99, 0.99)), oneOf(d, "AB", "BA")
		d.underlying = "min(A, B)"
		d.restate = func(w *world, vol string, more []string) string {
			terms := w.spelt(vol, more)
			entries := []string{(&asset{world: w, name: names[:1], unit: 1}).entry(terms), names[1:] + ": " + other}
			slices.Sort(entries)
			return mapping(terms[1], "assets: "+mapping(entries...), correlation)
		}
		return r(d)
	}
}
