package simulation

import "math"

// Term is a way for a state to pay, other than by one of its triggers, which are numbered from 0.
type Term int

// The terms.
const (
	Coupon Term = -1 - iota
	Exercise
	Call
	Payoff
	delivery
)

// String returns the key that gives the term its amount.
func (t Term) String() string {
	if t >= 0 {
		return "pay"
	}
	return [...]string{"coupon", "exercise value", "cap", "payoff", "value"}[-1-t]
}

// Event is a term of a state coming into effect on a date, or within a span of time.
type Event struct {
	State    int
	Term     Term
	From, To float64
}

// spans is the number of equal parts of the life, for events that may come at any time.
const spans = 12

// sums has those of a quantity over pairs of paths, and of its square.
type sums struct{ sum, squares float64 }

func (s *sums) add(x float64) { s.merge(sums{x, x * x}) }

func (s *sums) merge(other sums) { s.sum, s.squares = s.sum+other.sum, s.squares+other.squares }

func (s sums) measured(n float64) Measured {
	mean := s.sum / n
	return Measured{mean, math.Sqrt(max(s.squares/n-mean*mean, 0) / (n - 1))}
}

// entry is a quantity on the fine grid, and what the coarse one takes from it.
type entry struct {
	fine, gap sums
	pair      [2]float64 // the present pair's mean on each grid
}

// post adds the present pair.
func (e *entry) post() {
	e.fine.add(e.pair[0])
	e.gap.add(e.pair[0] - e.pair[1])
	e.pair = [2]float64{}
}

func (e *entry) merge(other *entry) {
	e.fine.merge(other.fine)
	e.gap.merge(other.gap)
}

// ledger adds up the payments of paths by event.
type ledger struct {
	accounts map[Event]*account
	touched  []*account // by the present pair
	grid     int        // 0 on the fine one and 1 on the coarse
	pairs    int
	walks    int
	accrued  int // the last span in which the present state's coupon has been entered
	// total is of all the payments.
	total, life entry
}

type account struct {
	Event
	lastWalk      int
	chance, value entry
	cross         float64 // sums the value times the pair's total
}

func (l *ledger) account(e Event) *account {
	a := l.accounts[e]
	if a == nil {
		a = &account{Event: e, lastWalk: -1}
		l.accounts[e] = a
	}
	return a
}

// record enters a payment of the present state, which may be 0.
func (w *walker) record(term Term, t, worth float64) {
	in, l := w.state, w.ledger
	e := Event{in.Origin, term, t, t}
	if term == Coupon || term == Exercise && in.Exercise.Continuous() || term == Call && in.Cap.Continuous() || term >= 0 && in.triggers[term].schedule == nil {
		span := float64(w.spanOf(t))
		e.From, e.To = (span-1)*w.expiry/spans, span*w.expiry/spans
	}
	a := l.account(e)
	if a.chance.pair == [2]float64{} {
		l.touched = append(l.touched, a)
	}
	a.value.pair[l.grid] += worth / 2
	l.total.pair[l.grid] += worth / 2
	if a.lastWalk != l.walks {
		a.chance.pair[l.grid] += 0.5
		a.lastWalk = l.walks
	}
}

// spanOf returns the number, from 1, of the span that holds a time or ends at it.
func (w *walker) spanOf(t float64) int {
	return int(min(max(math.Ceil((t-w.near)/w.expiry*spans), 1), spans))
}

// recordAccrual enters the present state's coupon in each span from now until a later time. The samples of
// the coupon give its value, but miss a path that leaves the state before one is due.
func (w *walker) recordAccrual(until float64) {
	l := w.ledger
	for span := max(w.spanOf(w.now.t+2*w.near), l.accrued+1); span <= w.spanOf(until); span++ {
		w.record(Coupon, float64(span)*w.expiry/spans, 0)
		l.accrued = span
	}
}

// recordPair walks a pair of paths on each grid.
func (w *walker) recordPair() {
	l := w.ledger
	for i, grid := range [...]timeline{w.fine, w.coarse} {
		for mirror := 1.0; mirror >= -1 && grid != nil; mirror -= 2 {
			l.grid = i
			w.path(grid, mirror)
			l.walks, l.life.pair[i] = l.walks+1, l.life.pair[i]+w.now.t/2
		}
	}
	for _, a := range l.touched {
		a.cross += a.value.pair[0] * l.total.pair[0]
		a.chance.post()
		a.value.post()
	}
	l.total.post()
	l.life.post()
	l.touched, l.pairs = l.touched[:0], l.pairs+1
}

func (l *ledger) merge(other *ledger) {
	l.pairs += other.pairs
	l.total.merge(&other.total)
	l.life.merge(&other.life)
	for e, from := range other.accounts {
		a := l.account(e)
		a.chance.merge(&from.chance)
		a.value.merge(&from.value)
		a.cross += from.cross
	}
}

// rank orders the terms as they come on a date.
func (t Term) rank() int {
	if t >= 0 {
		return int(t)
	}
	return math.MaxInt32 - int(t)
}
