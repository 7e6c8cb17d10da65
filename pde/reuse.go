package pde

import "slices"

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
