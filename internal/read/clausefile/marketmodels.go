package clausefile

import (
	"math"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

// volModel evaluates the fields of the volatility, for the rest of a market.
func (b *builder) volModel(fields Fields, rest market.Market) (vol market.Volatility) {
	heston := fields.inBlock("heston")
	quotes, quoted := fields.Get("implied_vols")
	mixing, mixed := fields.Get("mixing")
	if mixed && (!quoted || len(heston) == 0) {
		b.failf(mixing, "means nothing without both heston and implied_vols")
	}
	if t, ok := fields.Get("vol"); ok {
		return b.volatility(t)
	}
	if quoted {
		vol = b.impliedVols(quotes, rest)
	}
	switch {
	case len(heston) == 0:
		return vol
	case mixed:
		return market.LeveragedVol(b.heston(heston), vol, b.number(mixing))
	case quoted:
		return market.LeveragedVol(b.heston(heston), vol, 1)
	}
	return market.HestonVol(b.heston(heston))
}

// anySize is the bound of a figure that never needs a percent sign.
const anySize = math.MaxFloat64

// member evaluates a member of a block, none of which has a default. From bare up it
// needs a percent sign.
func (b *builder) member(block Fields, key string, bare float64) float64 {
	whole := block[0]
	whole.Key, _, _ = strings.Cut(whole.Key, ".")
	t, ok := block.Get(whole.Key + "." + key)
	if !ok {
		b.failf(whole, "%s is missing", key)
	}
	return b.fraction(t, 0, bare).At(0, 0)
}

func (b *builder) heston(block Fields) market.Heston {
	const bareVariance = text.BareVol * text.BareVol
	return market.Heston{
		V0: b.member(block, "v0", bareVariance), Kappa: b.member(block, "kappa", anySize), Theta: b.member(block, "theta", bareVariance),
		Xi: b.member(block, "xi", anySize), Rho: b.member(block, "rho", anySize),
	}
}

func (b *builder) jumps(block Fields) market.Jumps {
	j := market.Jumps{Intensity: b.member(block, "intensity", anySize)}
	kou := block.without("jumps.intensity", "jumps.mean", "jumps.vol")
	merton := block.without(append(kou.keys(), "jumps.intensity")...)
	switch {
	case len(kou) > 0 && len(merton) > 0:
		b.failf(kou[0], "is a term of Kou's jumps, but %s is one of Merton's", merton[0].Key)
	case len(kou) > 0:
		j.Size = market.Kou{
			UpProbability: b.member(block, "up_probability", anySize),
			UpMean:        b.member(block, "up_mean", anySize), DownMean: b.member(block, "down_mean", text.BareVol),
		}
	case len(merton) > 0:
		j.Size = market.Merton{Mean: b.member(block, "mean", text.BareVol), Vol: b.member(block, "vol", text.BareVol)}
	}
	return j
}
