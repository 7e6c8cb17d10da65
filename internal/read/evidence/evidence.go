// Package evidence decides the units of an option chain's strikes, vols and quotes from what its rows say of each other.
// A unit is that of a whole column. It is decided from a survey of the rows, and each row is then held to it.
package evidence

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/numeric/black"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// Option is the figures of a row, as they are written. One that the row lacks is 0.
type Option struct {
	Put                 bool
	Spot, Strike, Years float64
	// Price and Ask are quotes of the option. Chosen says that Vol is the user's own, and need not be one that a quote implies.
	Vol, Price, Ask float64
	Chosen          bool
	// InCash says that the quotes are known to be money, and not units of the underlying.
	InCash bool
}

// Units is a reading of the columns. The zero Units take each as it is written.
type Units struct {
	// Thousandths is of the strikes, and Percent of the vols. InCoin says that quotes are in units of the underlying.
	Thousandths, Percent, InCoin bool
	// Quoted says that the quotes bear out the unit of the vols, and Contradicted that they rule out both units.
	Quoted, Contradicted bool
	// Arbitrage says that the quote of the row that was checked is far outside its no-arbitrage bounds.
	Arbitrage bool
	// Each doubt says why a column cannot be read, or is empty.
	StrikeDoubt, VolDoubt, QuoteDoubt string
}

// Weigh returns the units that some rows show. The usual ones are those of their vendor, which hold if nothing is against them.
func Weigh(rows []Option, usual Units) (u Units) {
	u.Thousandths, u.StrikeDoubt = strikes(rows, usual.Thousandths)
	rows = list.Map(rows, u.scaled)
	u.Percent, u.VolDoubt = vols(rows)
	u.InCoin = usual.InCoin && list.Count(rows, Units{InCoin: true}.breaksBounds) <= list.Count(rows, Units{}.breaksBounds)
	best, most := u, 0
	for _, other := range [...][2]bool{{false, false}, {false, true}, {true, false}, {true, true}} {
		v := u
		v.Percent, v.InCoin = u.Percent != other[0], u.InCoin != other[1]
		if v.InCoin && !usual.InCoin && !slices.ContainsFunc(rows, Option.isFinerThanACent) && !slices.ContainsFunc(rows, Option.isTiny) {
			continue // they look like money, and cheap options under a wrong spot or date would fit as well
		}
		if n := list.Count(rows, v.fits); n > most && 2*n > list.Count(rows, v.informs) {
			best, most = v, n
		}
	}
	if most > 0 {
		best.Quoted, best.VolDoubt = true, ""
		return best
	}
	u.QuoteDoubt = u.quotes(rows)
	u.Contradicted = u.QuoteDoubt == "" && 3*list.Count(rows, u.fitsNeither) > 2*list.Count(rows, u.informs)
	return u
}

// Check returns the units with a doubt for each column in which a row contradicts them.
func (u Units) Check(o Option) Units {
	const far = 500 // times the spot, or that much less
	other := u
	if other.Thousandths = !u.Thousandths; other.scaled(o).isNear() && math.Abs(u.scaled(o).moneyness()) > math.Log(far) {
		u.StrikeDoubt = "it is not in the unit of the rest of its column, as the spot shows"
	}
	o, other.Percent = u.scaled(o), !u.Percent
	u.Arbitrage = u.breaksBounds(o)
	// Its size may rule out the column's unit, unless its quote bears that out. Or its size and its quote may both favour the other.
	ruledOut := u.Percent && o.Vol < 1 || !u.Percent && o.Vol >= greatestVol && !o.isRemote()
	if ruledOut && !u.fits(o) || u.Percent != (o.Vol >= text.BareVol) && other.fits(o) {
		u.VolDoubt = "it does not seem to be in the unit of the rest of its column"
	}
	return u
}

func (u Units) scaled(o Option) Option {
	if u.Thousandths {
		o.Strike /= 1000
	}
	return o
}

// moneyness is ln(strike/spot), or 0 if either is unknown.
func (o Option) moneyness() float64 {
	if o.Spot <= 0 || o.Strike <= 0 {
		return 0
	}
	return math.Log(o.Strike / o.Spot)
}

// isNear reports whether the strike is within a factor of 2 of the spot, as some of every chain's are.
func (o Option) isNear() bool { return o.Spot > 0 && o.Strike > o.Spot/2 && o.Strike < 2*o.Spot }

// strikes holds the strikes against the spot.
func strikes(rows []Option, usual bool) (thousandths bool, doubt string) {
	beyond := func(times float64) int {
		return list.Count(rows, func(o Option) bool { return math.Abs(o.moneyness()) > math.Log(times) })
	}
	// Strikes are listed as far as 5 times the spot, but seldom 20 times. A few rows may be the far end of a chain.
	far := 20.0
	if len(rows) < 5 {
		far = 75
	}
	written, scaled := list.Count(rows, Option.isNear), list.Count(list.Map(rows, Units{Thousandths: true}.scaled), Option.isNear)
	switch high := slices.ContainsFunc(rows, func(o Option) bool { return o.moneyness() > math.Log(20) }); {
	case usual && (scaled > written || written == 0 && high):
		return true, ""
	case usual && written == scaled && beyond(5) > 0:
		return false, "the spot does not show whether the strikes are in thousandths"
	case (scaled > written || written == 0) && 2*beyond(far) > len(rows):
		return false, fmt.Sprintf("most strikes differ from the spot by a factor of over %v", far)
	}
	return false, ""
}

// greatestVol is the fraction that only the vol of a remote strike exceeds.
const greatestVol = 10

// deviations is how many standard deviations the strike is from the spot, if the vol is a percent.
func (o Option) deviations() float64 {
	return math.Abs(o.moneyness()) / (o.Vol / 100 * math.Sqrt(o.Years))
}

// isRemote reports whether the option would have no time value, and so no implied vol, if its vol were a percent.
func (o Option) isRemote() bool { return !o.Chosen && o.Years > 0 && o.deviations() > 15 }

// isClose reports whether the strike would be within a twentieth of a standard deviation of the spot, if its vol were a
// fraction. No market lists three strikes so close.
func (o Option) isClose() bool { return o.deviations() < 5 }

// huddle reports whether some rows are three or more strikes on one spot, and all close to it.
func huddle(rows []Option) bool {
	strikes := map[float64]bool{}
	for _, o := range rows {
		if strikes[o.Strike] = true; o.Spot == 0 || o.Spot != rows[0].Spot || o.Vol > 0 && !o.isClose() {
			return false
		}
	}
	return len(strikes) >= 3
}

// vols holds the vols against their strikes and expiries. A vol under 3 counts as a fraction. So does a higher one whose
// strike would else be out of reach. One counts as a percent if it is 10 or more, or if vol·√expiry would be over 2.
func vols(rows []Option) (percent bool, doubt string) {
	var fractions, percents, either, remote int
	lowest, near := math.Inf(1), map[float64]bool{}
	for _, o := range rows {
		switch tooHigh := o.Vol >= greatestVol || o.Vol*math.Sqrt(o.Years) > 2; {
		case o.Vol <= 0:
			continue
		case o.Vol < text.BareVol, !tooHigh && o.isRemote():
			fractions++
		case o.isRemote():
			remote++
		case tooHigh:
			percents++
		default:
			if either++; o.isClose() {
				near[o.Strike] = true
			}
		}
		lowest = min(lowest, o.Vol)
	}
	switch {
	case fractions > percents && lowest >= 1 && huddle(rows): // they may be low percents
	case fractions > percents+either, fractions+percents+either+remote == 0:
		return false, ""
	case percents > fractions, fractions == 0 && (len(near) >= 3 || lowest >= 2*greatestVol):
		return true, ""
	}
	return false, "nothing shows whether its column holds fractions or percents"
}

// terms returns the price, the intrinsic value and the most that rates and dividends could add or take, as shares of the spot.
func (u Units) terms(o Option) (price, intrinsic, carry float64) {
	const usualRate = 0.05
	if price, intrinsic = o.Price/o.Spot, 1-o.Strike/o.Spot; u.InCoin {
		price = o.Price
	}
	if o.Put {
		intrinsic = -intrinsic
	}
	return price, max(intrinsic, 0), usualRate * o.Years * max(1, o.Strike/o.Spot)
}

func (o Option) isQuoted() bool { return o.Price > 0 && o.Spot > 0 && o.Strike > 0 }

func (o Option) isFinerThanACent() bool {
	return o.isQuoted() && math.Abs(math.Remainder(cmp.Or(o.Ask, o.Price), 0.01)) > 1e-9
}

// isTiny reports whether the quote is under a basis point of the spot.
func (o Option) isTiny() bool { return o.isQuoted() && o.Price < 1e-4*o.Spot }

// breaksBounds reports whether a quote is above the most that the option could pay, or far below its intrinsic value.
func (u Units) breaksBounds(o Option) bool {
	price, intrinsic, carry := u.terms(o)
	upper := 1.0
	if o.Put {
		upper = o.Strike / o.Spot
	}
	return o.isQuoted() && (price > upper || price < (intrinsic-2*carry)/2)
}

// informs reports whether a row has a vol, and a quote whose time value does not hang on the rates or on a stale spot.
// The user's own vol need not fit the quote, so it is no evidence against a reading of either as it is written.
func (u Units) informs(o Option) bool {
	const leastCoin = 20 // under a lower spot, a quote fits much the same vol in either unit
	price, intrinsic, carry := u.terms(o)
	if o.Chosen && (u.InCoin || u.Percent && o.Vol < text.BareVol) || o.InCash && u.InCoin {
		return false
	}
	return o.isQuoted() && o.Vol > 0 && o.Years > 0 && (intrinsic == 0 || price > 1.1*intrinsic+carry) && (!u.InCoin || o.Spot > leastCoin)
}

// misfit returns the factor by which the vol that a quote implies differs from the row's own, with no rates.
func (u Units) misfit(o Option) float64 {
	price, intrinsic, _ := u.terms(o)
	stated := o.Vol * math.Sqrt(o.Years)
	if u.Percent {
		stated /= 100
	}
	implied := black.Deviation(o.moneyness(), price-intrinsic, stated)
	return max(implied/stated, stated/implied)
}

// Rates, early exercise and a wide spread change an implied vol by less than 2 times, and the two units differ by 100.
func (u Units) fits(o Option) bool { return u.informs(o) && !u.breaksBounds(o) && u.misfit(o) < 2 }

func (u Units) fitsNeither(o Option) bool {
	return u.informs(o) && min(Units{InCoin: u.InCoin}.misfit(o), Units{InCoin: u.InCoin, Percent: true}.misfit(o)) > 4
}

// quotes holds quotes that no vol bears out against their no-arbitrage bounds.
func (u Units) quotes(rows []Option) (doubt string) {
	quoted, broken := list.Count(rows, Option.isQuoted), list.Count(rows, u.breaksBounds)
	switch {
	case broken > 1 && 3*broken > quoted:
		return "many quotes break their no-arbitrage bounds"
	case !u.InCoin && list.Count(rows, Option.isTiny) == quoted && slices.ContainsFunc(rows, Option.isFinerThanACent):
		return "every quote is under a basis point of the spot, and they are finer than a cent"
	}
	return ""
}
