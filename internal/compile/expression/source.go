package expression

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
)

// source is the [boundary.Form] of a function that is still text.
type source string

func (source) Size() int { return 0 }

// Uncompiled returns a function that only holds the text of an expression, and is NaN everywhere.
func Uncompiled(text string) boundary.Func {
	return boundary.OfTime(func(float64) float64 { return math.NaN() }).WithForm(source(text))
}

// SourceOf returns the text of a function that [Uncompiled] made.
func SourceOf(f boundary.Func) (text string, ok bool) {
	s, ok := f.Form().(source)
	return string(s), ok
}
