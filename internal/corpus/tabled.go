package corpus

import (
	"math"
	"slices"
	"strings"
)

// This file has the families whose clause files define tables.

// withTables puts some named tables before a file.
func withTables(file string, tables ...string) string {
	return "tables: " + mapping(tables...) + "\n" + file
}

func numbers(xs []float64) []string {
	items := make([]string, len(xs))
	for i, x := range xs {
		items[i] = spell("%v", x)
	}
	return items
}

func bracketed(items ...string) string { return "[" + strings.Join(items, ", ") + "]" }

// points spells a table of one argument, whose kind is steps or linear.
func points(name, kind string, xs []string, ys []float64) string {
	pairs := numbers(ys)
	for i := range pairs {
		pairs[i] = bracketed(xs[i], pairs[i])
	}
	return name + ": " + mapping(list(kind, pairs...))
}

// prices draws from two to most ascending spots, on both sides of today's.
func (d *draw) prices(most int) (spots []float64) {
	n := 2 + d.IntN(most-1)
	for i := range n {
		spots = append(spots, d.away(-1.5+3*(float64(i)+d.between(0.4, 0.6))/float64(n)))
	}
	return spots
}

func (d *draw) amounts(n int) (all []float64) {
	for range n {
		all = append(all, d.cash())
	}
	return all
}

// spelt returns the spellings and the times of some ticks.
func (d *draw) spelt(ticks []int) (dates []string, times []float64) {
	for _, tick := range ticks {
		dates, times = append(dates, d.date(tick)), append(times, d.time(tick))
	}
	return dates, times
}

// ramps interpolates between points, as a sum of ramps.
func ramps(xs, ys []float64, x float64) float64 {
	y := ys[0]
	for i := range xs[1:] {
		y += (ys[i+1] - ys[i]) * min(max((x-xs[i])/(xs[i+1]-xs[i]), 0), 1)
	}
	return y
}

// stairs is each y up to and at its x, as a sum of jumps.
func stairs(xs, ys []float64, x float64) float64 {
	y := ys[0]
	for i := range xs[1:] {
		y += (ys[i+1] - ys[i]) * indicator(x > xs[i])
	}
	return y
}

// tabledPayoff draws a table called f of at most some points, and a payoff that calls it on the spot or on its logarithm.
func (d *draw) tabledPayoff(most int) (table string, p payoff) {
	spots, kind, read := d.prices(most), "linear", ramps
	if d.chance(0.5) {
		kind, read = "steps", stairs
	}
	xs, ys, text, argument := slices.Clone(spots), d.amounts(len(spots)), "f(S)", itself
	if d.chance(0.3) {
		text, argument = spell("f(log(S / %v))", d.spot), func(s float64) float64 { return math.Log(s / d.spot) }
	}
	for i := range xs {
		xs[i] = argument(xs[i])
	}
	return points("f", kind, numbers(xs), ys), payoff{text, formula(func(s float64) float64 { return read(xs, ys, argument(s)) }, spots...)}
}

// tabledPayments has a payoff from a table, and pays from a grid in the time and the spot on the dates in a window.
func tabledPayments(d *draw) (string, float64) {
	w, ticks, spots := d.termStructure(0.3), d.dates(4), d.prices(5)
	table, p := d.tabledPayoff(5)
	dates, times := d.spelt(append([]int{0}, d.dates(3)...))
	var byTime [][]float64
	var rows []string
	for range spots {
		byTime = append(byTime, d.amounts(len(times)))
		rows = append(rows, bracketed(numbers(byTime[len(rows)])...))
	}
	price, last := w.present(p.value, d.expiry), oneOf(d, ticks...)
	for _, tick := range ticks[:slices.Index(ticks, last)+1] {
		var ys []float64
		for _, row := range byTime {
			ys = append(ys, ramps(times, row, d.time(tick)))
		}
		price += w.present(formula(func(s float64) float64 { return ramps(spots, ys, s) }, spots...), d.time(tick))
	}
	grid := "g: " + mapping(list("rows", numbers(spots)...), list("columns", dates...), list("values", rows...))
	paying := mapping(d.dateList("at", ticks...), d.dateList("window", 0, last), term("pay", "g(S, t)"), "then: stay")
	return withTables(d.file(w.market(), state("live", term("payoff", "%s", p.text), list("triggers", paying))), table, grid), price
}

// tabledLevel ends at a level that steps on the very dates on which it is observed. A table of ones and zeros says which of those count.
func tabledLevel(d *draw) (string, float64) {
	w, p, ticks, sign, paid := d.termStructure(0.3), d.payoff(), d.dates(5), d.sign(), d.cash()
	var levels, counts []float64
	for i := range ticks {
		levels, counts = append(levels, d.away(sign*d.between(0.1, 1.5))), append(counts, indicator(i == 0 || d.chance(0.7)))
	}
	price := d.induct(w, ticks, p.value, 0, func(i, _ int, after func(int) value) value {
		if counts[i] == 0 {
			return after(0)
		}
		return after(0).unless(sign, levels[i], constant(paid))
	})
	dates, _ := d.spelt(ticks)
	ending := mapping(side(sign)+": level(t)", d.dateList("observations", ticks...), "if: 2 * counts(t)", term("pay", "%v", paid))
	file := d.file(w.market(), state("live", term("payoff", "%s", p.text), list("triggers", ending)))
	return withTables(file, points("level", "steps", dates, levels), points("counts", "steps", dates, counts)), price
}

// tabledFixing pays at expiry from a table of the spot of an earlier date, or of that one.
func tabledFixing(d *draw) (string, float64) {
	w, tick := d.termStructure(0.3), d.dates(1)[0]
	table, p := d.tabledPayoff(3) // more could make a bump too narrow for a variable's grid
	file := d.remembering("fixed", d.spot, w.market(), state("live", term("payoff", "%s", strings.ReplaceAll(p.text, "S", "fixed")),
		list("triggers", mapping(d.dateList("at", tick), "set: {fixed: S}", "then: stay"))))
	return withTables(file, table), w.present(p.value, d.time(tick)) * w.discount(d.time(tick), d.expiry)
}
