package paths

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/simulation"
)

// monitor does what happens to a batch between two nodes. What a level watches is taken to be a Brownian bridge there, in its
// logarithm if it is positive, with the variance that it has at the start. Its highest and lowest points are drawn from that.
type monitor struct {
	*clerk
	motion      *motion
	correlation [][]float64 // of the present market
	// vols has the volatility of each asset's log spot, on each lane.
	vols    [][]float64
	bridges []bridge // by watch
	// node is the one at the end, and from and to are the times.
	node     int
	from, to float64
}

// bridge is a watch between two nodes, on each lane. Its extremes are by side: the lowest, and then the highest.
type bridge struct {
	start, end, variance []float64
	extremes             [2][]float64
}

func sideIndex(side float64) int { return int(side+1) / 2 }

// depart does the first half of the way to a node, before the spots move.
func (m *monitor) depart(all []int32, node int, from, to, discount float64) {
	m.node, m.from, m.to, m.now = node, from, to, from+2*m.Near
	m.accrue(all, discount)
	m.bridges = resized(m.bridges, len(m.program.watches))
	for i, w := range m.program.watches {
		if b := &m.bridges[i]; w.bridged {
			b.start = append(b.start[:0], m.watched(w, &m.program.states[0], m.lanes, all, m.now)...)
			m.findVariance(b, w, all)
		}
	}
}

// accrue pays the coupons of half the way, at their present rates.
func (m *monitor) accrue(all []int32, discount float64) {
	if !slices.ContainsFunc(m.program.states, func(s state) bool { return s.coupon != nil }) {
		return
	}
	m.byState(m.lanes, all, func(in *state, some []int32) {
		if in.coupon != nil {
			rates := m.checked(in, "coupon", in.coupon, m.lanes, some, m.pick(m.columns[underlying], some), m.now)
			m.pay(in, simulation.Coupon, some, rates, discount*(m.to-m.from)/2)
		}
	})
}

// findVariance sets that of a watch over the way, from its slope by each asset.
func (m *monitor) findVariance(b *bridge, w *watch, all []int32) {
	const bump = 1e-7
	defer m.rewind(m.mark)
	n := len(all)
	b.variance = resized(b.variance, n)
	slopes, bumped, weights := m.row(n*len(w.assets)), m.row(n), m.row(len(w.assets))
	for k, a := range w.assets {
		mark, spots, slope := m.mark, m.columns[firstSpot+a], slopes[k*n:][:n]
		// The difference is central, so that the least of two equal spots moves half with each.
		kernel.AffineRow(bumped, 1-bump, spots, 0)
		m.columns[firstSpot+a] = bumped
		kernel.CombineRow(slope, 1/(2*bump), b.start, -1/(2*bump), m.eval(w.formula, m.lanes, all, nil, m.now))
		kernel.AffineRow(bumped, 1+bump, spots, 0)
		kernel.CombineRow(bumped, 1/(2*bump), m.eval(w.formula, m.lanes, all, nil, m.now), -1/(2*bump), b.start)
		m.columns[firstSpot+a] = spots
		kernel.AddRow(slope, slope, bumped)
		if kernel.MulRow(slope, slope, m.vols[a]); w.positive {
			kernel.DivRow(slope, slope, b.start)
		}
		m.rewind(mark)
	}
	clear(b.variance)
	for k, a := range w.assets {
		for j, other := range w.assets {
			weights[j] = m.correlation[a][other] * (m.to - m.from)
		}
		kernel.MixRow(bumped, slopes, n, weights)
		kernel.MulRow(bumped, bumped, slopes[k*n:])
		kernel.AddRow(b.variance, b.variance, bumped)
	}
	m.work += float64(n*len(w.assets)) * (2 + perProduct*float64(len(w.assets)))
}

// extreme returns the highest (side 1) or the lowest point of a watch on each lane. A bridge from a to b with the variance v
// passes a level m with the probability exp(−2(m − a)(m − b)/v).
func (m *monitor) extreme(w *watch, side float64) []float64 {
	b := &m.bridges[w.index]
	extremes := &b.extremes[sideIndex(side)]
	if len(*extremes) > 0 {
		return *extremes
	}
	defer m.rewind(m.mark)
	n := len(b.start)
	*extremes = resized(*extremes, n)
	found, rise := *extremes, m.row(n)
	m.motion.uniforms(found, m.keys, m.node, 2*w.index+sideIndex(side))
	kernel.LogRow(found, found)
	if kernel.SubRow(rise, b.end, b.start); w.positive {
		kernel.DivRow(rise, b.end, b.start)
		kernel.LogRow(rise, rise)
	}
	for i, r := range rise {
		found[i] = (r + side*math.Sqrt(r*r-2*max(b.variance[i], 0)*found[i])) / 2
	}
	if m.work += 8 * float64(n); w.positive {
		kernel.ExpRow(found, found)
		kernel.MulRow(found, found, b.start)
	} else {
		kernel.AddRow(found, found, b.start)
	}
	return found
}

// arrive does the rest of the way, once the spots have moved. On each lane, the trigger that is met first fires, until none is met.
func (m *monitor) arrive(all []int32, discounts [2]float64) {
	const mostRounds = 1000
	defer m.rewind(m.mark)
	m.now = m.to - 2*m.Near
	for i, w := range m.program.watches {
		if b := &m.bridges[i]; w.bridged {
			b.end, b.extremes = append(b.end[:0], m.watched(w, &m.program.states[0], m.lanes, all, m.now)...), [2][]float64{b.extremes[0][:0], b.extremes[1][:0]}
		}
	}
	m.remember(all)
	pending := all
	for round := 0; len(pending) > 0 && m.err == nil; round++ {
		again := m.scratch.list(len(pending))
		m.byState(m.lanes, pending, func(in *state, some []int32) {
			if round == mostRounds {
				m.fail(fmt.Errorf("state %q: triggers: they fire without end at time %.6g", in.Name, m.to))
			}
			again = m.fireFirst(again, in, some, round == 0, discounts)
		})
		slices.Sort(again)
		pending = again
	}
	m.now = m.to - 2*m.Near
	m.accrue(all, discounts[1])
}

// fireFirst fires, on each of some lanes, the trigger that is met first. It appends the lanes that then go on.
func (m *monitor) fireFirst(again []int32, in *state, some []int32, fresh bool, discounts [2]float64) []int32 {
	middle := (m.from + m.to) / 2
	first, winners, spots := m.row(len(some)), m.row(len(some)), m.row(len(some))
	kernel.FillRow(first, math.Inf(1))
	clear(winners)
	for j, t := range in.continuous {
		if middle < t.start || middle > t.end || !fresh && (t.Kind == boundary.Random || t.Parisian > 0) {
			continue
		}
		mark := m.mark
		shares, spot := m.meet(t, some)
		for k, share := range shares {
			if share < first[k] {
				first[k], winners[k], spots[k] = share, float64(j+1), spot[k]
			}
		}
		m.rewind(mark)
	}
	for j := range in.triggers { // a choice's clock runs, though the choice is offered only at the end of a step
		if t := &in.triggers[j]; fresh && t.Parisian > 0 && t.anyTime() && t.start < middle && middle < t.end {
			m.meet(t, some)
		}
	}
	for j, t := range in.continuous {
		fired, spot := m.scratch.list(len(some)), m.row(len(some))[:0]
		for k, winner := range winners {
			if winner == float64(j+1) {
				fired, spot = append(fired, some[k]), append(spot, spots[k])
			}
		}
		if len(fired) == 0 {
			continue
		}
		if m.now, m.discount = m.to-2*m.Near, discounts[1]; t.timed() {
			m.now, m.discount = middle, math.Sqrt(discounts[0]*discounts[1])
		}
		if m.fireBetween(t, fired, spot); t.then != nil {
			again = append(again, fired...)
		}
	}
	m.work += 3 * float64(len(some)*len(in.continuous))
	return again
}

// timed reports whether a trigger fires at any time between two nodes, and so on average in the middle. Any other is seen at the end.
func (t *trigger) timed() bool {
	return t.Kind == boundary.Random || t.HasLevel() && t.Parisian == 0 && t.Average == 0
}

// meet returns how far along the way a trigger fires on each of some lanes, or +Inf, and what it watches then.
func (m *monitor) meet(t *trigger, some []int32) (shares, spot []float64) {
	if m.now = m.to - 2*m.Near; t.timed() {
		m.now = (m.from + m.to) / 2
	}
	shares, spot = m.row(len(some)), m.row(len(some))
	copy(spot, m.watched(t.watch, t.in, m.lanes, some, m.now))
	kernel.FillRow(shares, 1)
	var holds []float64
	switch {
	case t.Kind == boundary.Random:
		holds = m.atRandom(shares, t, some, spot)
	case t.Parisian > 0 && t.Average == 0:
		holds = m.runClock(t, some)
	case t.timed():
		holds = m.touch(shares, t, some, spot)
	default: // a wait that ends on the node is left to the clerk, if that is a date
		if t.Kind == boundary.Wait && !m.grid.nodes[m.node].date {
			m.now = m.to
		}
		if holds = m.row(len(some)); t.By == products.Automatic || t.Parisian > 0 {
			holds = m.holds(t, some, spot)
		} else {
			clear(holds)
		}
	}
	m.acts(holds, t, some, spot)
	for k := range shares {
		if holds[k] == 0 {
			shares[k] = math.Inf(1)
		}
	}
	return shares, spot
}

// uniforms returns a random number on each of some lanes, from a stream that is a trigger's own.
func (m *monitor) uniforms(t *trigger, some []int32) []float64 {
	all := m.row(len(m.keys))
	m.motion.uniforms(all, m.keys, m.node, streams/2+t.Origin+products.MaxTriggers*(t.in.index%4))
	return m.pick(all, some)
}

func (m *monitor) atRandom(shares []float64, t *trigger, some []int32, spot []float64) (holds []float64) {
	holds = m.checked(t.in, "intensity", t.intensity, m.lanes, some, spot, m.now)
	if k := slices.IndexFunc(holds, func(rate float64) bool { return rate < 0 }); k >= 0 {
		m.fail(fmt.Errorf("state %q: intensity: is %v at time %.6g", t.in.Name, holds[k], m.now))
	}
	if t.Stay && slices.ContainsFunc(holds, func(rate float64) bool { return rate*m.Horizon > mostSteps }) { // it fires once in a step at most
		m.fail(fmt.Errorf("state %q: intensity: a trigger that stays would fire over the limit of %d times for a simulation of several assets", t.in.Name, mostSteps))
	}
	for k, u := range m.uniforms(t, some) {
		chance := holds[k] * (m.to - m.from)
		if chance > 1e-4 && (!t.Stay || chance > 1) { // one that stays may fire more than once
			chance = -math.Expm1(-chance)
		}
		if holds[k] = 0; u < chance {
			holds[k], shares[k] = 1, u/chance
		}
		if t == t.in.ruin {
			m.columns[surprise][some[k]] += holds[k] - chance
		}
	}
	return holds
}

// touch returns where the bridge gets to a trigger's level. It sets how far along that is, roughly, and what is watched there.
func (m *monitor) touch(shares []float64, t *trigger, some []int32, spot []float64) (holds []float64) {
	b, levels := &m.bridges[t.watch.index], m.checked(t.in, "level", t.level, m.lanes, some, nil, m.now)
	var extremes [2][]float64
	for _, side := range [...]float64{-1, 1} {
		if side == t.side || t.Kind == boundary.Touch {
			extremes[sideIndex(side)] = m.extreme(t.watch, side)
		}
	}
	holds = levels
	for k, i := range some {
		level, side, start := levels[k], t.side, b.start[i]
		if t.Kind == boundary.Touch && start > level {
			side = -1
		}
		extreme := extremes[sideIndex(side)][i]
		switch holds[k] = 1; {
		case side*(extreme-level) < 0:
			holds[k] = 0
		case t.tracks:
			shares[k], spot[k] = max((level-start)/(extreme-start), 0), extreme
		case side*(level-start) > 0:
			shares[k], spot[k] = (level-start)/(extreme-start), level
		default:
			shares[k], spot[k] = 0, start
		}
	}
	return holds
}

// runClock updates a Parisian clock, and returns where it has run out. The last touch of the level is at a random time on the way.
func (m *monitor) runClock(t *trigger, some []int32) (holds []float64) {
	b, back, clocks := &m.bridges[t.watch.index], m.extreme(t.watch, -t.side), m.columns[t.memory]
	holds, length := m.checked(t.in, "level", t.level, m.lanes, some, nil, m.now), m.to-m.from
	for k, u := range m.uniforms(t, some) {
		i, level, last := some[k], holds[k], math.Inf(1)
		if t.side*(back[i]-level) < 0 || math.IsInf(clocks[i], 1) {
			last = m.from + u*length
		}
		// On the way to a date it must not run out early, since it might then overtake that date.
		due := m.to + length/2
		if m.grid.nodes[m.node].date {
			due = m.to - m.Near
		}
		switch holds[k] = 0; {
		case clocks[i] <= min(last, due) && !t.anyTime():
			holds[k] = 1
		case t.side*(b.end[i]-level) < 0:
			clocks[i] = math.Inf(1)
		case !math.IsInf(last, 1):
			clocks[i] = last + t.Parisian
		}
	}
	return holds
}

// fireBetween fires a trigger between two nodes. A party that has the right to end the contract, and sees that the
// trigger is about to, gets in first if that is better.
func (m *monitor) fireBetween(t *trigger, some []int32, spot []float64) {
	defer m.rewind(m.mark)
	if t.then == nil && t.Kind != boundary.Random && t.in.open {
		some, spot = m.preempt(t, some, spot, t.timed())
	}
	if m.fire(t, some, spot); !t.timed() || t.Kind == boundary.Random || t.tracks {
		return
	}
	// What is left of the way starts on the level. All that is known of it is its end, and its extreme on that side.
	for _, w := range m.program.watches {
		for _, side := range [...]float64{-1, 1} {
			if !w.bridged || w == t.watch && side == t.side && t.Kind != boundary.Touch || t.Stay && w != t.watch {
				continue
			}
			b, extremes := &m.bridges[w.index], m.extreme(w, side)
			for k, i := range some {
				if b.start[i] = b.end[i]; w == t.watch {
					b.start[i] = spot[k]
				}
				extremes[i] = side * max(side*b.start[i], side*b.end[i])
			}
		}
	}
}

// sign returns 1 for the holder, who seeks the greatest value, and −1 for the issuer.
func sign(by products.Party) float64 { return 3 - 2*float64(by) }
