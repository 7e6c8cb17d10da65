package pde

// arena hands out zeroed rows from one block, so that a solve touches contiguous,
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

func (a *arena) take(n int) []row {
	a.want += n
	if a.used+n > len(a.block) {
		return make([]row, n)
	}
	rows := a.block[a.used : a.used+n : a.used+n]
	a.used += n
	clear(rows)
	return rows
}
