// Package arena hands out slices from one block, so that a solve touches contiguous
// memory and a repeated solve allocates none.
package arena

import "slices"

// Of is an arena of some type. The zero Of is ready to use.
type Of[T any] struct {
	block      []T
	used, want int
}

// Reset forgets what was taken, and makes room for as much again.
func (a *Of[T]) Reset() {
	if a.want > len(a.block) {
		a.block = make([]T, a.want+a.want/4)
	}
	a.used, a.want = 0, 0
}

// Take returns n zeros.
func (a *Of[T]) Take(n int) []T {
	taken := a.TakeUsed(n)
	clear(taken)
	return taken
}

// TakeUsed returns n items with unspecified contents.
func (a *Of[T]) TakeUsed(n int) []T {
	if a.want += n; a.used+n > len(a.block) {
		return make([]T, n)
	}
	a.used += n
	return a.block[a.used-n : a.used : a.used]
}

// Resized returns s with length n and unspecified contents.
func Resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// Reuse appends an item to a list and returns it. If an earlier solve left one there, it keeps its contents and memory.
func Reuse[T any](list *[]*T) *T {
	n := len(*list)
	if *list = slices.Grow(*list, 1)[:n+1]; (*list)[n] == nil {
		(*list)[n] = new(T)
	}
	return (*list)[n]
}

// Stack hands out scratch slices, and takes them back in the reverse order. The zero Stack is ready to use.
type Stack[T any] struct {
	slices [][]T
	taken  int
}

// Push returns n items with unspecified contents.
func (s *Stack[T]) Push(n int) []T {
	if s.taken++; s.taken > len(s.slices) {
		s.slices = append(s.slices, nil)
	}
	s.slices[s.taken-1] = Resized(s.slices[s.taken-1], n)
	return s.slices[s.taken-1]
}

// Pop takes back the last few slices.
func (s *Stack[T]) Pop(count int) { s.taken -= count }
