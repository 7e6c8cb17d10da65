package risk

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/solvers"
)

// Book adds up the reports of trades. The zero Book is empty.
type Book struct {
	sums map[place]*sum
	// assets are in the order in which they first came.
	assets []string
	// bucketed has the whole measures of which some trade has buckets.
	bucketed map[place]bool
	failed   int
	// spot is that of the first trade whose asset has no name, and mixed says that another such has a different one.
	spot  float64
	mixed bool
}

// place is what identifies a line.
type place struct {
	measure, asset string
	expiry, strike float64
}

func (p place) whole() place { return place{measure: p.measure, asset: p.asset} }

type sum struct {
	value, err float64
	status     solvers.Status
	missing    int // trades whose figure has failed
}

// Add adds a trade.
func (b *Book) Add(r Report) {
	if b.sums == nil {
		b.sums, b.bucketed = map[place]*sum{}, map[place]bool{}
	}
	if len(r.Lines) == 0 || r.Lines[0].Status == solvers.Failed {
		b.failed++
		return
	}
	for i, l := range r.Lines {
		at := place{l.Measure, l.Asset, l.Expiry, l.Strike}
		if l.Measure == "delta" && l.Asset == "" {
			b.spot = cmp.Or(b.spot, r.spot)
			b.mixed = b.mixed || b.spot != r.spot
		}
		if !slices.Contains(b.assets, l.Asset) {
			b.assets = append(b.assets, l.Asset)
		}
		if b.addAt(at, l); at.expiry > 0 {
			b.bucketed[at.whole()] = true
		} else if undivided := i+1 == len(r.Lines) || r.Lines[i+1].Expiry == 0; undivided && slices.Contains(measures[firstBucketed:], l.Measure) {
			at.expiry = max(r.expiry, soonest)
			b.addAt(at, l)
		}
	}
}

// soonest is the least expiry of a bucket, since 0 stands for a whole measure.
const soonest = 1.0 / 365

// measures are in the order of a report. Those from firstBucketed on may have buckets.
var measures = []string{"value", "delta", "gamma", "cross_gamma", "theta", "vega", "rho", "yield", "hazard", "correlation"}

const firstBucketed = 5

func (b *Book) addAt(at place, l Line) {
	s := b.sums[at]
	if s == nil {
		s = &sum{status: solvers.OK}
		b.sums[at] = s
	}
	if l.Status == solvers.Failed {
		s.missing++
	}
	s.value, s.err, s.status = s.value+l.Value, s.err+l.Error, max(s.status, l.Status)
}

// Lines returns the sums, whose errors are those of the trades added up. If some trades have buckets of a measure, one
// that has none counts in a bucket at its own expiry. A sum that leaves out a figure that has failed is [solvers.Approximate].
func (b *Book) Lines() (lines []Line) {
	for at, s := range b.sums {
		if at.expiry > 0 && !b.bucketed[at.whole()] {
			continue
		}
		l := Line{at.measure, at.asset, at.expiry, at.strike, s.value, s.err, s.status, ""}
		if b.mixed && at.asset == "" && (at.measure == "delta" || at.measure == "gamma") {
			l.Message = "it adds trades whose spots differ, and whose assets have no names"
		}
		if left := b.failed + s.missing; left > 0 {
			l.Status, l.Message = solvers.Approximate, fmt.Sprintf("it leaves out %d of the trades, whose figures failed", left)
		}
		lines = append(lines, l)
	}
	slices.SortFunc(lines, func(p, q Line) int {
		return cmp.Or(slices.Index(measures, p.Measure)-slices.Index(measures, q.Measure), slices.Index(b.assets, p.Asset)-slices.Index(b.assets, q.Asset),
			cmp.Compare(p.Expiry, q.Expiry), cmp.Compare(p.Strike, q.Strike))
	})
	if lines == nil && b.failed > 0 {
		return []Line{{Measure: "value", Message: "every trade failed"}}
	}
	return lines
}
