package boundary

import "slices"

// Kind says what makes a barrier fire.
type Kind uint8

// The kinds of barrier. Up and Down fire at once if they hold when watching
// begins.
const (
	Up    Kind = iota + 1 // x ≥ level
	Down                  // x ≤ level
	Touch                 // x = level, reached from either side
	Date                  // each of Dates, whatever x is
	Path                  // the Path function returns true
)

// String returns the kind's name in lower case.
func (k Kind) String() string {
	names := [...]string{"none", "up", "down", "touch", "date", "path"}
	if int(k) >= len(names) {
		return "unknown"
	}
	return names[k]
}

// Window is the closed period over which a barrier is watched. An End of 0
// stands for the horizon, so the zero Window is the whole life of the problem.
type Window struct{ Start, End float64 }

// Bounds returns the window's ends in a problem that runs to horizon.
func (w Window) Bounds(horizon float64) (start, end float64) {
	if w.End == 0 {
		return w.Start, horizon
	}
	return w.Start, w.End
}

// Barrier is a condition on the path of x, and when it is watched. By default
// it is watched continuously and fires at once.
type Barrier struct {
	Kind Kind
	// Level is the barrier's place; it may depend on time but not on x.
	Level  Func
	Window Window
	// Observations, if positive, watches the barrier only on that many evenly
	// spaced dates: the last at the window's end, none at its start.
	Observations int
	// Dates, if not empty, watches the barrier only on these ascending dates.
	Dates []float64
	// Parisian, if positive, fires the barrier only after an unbroken stay of
	// this length beyond the level. The clock starts when watching begins.
	Parisian float64
	// Average, if positive, compares the level with the mean of x over the last
	// period of this length, or over the time since today if that is shorter.
	Average float64
	// Path is the condition of a barrier of kind Path. It is given the path so
	// far, today first, and must neither change nor keep the slices.
	Path func(t, x []float64) bool
}

// UpTo returns a barrier that fires when x ≥ level.
func UpTo(level float64) Barrier { return Barrier{Kind: Up, Level: Constant(level)} }

// DownTo returns a barrier that fires when x ≤ level.
func DownTo(level float64) Barrier { return Barrier{Kind: Down, Level: Constant(level)} }

// Touching returns a barrier that fires when x meets level from either side.
func Touching(level float64) Barrier { return Barrier{Kind: Touch, Level: Constant(level)} }

// On returns a barrier that fires on a date, whatever x is.
func On(date float64) Barrier { return Barrier{Kind: Date, Dates: []float64{date}} }

// When returns a barrier that fires when a function of the path holds. Only
// simulation can price it.
func When(holds func(t, x []float64) bool) Barrier { return Barrier{Kind: Path, Path: holds} }

// During returns b watched only from start to end; an end of 0 is the horizon.
func (b Barrier) During(start, end float64) Barrier {
	b.Window = Window{start, end}
	return b
}

// Growing returns b with today's level multiplied by exp(growth·t).
func (b Barrier) Growing(growth float64) Barrier {
	b.Level = Exponential(b.Level.At(0, 0), growth)
	return b
}

// Observed returns b watched on n evenly spaced dates of its window.
func (b Barrier) Observed(n int) Barrier {
	b.Observations = n
	return b
}

// ObservedOn returns b watched on the given ascending dates.
func (b Barrier) ObservedOn(dates ...float64) Barrier {
	b.Dates = slices.Clone(dates)
	return b
}

// Lasting returns b as a Parisian barrier, which fires after an unbroken stay
// of the given length beyond the level.
func (b Barrier) Lasting(stay float64) Barrier {
	b.Parisian = stay
	return b
}

// Averaged returns b comparing its level with a moving average over period.
// Only simulation can price it.
func (b Barrier) Averaged(period float64) Barrier {
	b.Average = period
	return b
}

// Discrete reports whether b is watched on dates rather than continuously.
func (b Barrier) Discrete() bool { return b.Observations > 0 || len(b.Dates) > 0 }

// Schedule returns the ascending dates on which b is watched in a problem that
// runs to horizon, or nil if it is watched continuously. The caller must not
// change the slice.
func (b Barrier) Schedule(horizon float64) []float64 {
	if b.Observations <= 0 {
		return b.Dates
	}
	start, end := b.Window.Bounds(horizon)
	dates := make([]float64, b.Observations)
	for i := range dates {
		dates[i] = start + (end-start)*float64(i+1)/float64(b.Observations)
	}
	dates[len(dates)-1] = end
	return dates
}

// Reached reports whether x is on or beyond the level at time t. It looks at
// neither the window nor the clock. It is true for a Date barrier and false for
// a Path barrier.
func (b Barrier) Reached(x, t float64) bool {
	switch b.Kind {
	case Up:
		return x >= b.Level.At(0, t)
	case Down:
		return x <= b.Level.At(0, t)
	case Touch:
		return x == b.Level.At(0, t)
	default:
		return b.Kind == Date
	}
}
