package paths

import "slices"

// The columns that every lane has. Cash is what it has been paid, and hedge what its hedge has gained, both in today's money.
const (
	cash = iota
	hedge
	underlying
	lastEvent // in the ledger, if one is kept
	firstSpot
)

// layout says which columns hold what. The spots are followed by the variables, the triggers' memories and the histories. Then come
// the increments of the Brownian motion that have been drawn, and are still ahead.
type layout struct{ assets, variables, columns int }

func newLayout(assets, variables int) layout {
	return layout{assets, variables, firstSpot + assets + variables}
}

func (l layout) variable(i int) int { return firstSpot + l.assets + i }

// ended is the state of a lane whose contract has ended.
const ended = -1

// lanes is a batch of paths at one time, by columns.
type lanes struct {
	// keys choose each lane's random numbers. origins has the number, within its batch, of the path that each lane began as.
	keys            []uint64
	origins, states []int32
	columns         [][]float64
}

func (l *lanes) len() int { return len(l.keys) }

func resized[T any](s []T, n int) []T { return slices.Grow(s, max(n-len(s), 0))[:n] }

// resize sets the number of lanes and of columns. It keeps the contents of those that there were.
func (l *lanes) resize(n, columns int) {
	l.keys, l.origins, l.states, l.columns = resized(l.keys, n), resized(l.origins, n), resized(l.states, n), resized(l.columns, columns)
	for c := range l.columns {
		l.columns[c] = resized(l.columns[c], n)
	}
}

func gather[T any](dst, src []T, some []int32) {
	dst = dst[:len(some)]
	for k, i := range some {
		dst[k] = src[i]
	}
}

func scatter[T any](dst, src []T, some []int32) {
	src = src[:len(some)]
	for k, i := range some {
		dst[i] = src[k]
	}
}

// copyAt copies some of another batch's lanes to those from a place on. It may be the same batch, if none is overwritten before it is read.
func (l *lanes) copyAt(place int, from *lanes, some []int32) {
	gather(l.keys[place:], from.keys, some)
	gather(l.origins[place:], from.origins, some)
	gather(l.states[place:], from.states, some)
	for c := range l.columns {
		gather(l.columns[c][place:], from.columns[c], some)
	}
}

// take makes l a copy of some of another batch's lanes, with their first few columns.
func (l *lanes) take(from *lanes, some []int32, columns int) {
	l.resize(len(some), columns)
	l.copyAt(0, from, some)
}

// keep drops all but some lanes, which are in ascending order.
func (l *lanes) keep(some []int32) {
	l.copyAt(0, l, some)
	l.resize(len(some), len(l.columns))
}

// clone returns a copy, with the first few columns.
func (l *lanes) clone(columns int) *lanes {
	c := &lanes{slices.Clone(l.keys), slices.Clone(l.origins), slices.Clone(l.states), slices.Clone(l.columns[:columns])}
	for i, column := range c.columns {
		c.columns[i] = slices.Clone(column)
	}
	return c
}

// alive appends the lanes whose contracts have not ended.
func (l *lanes) alive(some []int32) []int32 {
	for i, state := range l.states {
		if state != ended {
			some = append(some, int32(i))
		}
	}
	return some
}

// scratch hands out slices that last until it is rewound to an earlier mark.
type scratch struct {
	rows    [][]float64
	indices [][]int32
	mark
}

type mark struct{ rows, indices int }

// row returns n numbers with unspecified contents.
func (s *scratch) row(n int) []float64 {
	if s.mark.rows++; s.mark.rows > len(s.rows) {
		s.rows = append(s.rows, nil)
	}
	row := &s.rows[s.mark.rows-1]
	*row = resized((*row)[:0], n)
	return (*row)[:n:n]
}

// list returns an empty list with room for n lanes.
func (s *scratch) list(n int) []int32 {
	if s.mark.indices++; s.mark.indices > len(s.indices) {
		s.indices = append(s.indices, nil)
	}
	list := &s.indices[s.mark.indices-1]
	*list = slices.Grow((*list)[:0], n)
	return *list
}

func (s *scratch) rewind(to mark) { s.mark = to }

// partition splits some lanes into those at which a row is not 0 and the rest, each in order. It has no branch to mispredict.
func (s *scratch) partition(some []int32, row []float64) (chosen, rest []int32) {
	chosen, rest = s.list(len(some))[:len(some)], s.list(len(some))[:len(some)]
	count := 0
	for k, i := range some {
		chosen[count], rest[k-count] = i, i
		if row[k] != 0 {
			count++
		}
	}
	return chosen[:count], rest[:len(some)-count]
}
