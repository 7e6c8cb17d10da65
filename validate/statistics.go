package validate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Statistics describe the uniform trials of a search. The other trials crowd round the worst cases, and would bias every figure.
type Statistics struct {
	// Trials counts the uniform trials, and Judged those that have a gap. Some of those may be Inconclusive.
	Trials, Judged, Inconclusive int
	// Faults counts the failures and conflicts. FaultShare is their share of the trials that failed or were judged.
	Faults     int
	FaultShare float64
	// Absolute is of the gaps. Relative is of the gaps as shares of the reference, where that is over a
	// thousand times its own error, so that this error moves no share by more than 0.1%.
	Absolute, Relative Gaps
}

// Gaps summarises some gaps from the reference. All its figures are 0 if there are none.
type Gaps struct {
	Count int
	// Mean keeps the sign, and so is the bias. RMS is the root mean square.
	Mean, RMS float64
	// These are quantiles of the size of a gap, and the greatest size.
	Median, Q90, Q99, Max float64
}

// Statistics returns those of the uniform trials.
func (f Findings) Statistics() Statistics {
	const resolved = 1000
	var s Statistics
	var absolute, relative []float64
	failed := 0
	for i := range f.Trials {
		t := &f.Trials[i]
		if !t.Uniform {
			continue
		}
		switch s.Trials++; {
		case t.Verdict == Failed:
			failed++
		case t.Verdict.Conflicts():
			s.Faults++
		case t.Verdict == Inconclusive:
			s.Inconclusive++
		}
		if !t.Verdict.Judged() {
			continue
		}
		absolute = append(absolute, t.Gap)
		if size := math.Abs(t.Reference.Price); size > resolved*t.Reference.Error {
			relative = append(relative, t.Gap/size)
		}
	}
	s.Judged, s.Faults, s.Absolute, s.Relative = len(absolute), s.Faults+failed, gapsOf(absolute), gapsOf(relative)
	s.FaultShare = float64(s.Faults) / float64(max(s.Judged+failed, 1))
	return s
}

// gapsOf summarises some gaps, and leaves their sizes in their place.
func gapsOf(gaps []float64) Gaps {
	if len(gaps) == 0 {
		return Gaps{}
	}
	g := Gaps{Count: len(gaps), Mean: stat.Mean(gaps, nil), RMS: floats.Norm(gaps, 2) / math.Sqrt(float64(len(gaps)))}
	for i, gap := range gaps {
		gaps[i] = math.Abs(gap)
	}
	slices.Sort(gaps)
	quantile := func(share float64) float64 { return stat.Quantile(share, stat.Empirical, gaps, nil) }
	g.Median, g.Q90, g.Q99, g.Max = quantile(0.5), quantile(0.9), quantile(0.99), quantile(1)
	return g
}
