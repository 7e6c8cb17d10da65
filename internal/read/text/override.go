package text

import (
	"slices"
	"strings"
)

// Override replaces a term, or supplies a missing one. With several values it is a sweep. Its numbers use a decimal
// point.
type Override struct {
	Name   string
	Values []string
}

// Combination returns the value of each override in the nth row of a sweep, the last
// varying fastest, and the swept ones as a label such as "H=80 K=95".
func Combination(set []Override, n int) (values []string, label string) {
	values = make([]string, len(set))
	for i, o := range slices.Backward(set) {
		values[i], n = o.Values[n%len(o.Values)], n/len(o.Values)
		if len(o.Values) > 1 {
			label = o.Name + "=" + values[i] + " " + label
		}
	}
	return values, strings.TrimSpace(label)
}
