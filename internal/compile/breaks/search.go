package breaks

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// Search is where a function of the spot and the time is searched for the kinks and
// jumps that it does not declare: from Lo to Hi, about Spot, and from today to Horizon.
type Search struct{ Lo, Hi, Spot, Horizon float64 }

const (
	spotCells, timeCells = 4096, 2048 // of a scan
	mostPeriods          = 16         // in which a function of spot and time is scanned along the spot

	// early and late are the shares of a period at which it is scanned. They are uneven, so that
	// no symmetry in time makes a moving break seem to stand still.
	early, late = 0.61, 0.93

	// SamePlace is the relative distance within which two breaks are one.
	SamePlace = 1e-9
	// OneSided is the relative distance from a break at which a one-sided limit is read.
	OneSided = 1e-9
)

// Declared reports whether f states its kinks and jumps, both in the spot and in time.
func Declared(f boundary.Func) bool {
	_, inSpace := f.Breaks()
	_, inTime := f.Dates()
	return inSpace && inTime
}

// Declare returns f with its dates, its narrow features, and those of its breaks in the spot that do not
// move between two dates. It searches only for what f does not declare already.
func (s Search) Declare(f boundary.Func) boundary.Func {
	if _, known := f.Dates(); !known {
		f = s.WithFeaturesInTime(f.WithDates(s.dates(f)...))
	}
	if _, known := f.Breaks(); !known {
		fixed, _ := s.Breaks(f)
		kinks := fixed
		if f.VariesInTime() {
			kinks = s.At(f.At, early*s.Horizon)
		}
		f = s.withFeaturesInSpace(f.WithBreaks(fixed...), early*s.Horizon, kinks)
	}
	return f
}

// DeclareSmooth is Declare for a function that is known to have no break in the spot.
func (s Search) DeclareSmooth(f boundary.Func) boundary.Func {
	return s.withFeaturesInSpace(f.WithBreaks(), early*s.Horizon, nil)
}

// DeclareAtHorizon declares the breaks in the spot of a function that is read only at the horizon.
func (s Search) DeclareAtHorizon(f boundary.Func) boundary.Func {
	kinks := s.At(f.At, s.Horizon)
	return s.withFeaturesInSpace(f.WithBreaks(kinks...), s.Horizon, kinks)
}

// WithFeaturesInTime returns f with the features that it has in time at today's spot. If f states
// a list of them, even an empty one, it is returned as it is.
func (s Search) WithFeaturesInTime(f boundary.Func) boundary.Func {
	inSpace, inTime := f.Features()
	if inTime != nil {
		return f
	}
	dates, _ := f.Dates()
	return f.WithFeatures(inSpace, Features(func(t float64) float64 { return f.At(s.Spot, t) }, 0, s.Horizon, timeCells, dates))
}

func (s Search) withFeaturesInSpace(f boundary.Func, t float64, kinks []float64) boundary.Func {
	inSpace, inTime := f.Features()
	if len(inSpace) > 0 {
		return f
	}
	inSpace = Features(func(z float64) float64 { return f.At(math.Exp(z), t) }, math.Log(s.Lo), math.Log(s.Hi), spotCells, list.Map(kinks, math.Log))
	for i, found := range inSpace {
		inSpace[i] = boundary.Feature{At: math.Exp(found.At), Width: found.Width * math.Exp(found.At)}
	}
	return f.WithFeatures(inSpace, inTime)
}

// Breaks searches a function whose dates are declared. It returns, ascending, the breaks in the
// spot that do not move between two consecutive dates, and whether there are others that do move.
func (s Search) Breaks(f boundary.Func) (fixed []float64, moving bool) {
	if !f.VariesInTime() {
		return s.At(f.At, 0), false
	}
	dates, _ := f.Dates()
	ends := slices.Concat([]float64{0}, timeline.New(s.Horizon).Merge(slices.Clone(dates)), []float64{s.Horizon})
	for i := 1; i < len(ends); i += 1 + len(ends)/mostPeriods {
		start, length := ends[i-1], ends[i]-ends[i-1]
		first, second := s.At(f.At, start+early*length), s.At(f.At, start+late*length)
		found := max(len(first), len(second))
		second = Common(second, first)
		fixed, moving = append(fixed, second...), moving || len(second) < found
	}
	slices.Sort(fixed)
	return slices.CompactFunc(fixed, samePlace), moving
}

// At returns the breaks of f in the spot at one time, ascending.
func (s Search) At(f func(x, t float64) float64, t float64) []float64 {
	// The scan is in log(x/base) ≥ 1, so that its rounding error is relative everywhere.
	base := s.Lo / math.E
	found := Find(func(z float64) float64 { return f(base*math.Exp(z), t) }, 1, math.Log(s.Hi/base), spotCells)
	return list.Map(found, func(z float64) float64 { return base * math.Exp(z) })
}

// dates returns the times at which f has a break. If f varies with the spot, a break counts only if two
// neighbouring spots have it at the same time, since a kink that moves past a spot is not a date.
func (s Search) dates(f boundary.Func) []float64 {
	at := func(spot float64) []float64 {
		return Find(func(t float64) float64 { return f.At(spot, t) }, 0, s.Horizon, timeCells)
	}
	if !f.VariesInSpace() {
		return at(s.Spot)
	}
	const neighbour = 1.001
	var all []float64
	for _, spot := range [...]float64{math.Sqrt(s.Lo * s.Spot), s.Spot, math.Sqrt(s.Hi * s.Spot)} {
		all = append(all, Common(at(spot), at(spot*neighbour))...)
	}
	return all
}

// Common returns, in place, the breaks of a that b has too.
func Common(a, b []float64) []float64 {
	return slices.DeleteFunc(a, func(x float64) bool {
		return !slices.ContainsFunc(b, func(y float64) bool { return samePlace(x, y) })
	})
}

func samePlace(x, y float64) bool { return math.Abs(x-y) <= SamePlace*math.Abs(x) }
