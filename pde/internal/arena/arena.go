// Package arena hands out slices from one block, so that a solve touches contiguous
// memory and a repeated solve allocates none.
package arena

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
