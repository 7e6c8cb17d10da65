// Package list has the operations on slices that package slices lacks.
package list

// Map returns a new slice with f of each element, in order. It is nil if there are none.
func Map[E, R any](elements []E, f func(E) R) []R {
	if len(elements) == 0 {
		return nil
	}
	results := make([]R, len(elements))
	for i, e := range elements {
		results[i] = f(e)
	}
	return results
}

// Count returns how many elements satisfy f.
func Count[E any](elements []E, f func(E) bool) (n int) {
	for _, e := range elements {
		if f(e) {
			n++
		}
	}
	return n
}
