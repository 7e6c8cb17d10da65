package simulation

import (
	"cmp"
	"math"
)

// Event is a term of a state coming into effect on a date, or within a period.
type Event struct {
	State    int
	Term     Term
	From, To float64
}

// Compare orders events by time. Without their signs, the other terms come after the triggers.
func (e Event) Compare(other Event) int {
	return cmp.Or(cmp.Compare(e.To, other.To), cmp.Compare(e.From, other.From), other.State-e.State, cmp.Compare(uint(e.Term), uint(other.Term)))
}

// sums holds the sums of a quantity and of its square over pairs of paths.
type sums struct{ sum, squares float64 }

func (s sums) plus(other sums) sums { return sums{s.sum + other.sum, s.squares + other.squares} }

func (s sums) measured(pairs int) Measured {
	n := float64(pairs)
	mean := s.sum / n
	return Measured{mean, math.Sqrt(max(s.squares/n-mean*mean, 0) / (n - 1))}
}

// entry is a quantity on the fine grid, and its difference from that on the coarse grid.
type entry struct {
	fine, gap sums
	pair      [2]float64 // the present pair's mean on each grid
}

// post adds the present pair to the sums.
func (e *entry) post() {
	fine, gap := e.pair[0], e.pair[0]-e.pair[1]
	*e = entry{fine: e.fine.plus(sums{fine, fine * fine}), gap: e.gap.plus(sums{gap, gap * gap})}
}

func (e *entry) merge(other *entry) { e.fine, e.gap = e.fine.plus(other.fine), e.gap.plus(other.gap) }

// ledger adds up the payments of paths by event.
type ledger struct {
	events       map[Event]*eventSums
	touched      []*eventSums // by the present pair
	grid         int          // 0 on the fine grid and 1 on the coarse
	pairs, walks int
	total, life  entry // of all the payments, and of the time at which a path ends
}

type eventSums struct {
	lastWalk           int
	probability, value entry
	cross              float64 // the sum of the value times the pair's total
}

func (l *ledger) of(e Event) *eventSums {
	s := l.events[e]
	if s == nil {
		s = &eventSums{lastWalk: -1}
		l.events[e] = s
	}
	return s
}

// add enters a discounted payment of the present walk.
func (l *ledger) add(e Event, value float64) {
	s := l.of(e)
	if s.probability.pair == [2]float64{} {
		l.touched = append(l.touched, s)
	}
	s.value.pair[l.grid] += value / 2
	l.total.pair[l.grid] += value / 2
	if s.lastWalk != l.walks {
		s.probability.pair[l.grid] += 0.5
		s.lastWalk = l.walks
	}
}

// post ends the present pair.
func (l *ledger) post() {
	for _, s := range l.touched {
		s.cross += s.value.pair[0] * l.total.pair[0]
		s.probability.post()
		s.value.post()
	}
	l.total.post()
	l.life.post()
	l.touched, l.pairs = l.touched[:0], l.pairs+1
}

func (l *ledger) merge(other *ledger) {
	l.pairs += other.pairs
	l.total.merge(&other.total)
	l.life.merge(&other.life)
	for e, from := range other.events {
		s := l.of(e)
		s.probability.merge(&from.probability)
		s.value.merge(&from.value)
		s.cross += from.cross
	}
}
