package pde

import "slices"

// arena hands out rows from one block, so that a solve touches contiguous,
// aligned memory and a repeated solve allocates none.
type arena struct {
	block      []row
	used, want int
}

// reset forgets what was taken, and makes room for as much again.
func (a *arena) reset() {
	if a.want > len(a.block) {
		a.block = make([]row, a.want+a.want/4)
	}
	a.used, a.want = 0, 0
}

// take returns rows of zeros.
func (a *arena) take(n int) []row {
	rows := a.takeUsed(n)
	clear(rows)
	return rows
}

// takeUsed returns rows with unspecified contents.
func (a *arena) takeUsed(n int) []row {
	if a.want += n; a.used+n > len(a.block) {
		return make([]row, n)
	}
	a.used += n
	return a.block[a.used-n : a.used : a.used]
}

// resized returns s with length n and unspecified contents.
func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// reuse lengthens a list and returns its last item, as an earlier solve left it if one did.
func reuse[T any](list *[]*T) *T {
	n := len(*list)
	if *list = slices.Grow(*list, 1)[:n+1]; (*list)[n] == nil {
		(*list)[n] = new(T)
	}
	return (*list)[n]
}
