package corpus

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/examples"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
)

// This file values the examples that have memory, choices or several assets. It takes their dates from the files, and nothing else.

var paths = flag.Int("paths", 20_000, "the paths for the examples whose prices are simulated")

func example(t *testing.T, name string) read.Row {
	t.Helper()
	source, err := examples.FS.ReadFile(name + ".yaml")
	require.NoError(t, err)
	f, err := clausefile.Read(strings.NewReader(string(source)))
	require.NoError(t, err)
	rows, _, err := f.Evaluate(read.Options{})
	require.NoError(t, err)
	return rows[0]
}

func datesOf(row read.Row, trigger int) []float64 {
	return row.Contract.Start.Triggers[trigger].Barrier.Schedule(row.Contract.Expiry)
}

func flatWorld(spot, rate, yield, vol, expiry float64) *world {
	return (&draw{spot: spot, expiry: expiry}).world(flat(rate), flat(yield), flat(vol))
}

// rollBack takes the values of some states back from the last date, crossing each.
func (w *world) rollBack(dates []float64, values []value, cross func(t float64, after []value) []value) []value {
	for i, t := range slices.Backward(dates) {
		before := 0.0
		if i > 0 {
			before = dates[i-1]
		}
		values = cross(t, values)
		for k := range values {
			values[k] = w.back(values[k], before, t)
		}
	}
	return values
}

// continuously extrapolates prices with 24, 48 and 96 chances to act, whose errors are of orders 1 and 3/2.
func continuously(bermudan func(chances int) float64) float64 {
	a, b, c := bermudan(24), bermudan(48), bermudan(96)
	return 2*c - b + (2*c-b-(2*b-a))/(2*math.Sqrt2-1)
}

func phoenix(row read.Row, owed int) float64 {
	dates := datesOf(row, 0)
	w := flatWorld(row.Market.Spot, 0.03, 0.01, 0.3, row.Contract.Expiry)
	final := formula(func(s float64) float64 { return s }).unless(1, 65, constant(100))
	return w.rollBack(dates, slices.Repeat([]value{final}, owed+len(dates)+1), func(_ float64, after []value) (before []value) {
		for k := range after[1:] {
			due := constant(2 * float64(k+1))
			before = append(before, after[k+1].unless(1, 80, after[0].plus(due)).unless(1, 105, due.plus(constant(100))))
		}
		return before
	})[owed].at(w.spot)
}

func snowball(row read.Row) float64 {
	w, monthly := flatWorld(100, 0.03, 0.02, 0.22, row.Contract.Expiry), datesOf(row, 0)
	final := []value{constant(15 * w.expiry), formula(func(s float64) float64 { return min(s-100, 0) }, 100)}
	return w.rollBack(datesOf(row, 1), final, func(t float64, after []value) []value {
		safe, atRisk := after[0].unless(-1, 80, after[1]), after[1]
		if slices.Contains(monthly, t) {
			safe, atRisk = safe.unless(1, 103, constant(15*t)), atRisk.unless(1, 103, constant(15*t))
		}
		return []value{safe, atRisk}
	})[0].at(100)
}

func accumulator(read.Row) float64 {
	w := flatWorld(100, 0.03, 0.01, 0.28, 26*7.0/365)
	bought := formula(func(s float64) float64 { return (s - 92 + min(s-92, 0)) * w.discount(0, 2.0/365) }, 92)
	return w.rollBack(evenDates(26, w.expiry), []value{constant(0)}, func(_ float64, after []value) []value {
		return []value{after[0].plus(bought).unless(1, 108, constant(0))}
	})[0].at(100)
}

func swingExample(read.Row) float64 {
	w, gain := flatWorld(30, 0.03, 0.1, 0.45, 13*7.0/365), formula(func(s float64) float64 { return s - 30 })
	return w.rollBack(evenDates(13, w.expiry), slices.Repeat([]value{constant(0)}, 5), func(t float64, after []value) []value {
		before := []value{constant(0)}
		for left := 1; left < len(after); left++ {
			before = append(before, w.larger(after[left], after[left-1].plus(gain), t))
		}
		return before
	})[4].at(30)
}

// call is Black and Scholes's.
func call(spot, strike, rate, yield, vol, life float64) float64 {
	deviation := vol * math.Sqrt(life)
	d := (math.Log(spot/strike)+(rate-yield)*life)/deviation + deviation/2
	return spot*math.Exp(-yield*life)*normal(d) - strike*math.Exp(-rate*life)*normal(d-deviation)
}

func shoutExample(read.Row) float64 {
	w := flatWorld(100, 0.05, 0.02, 0.3, 1)
	return continuously(func(chances int) float64 {
		final := formula(func(s float64) float64 { return max(s-100, 0) }, 100)
		return w.rollBack(evenDates(chances, 1), []value{final}, func(t float64, after []value) []value {
			if t == 1 {
				return after
			}
			upside := call(1, 1, 0.05, 0.02, 0.3, 1-t)
			return []value{w.larger(after[0], formula(func(s float64) float64 { return (s-100)*w.discount(t, 1) + s*upside }), t)}
		})[0].at(100)
	})
}

// In units of the share, the ratio of a remembered price to the spot moves with the rate and the yield exchanged.
func ratioWorld() *world { return flatWorld(1, 0.02, 0.05, 0.3, 1) }

func lookback(read.Row) float64 {
	final := formula(func(ratio float64) float64 { return 1 - ratio })
	return 100 * ratioWorld().rollBack(evenDates(12, 1), []value{final}, func(_ float64, after []value) []value {
		return []value{after[0].unless(1, 1, constant(after[0].at(1)))}
	})[0].at(1)
}

func americanAsian(read.Row) float64 {
	w, gain := ratioWorld(), formula(func(ratio float64) float64 { return max(ratio-1, 0) }, 1)
	return 100 * continuously(func(chances int) float64 {
		return w.rollBack(evenDates(chances, 1), []value{gain}, func(t float64, after []value) []value {
			v := w.larger(after[0], gain, t)
			if n := math.Round(4 * t); math.Abs(4*t-n) < 1e-9 { // n fixings come before this one
				fixed := v
				v = value{at: func(ratio float64) float64 { return fixed.at((n*ratio + 1) / (n + 1)) }, smoothOver: fixed.smoothOver}
				for _, b := range fixed.breaks {
					v.breaks = append(v.breaks, ((n+1)*b-1)/n)
				}
				v = w.larger(v, gain, t)
			}
			return []value{v}
		})[0].at(1)
	})
}

func employeeOption(read.Row) float64 {
	stays := func(t float64) float64 { return math.Exp(-0.1*t) * call(50, 50, 0.04, 0, 0.35, t) }
	return stays(10) + 0.1*integrate(stays, 3, 10, []float64{4, 6, 8})
}

func callableWorstOf(read.Row) float64 {
	p, face := flatPair(0.04, 0.55, 1.5, [2]float64{0.03, 0.01}, [2]float64{0.24, 0.32}), constant(100)
	return p.rollBack(-1, evenDates(6, 1.5), face.unless(-1, 65, formula(itself)), func(w *world, t float64, v value) value {
		if t > 0.4 {
			v = w.smaller(v, face, t)
		}
		return v.unless(1, 70, v.plus(constant(2.75)))
	})
}

func outsideKnockIn(read.Row) float64 {
	share, index := flatWorld(50, 0.045, 0.01, 0.35, 1), flatWorld(6000, 0.045, 0.015, 0.18, 1)
	price, _ := pairOf([]*asset{{world: share}, {world: index}}, 0.6).knockedInPut(48, 5100)
	return price
}

// Given the common factor and the company's return, each peer is beaten or not independently of the others.
func relativeTSR(read.Row) (sum float64) {
	const correlation, life, ownVol = 0.45, 3, 0.32
	vols := [...]float64{0.22, 0.25, 0.27, 0.28, 0.3, 0.33, 0.35, 0.38, 0.42, 0.5}
	vested := [...]float64{0, 0, 0, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2}
	common, own := math.Sqrt(correlation*life), math.Sqrt((1-correlation)*life)
	eachNode(-tail, tail, nil, 2, func(factor, outer float64) {
		eachNode(-tail, tail, nil, 1, func(z, inner float64) {
			move, chances := ownVol*(common*factor+own*z-ownVol*life/2), [len(vested)]float64{1}
			for _, vol := range vols {
				beaten := normal((move/vol + vol*life/2 - common*factor) / own)
				for n := len(vols); n > 0; n-- {
					chances[n] += beaten * (chances[n-1] - chances[n])
				}
				chances[0] *= 1 - beaten
			}
			sum += outer * inner * density(factor, 1) * density(z, 1) * 80 * math.Exp(move) * floats.Dot(chances[:], vested[:])
		})
	})
	return sum
}

func TestTheExamplesExpectedPricesAreTrue(t *testing.T) {
	for name, truth := range map[string]func(read.Row) float64{
		"phoenix":         func(row read.Row) float64 { return phoenix(row, 0) },
		"running-phoenix": func(row read.Row) float64 { return phoenix(row, 2) },
		"snowball":        snowball, "accumulator": accumulator, "swing": swingExample, "shout": shoutExample,
		"lookback": lookback, "american-asian": americanAsian, "employee-option": employeeOption,
		"callable-worst-of": callableWorstOf, "outside-knock-in": outsideKnockIn, "relative-tsr-award": relativeTSR,
	} {
		row := example(t, name)
		assert.InDelta(t, row.Expected, truth(row), row.Accuracy, name)
	}
}

// The share pays no dividend, so the holder converts only when made to, and the issuer calls as soon as it
// may. The holder puts below a level, which is the best of a few: near it the price hardly changes.
// Default adds to the rates of discount and growth, and pays a flow of recovery.
func TestTheConvertiblesExpectedPriceIsTrue(t *testing.T) {
	const rate, hazard, vol, recovery, notice = 0.04 + 0.02, 0.02, 0.3, 40, 30.0 / 365
	row := example(t, "soft-call-convertible")
	coupons, put, closes, expiry := datesOf(row, 1), datesOf(row, 2)[0], datesOf(row, 0), row.Contract.Expiry
	income := func(until float64) float64 {
		sum := recovery * hazard / rate * -math.Expm1(-rate*until)
		for _, c := range coupons {
			sum += indicator(c <= until+1e-9) * math.Exp(-rate*c)
		}
		return sum
	}
	// redeemed is today's value of the greater of a share and an amount at a later time.
	redeemed := func(spot, t, amount, at float64) float64 {
		return math.Exp(-rate*t)*call(spot, amount, rate, 0, vol, max(at-t, 1e-12)) + amount*math.Exp(-rate*at)
	}
	called := func(spot, t float64) float64 {
		at, amount := min(t+notice, expiry), 100.0
		if i, on := slices.BinarySearch(coupons, at+1e-9); !on && i > 0 && t+notice <= expiry {
			amount += 2 * (at - coupons[i-1])
		} else if i == 0 {
			amount += 2 * at
		}
		return income(at) + redeemed(spot, t, amount, at)
	}
	// Each path gives what it loses beside a bond that is never called or put, whose value is a martingale.
	plain := func(spot, t float64) float64 { return income(expiry) + redeemed(spot, t, 100, expiry) }
	levels, random := [...]float64{66, 68, 70, 72, 74, 76, 78}, rand.New(rand.NewPCG(1, 2))
	var sums, squares [len(levels)]float64
	beyond := make([]int, len(closes))
	for range *paths {
		x, before, hits, atPut, gain := math.Log(100), 0.0, 0, math.Inf(1), 0.0
		for i, t := range closes {
			x, before = x+(rate-vol*vol/2)*(t-before)+vol*math.Sqrt(t-before)*random.NormFloat64(), t
			if t == put {
				atPut = math.Exp(x)
			}
			if beyond[i] = int(indicator(x >= math.Log(130))); i >= 30 {
				hits -= beyond[i-30]
			}
			if hits += beyond[i]; hits >= 20 {
				gain = called(math.Exp(x), t) - plain(math.Exp(x), t)
				break
			}
		}
		for k, level := range levels {
			own := gain
			if atPut < level {
				own = income(put) + 100*math.Exp(-rate*put) - plain(atPut, put)
			}
			sums[k], squares[k] = sums[k]+own, squares[k]+own*own
		}
	}
	best, n := slices.Index(sums[:], slices.Max(sums[:])), float64(*paths)
	price, noise := plain(100, 0)+sums[best]/n, 3*math.Sqrt((squares[best]/n-sums[best]*sums[best]/n/n)/n)
	t.Logf("%.4f ± %.4f, with the put below %v", price, noise, levels[best])
	assert.InDelta(t, row.Expected, price, noise+row.Accuracy)
}

// Each path is drawn on the call dates first. The closes between them matter only if the note is never called, and
// are then filled in by Brownian bridges.
func TestTheStepDownsExpectedPriceIsTrue(t *testing.T) {
	const rate, coupon, protection = 0.04, 9, 0.55
	type triple = [3]float64
	row := example(t, "worst-of-step-down")
	calls, closes, levels := datesOf(row, 0), datesOf(row, 1), [...]float64{0.95, 0.9, 0.9, 0.85, 0.8, 0.75}
	vols, growths := triple{0.19, 0.21, 0.24}, triple{rate - 0.013, 0.025 - 0.03 + 0.2*0.21*0.08, 0.01 - 0.018 + 0.3*0.24*0.1}
	const ab, ac, bc = 0.7, 0.5, 0.55
	bb := math.Sqrt(1 - ab*ab)
	cb := (bc - ab*ac) / bb
	cc, random := math.Sqrt(1-ac*ac-cb*cb), rand.New(rand.NewPCG(1, 2))
	shocks := func() triple {
		a, b, c := random.NormFloat64(), random.NormFloat64(), random.NormFloat64()
		return triple{vols[0] * a, vols[1] * (ab*a + bb*b), vols[2] * (ac*a + cb*b + cc*c)}
	}
	worst := func(x triple) float64 { return min(x[0], x[1], x[2]) }
	knockedIn := func(ends [len(levels)]triple) bool {
		x, before, period, level := triple{}, 0.0, 0, math.Log(protection)
		for _, t := range closes {
			share, z := min((t-before)/(calls[period]-before), 1), shocks()
			for k := range x {
				x[k] += share*(ends[period][k]-x[k]) + math.Sqrt((t-before)*(1-share))*z[k]
			}
			if before, period = t, period+int(indicator(t >= calls[period])); worst(x) <= level {
				return true
			}
		}
		return false
	}
	path := func() float64 {
		var ends [len(levels)]triple
		x, before := triple{}, 0.0
		for i, t := range calls {
			for k, z := range shocks() {
				x[k] += (growths[k]-vols[k]*vols[k]/2)*(t-before) + math.Sqrt(t-before)*z
			}
			ends[i], before = x, t
			if performance := math.Exp(worst(x)); performance >= levels[i] {
				break
			} else if i == len(calls)-1 && (performance <= protection || knockedIn(ends)) {
				return 100 * performance * math.Exp(-rate*t)
			}
		}
		return (100 + coupon*before) * math.Exp(-rate*before)
	}
	sum, squares, n := 0.0, 0.0, float64(*paths)
	for range *paths {
		paid := path()
		sum, squares = sum+paid, squares+paid*paid
	}
	price, noise := sum/n, 3*math.Sqrt((squares/n-sum*sum/n/n)/n)
	t.Logf("%.4f ± %.4f", price, noise)
	assert.InDelta(t, row.Expected, price, noise+row.Accuracy)
}
