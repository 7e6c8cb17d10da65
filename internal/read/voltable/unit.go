package voltable

import (
	"errors"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/evidence"
	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
)

// vols sets each entry's Vol as it is written. It leaves out those near 0, which vendors write if they could not find one.
func (r *reading) vols(entries []*entry) ([]*entry, error) {
	const leastPercent = 0.01 // vols all below this, under a % header, are probably fractions that were divided by 100 again
	allSmall := true
	for _, e := range entries {
		if err := r.readVol(e); err != nil {
			return nil, err
		}
		if e.Vol < 0 {
			return nil, e.vol.Errorf("must be positive, not %s; leave a gap empty", e.vol.Text)
		}
		allSmall = allSmall && e.Vol < leastPercent && e.vol.Unit == tabular.Percent
	}
	if first := entries[0].vol; allSmall {
		return nil, first.Errorf("%s under a header of percents is ambiguous: drop the %% from the header if these are fractions", first.Text)
	}
	if entries = r.without(entries, "have a vol of 0, or nearly", func(e *entry) bool { return e.Vol < vendors.LeastImplied }); len(entries) == 0 {
		return nil, errors.New("every vol is 0, or nearly")
	}
	return entries, nil
}

// readVol sets an entry's Vol. If that is between a bid's and an ask's, both must have one.
func (r *reading) readVol(e *entry) (err error) {
	if e.Vol, e.bare, err = r.Ratio(e.vol); err != nil || e.askVol.Column == 0 {
		return err
	}
	e.askVol.Unit = e.vol.Unit
	ask, _, err := r.Ratio(e.askVol)
	if e.Vol, ask = min(e.Vol, ask), max(e.Vol, ask); e.Vol > 0 {
		e.Vol = (e.Vol + ask) / 2
	}
	return err
}

// guess is the unit that was chosen for the vols with none, and their typical value near the money as a fraction.
type guess struct {
	bare    []*entry
	percent bool
	level   float64
}

// A typical bare vol under surelyFraction is a fraction, and one from surelyPercent is a percent. Between them lie both the
// percents of a managed currency and the fractions of a share on the eve of news.
const surelyFraction, surelyPercent = 1, 10

// settleUnit makes the bare vols all fractions or all percents. Their size near the money decides, where it can, and otherwise
// the table's prices. Without those, vols that are all on one side of [text.BareVol] are taken as they seem, unless they are by delta.
func (r *reading) settleUnit(entries []*entry, byDelta bool) (g guess, _ error) {
	if g.bare = slices.DeleteFunc(slices.Clone(entries), func(e *entry) bool { return !e.bare }); len(g.bare) == 0 {
		return g, nil
	}
	expiries := byExpiry(g.bare)
	g.level = median(list.Map(expiries, r.level))
	large := list.Count(g.bare, func(e *entry) bool { return e.Vol >= text.BareVol })
	var decided bool
	switch shown := r.weigh(g.bare); {
	case g.level < surelyFraction || g.level >= surelyPercent:
		g.percent = g.level >= surelyPercent
		decided = g.percent || !shown.Quoted || !shown.Percent
	case shown.Quoted:
		g.percent, decided = shown.Percent, !shown.Percent || large > 0
	case large == len(g.bare):
		g.percent, decided = true, !r.tooWideForPercents(expiries, g.level)
	default:
		decided = large == 0 && !byDelta
	}
	if !decided {
		f := r.nearest(expiries[0]).vol
		return g, f.Errorf("%s with no percent sign is ambiguous, and the table does not settle it: add (%%) or (fraction) to the header, as in vol (%%)", f.Text)
	}
	if !g.percent {
		return g, nil
	}
	r.Notify("the vols near the money are about %.3g, so all are read as percents", g.level)
	g.level /= 100
	return g, r.inPercent(g.bare)
}

func (r *reading) inPercent(entries []*entry) error {
	for _, e := range entries {
		e.vol.Unit = tabular.Percent
		if err := r.readVol(e); err != nil {
			return err
		}
	}
	return nil
}

// check refuses a vol that seems to be in the other unit. The units are a factor of 100 apart, so the line is drawn at 10.
func (g guess) check(entries []*entry) error {
	const apart = 10
	bare := map[*entry]bool{}
	for _, e := range g.bare {
		bare[e] = true
	}
	for _, e := range entries {
		switch {
		case !bare[e]:
		case g.percent && 100*e.Vol < text.BareVol && e.Vol < g.level/apart:
			return e.vol.Errorf("%s is ambiguous among values that look like percents: write %[1]s%% or %.12g%%", e.vol.Text, 1e4*e.Vol)
		case !g.percent && e.Vol >= text.BareVol && e.Vol > g.level*apart:
			return e.vol.Errorf("%w", text.CheckBare(e.Vol, text.BareVol))
		}
	}
	return nil
}

// weigh returns what the mid prices of some entries show of the unit of their vols, on the market's forwards.
func (r *reading) weigh(entries []*entry) evidence.Units {
	var options []evidence.Option
	for _, e := range entries {
		bid, errBid := r.Number(e.bid)
		ask, errAsk := r.Number(e.ask)
		if errBid != nil || errAsk != nil || bid <= 0 || bid <= e.Vol && e.Vol <= ask { // those are vols themselves
			continue
		}
		options = append(options, evidence.Option{
			Put:  e.side == put || e.side == 0 && r.moneyness(e) < 0,
			Spot: r.forwardOf(e), Strike: e.Strike, Years: e.Expiry, Vol: e.Vol, Price: (bid + ask) / 2 / r.Market.Discount(e.Expiry),
			InCash: true, // or else, at a spot near 100, a percent and a price in coin would explain each other
		})
	}
	return evidence.Weigh(options, evidence.Units{})
}

// tooWideForPercents reports whether a short-dated table makes sense only as fractions, since as percents half its options
// would have no price.
func (r *reading) tooWideForPercents(expiries [][]*entry, level float64) bool {
	const worthless = 6 // deviations
	all := slices.Concat(expiries...)
	far := list.Count(all, func(e *entry) bool { return math.Abs(r.moneyness(e)) > worthless*e.Vol/100*math.Sqrt(e.Expiry) })
	return level*math.Sqrt(all[len(all)-1].Expiry) < 1 && 2*far >= len(all)
}
