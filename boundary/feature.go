package boundary

import "slices"

// Feature is a place where a function is smooth but changes fast, over about Width
// around At: a narrow bump, a steep ramp, or a quick decay from today.
type Feature struct{ At, Width float64 }

// WithFeatures returns f with the statement that it has these features, which a
// solver's own samples might fall either side of. A market's curve or volatility is searched for
// those in time if that list is nil. It changes only a wrapped Go function.
func (f Func) WithFeatures(inSpace, inTime []Feature) Func {
	if f.custom != nil {
		c := *f.custom
		c.inSpace, c.inTime = slices.Clone(inSpace), slices.Clone(inTime)
		f.custom = &c
	}
	return f
}

// Features returns what [Func.WithFeatures] stated. The caller must not change the slices.
func (f Func) Features() (inSpace, inTime []Feature) {
	if f.custom == nil {
		return nil, nil
	}
	return f.custom.inSpace, f.custom.inTime
}
