package voltable

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/numeric/black"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// byExpiry returns the entries of each expiry, in ascending order of both expiry and strike.
func byExpiry(entries []*entry) (smiles [][]*entry) {
	entries = slices.Clone(entries)
	slices.SortStableFunc(entries, func(a, b *entry) int { return cmp.Or(cmp.Compare(a.Expiry, b.Expiry), cmp.Compare(a.Strike, b.Strike)) })
	for i, e := range entries {
		if i == 0 || e.Expiry != entries[i-1].Expiry {
			smiles = append(smiles, nil)
		}
		smiles[len(smiles)-1] = append(smiles[len(smiles)-1], e)
	}
	return smiles
}

// outward returns the entries of one expiry by their distance from the forward.
func (r *reading) outward(smile []*entry) []*entry {
	return slices.SortedStableFunc(slices.Values(smile), func(a, b *entry) int { return cmp.Compare(math.Abs(r.moneyness(a)), math.Abs(r.moneyness(b))) })
}

func (r *reading) nearest(smile []*entry) *entry { return r.outward(smile)[0] }

// level returns the vol near the money at one expiry. Where the strikes are many it is the median of three, so that one
// bad quote does not set it.
func (r *reading) level(smile []*entry) float64 {
	const many = 7
	near := r.outward(smile)
	if len(near) < many {
		return near[0].Vol
	}
	return median([]float64{near[0].Vol, near[1].Vol, near[2].Vol})
}

// outOfTheMoney leaves out the options in the money, if calls and puts differ on the vol of some strike. Their prices are
// mostly intrinsic value, and so say little of the vol. An expiry that has nothing else keeps them.
func (r *reading) outOfTheMoney(entries []*entry) []*entry {
	if !r.bothSides || entries[0].Strike == 0 {
		return entries
	}
	in, differ := map[*entry]bool{}, false
	for _, smile := range byExpiry(entries) {
		isIn := func(e *entry) bool {
			return e.side == call && r.moneyness(e) < 0 || e.side == put && r.moneyness(e) >= 0
		}
		hasOthers := list.Count(smile, isIn) < len(smile)
		for i, e := range smile {
			in[e] = hasOthers && isIn(e)
			differ = differ || i > 0 && e.Strike == smile[i-1].Strike && e.side != smile[i-1].side && e.Vol != smile[i-1].Vol
		}
	}
	if !differ {
		return entries
	}
	r.Notify("the vols are those of the puts below the forward, and of the calls above it")
	return slices.DeleteFunc(entries, func(e *entry) bool { return in[e] })
}

// The limits of a wing. Distances are from the forward, in standard deviations at the money.
const (
	// Beyond farWing, a vol that is wildRatio times that at the money, or as much less, may be the rounding of a price to its tick.
	farWing, wildRatio = 4, 5
	// Beyond nearWing, so may that of a listed option with no bid.
	nearWing = 2
)

// withoutWildWings leaves out the quotes far from the money whose vols no market would trade at. A steep wing and a lack of
// bids are no proof of that. They count only in a table that shows such rounding, by a far option that costs more than
// one nearer the money.
func (r *reading) withoutWildWings(entries []*entry) []*entry {
	wild, doubtful, rounded := map[*entry]bool{}, map[*entry]bool{}, false
	for _, smile := range byExpiry(entries) {
		level, root := r.level(smile), math.Sqrt(smile[0].Expiry)
		hasBids := slices.ContainsFunc(smile, r.hasBid)
		inner := map[bool]float64{false: math.Inf(1), true: math.Inf(1)} // the latest price on each side of the forward
		for _, e := range r.outward(smile)[1:] {
			k := r.moneyness(e)
			distance, price := math.Abs(k)/(level*root), black.Price(k, e.Vol*root)
			steep, flat := distance > farWing && e.Vol > wildRatio*level, distance > farWing && e.Vol < level/wildRatio
			dearer := distance > nearWing && price > inner[k > 0]
			wild[e] = flat || steep && e.Vol >= text.BareVol || r.chain && dearer
			doubtful[e], rounded = steep || distance > nearWing && hasBids && !r.hasBid(e), rounded || dearer || wild[e]
			if !wild[e] && !dearer && e.Vol > level/2 { // one that is too cheap must not condemn all beyond it
				inner[k > 0] = price
			}
		}
	}
	return r.without(entries, "are in a far wing, with a wild vol or no bid", func(e *entry) bool { return wild[e] || rounded && doubtful[e] })
}

func (r *reading) hasBid(e *entry) bool {
	bid, err := r.Number(e.bid)
	return err == nil && bid > 0
}

// merged takes the mean of two listed options of one expiry and strike, such as a weekly and a monthly, if their vols are
// close. Any others stay, for the fit to refuse.
func (r *reading) merged(entries []*entry) (kept []*entry) {
	const near = 0.1
	if !r.chain || entries[0].Strike == 0 {
		return entries
	}
	for _, e := range slices.Concat(byExpiry(entries)...) {
		if n := len(kept) - 1; n < 0 || kept[n].Expiry != e.Expiry || kept[n].Strike != e.Strike || math.Abs(e.Vol/kept[n].Vol-1) > near {
			kept = append(kept, e)
		} else if kept[n].Vol != e.Vol {
			kept[n].Vol = (kept[n].Vol + e.Vol) / 2
			r.Notify("where two series have the same expiry and strike, the mean of their vols is used")
		}
	}
	return kept
}
