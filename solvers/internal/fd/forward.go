package fd

import (
	"github.com/tripline-quant/tripline/solvers/internal/fd/exercise"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// The former names of what has moved.
type (
	Guide  = exercise.Policy
	Place  = exercise.Place
	Moment = exercise.Moment
	Point  = pricing.Point
)

// The former names of the moments.
const Between, Eve, OnDate = exercise.Between, exercise.Eve, exercise.OnDate

// NewGuide is the former name of [NewPolicy].
var NewGuide = NewPolicy
