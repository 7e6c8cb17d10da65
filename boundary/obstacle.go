package boundary

// Obstacle is a bound that the solution may touch but not cross.
type Obstacle struct {
	Value Func
	// Dates, if not empty, are the only times, ascending, at which the bound
	// holds.
	Dates []float64
}

// Continuous reports whether o is present and holds at all times. It may be
// called on a nil Obstacle.
func (o *Obstacle) Continuous() bool { return o != nil && len(o.Dates) == 0 }

// Interval is the closed range from Lo to Hi. An end may be infinite.
type Interval struct{ Lo, Hi float64 }

// Contact is where the solution lies on an obstacle at time T.
type Contact struct {
	T float64
	// Regions are disjoint and ascending. One that reaches an end of the mesh
	// has an infinite end on that side.
	Regions []Interval
}

// Curve is a free boundary: the contact regions at ascending times.
type Curve []Contact
