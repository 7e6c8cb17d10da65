package paths

import (
	"context"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/internal/numeric/random"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// walker takes a batch through the steps of a grid. It serves one goroutine at a time.
type walker struct {
	evaluator
	ctx     context.Context
	market  *marketModel
	motion  motion
	clerk   clerk
	monitor monitor
	advisor advisor

	batch   lanes
	results []result // room for those of a batch
	// active has a copy of the lanes that something may happen to within a step.
	active lanes
	// These are by asset and lane, for the present step. A shock is the move that the Brownian motion would give the log spot at
	// the volatility of the step's start. Its law is symmetric, so any odd function of it has a mean of 0.
	gains, vols, shocks [][]float64
}

func newWalker(p *program, market *marketModel) *walker {
	w := &walker{evaluator: evaluator{program: p}, motion: motion{schedule: market.schedule, factor: market.factor}}
	w.clerk, w.advisor = clerk{evaluator: &w.evaluator}, advisor{evaluator: &w.evaluator, times: market.nodes}
	w.monitor = monitor{clerk: &w.clerk, motion: &w.motion, vols: make([][]float64, p.assets)}
	w.gains, w.vols, w.shocks = make([][]float64, p.assets), make([][]float64, p.assets), make([][]float64, p.assets)
	return w
}

func (w *walker) enter(market *marketModel) {
	w.market, w.clerk.grid, w.advisor.discounts, w.lags = market, market.grid, market.discounts, market.lags
	w.motion.factor, w.monitor.correlation = market.factor, market.model.Correlation
}

// spent returns the work that has been done since it was last called.
func (w *walker) spent() float64 {
	work := w.work + w.motion.draws*(perDraw+perProduct*float64(w.assets))
	w.work, w.motion.draws = 0, 0
	return work
}

// start is how a batch begins. Each log spot is today's, plus the shift, plus its drift over a time, plus scatter times
// its volatility and a correlated variate. That has a variance of 1, and is normal or else made of signs.
type start struct {
	shift, drift, scatter float64
	normal                bool
	fired                 *trigger  // which fires at once, unless it is nil
	only                  [2]string // the assets that the shift moves, or none for all
}

func moves(only [2]string, asset string) bool {
	return only[0] == "" || only[0] == asset || only[1] == asset
}

// begin fills the batch with n paths today, whose keys follow from one.
func (w *walker) begin(market *marketModel, n int, key uint64, from start) {
	l, first := &w.batch, &w.states[len(w.states)-1]
	w.enter(market)
	l.resize(n, w.columns)
	for i := range n {
		l.keys[i], l.origins[i] = random.Key(key, i), int32(i)
	}
	for _, column := range l.columns {
		clear(column)
	}
	if from.scatter != 0 {
		w.motion.scatter(l.columns[firstSpot:][:w.assets], l, from.normal)
	}
	for a := range w.Assets {
		spots, d := l.columns[firstSpot+a], &w.Assets[a]
		if from != (start{}) {
			drift, vol := d.LogDrift(d.Market.Spot, w.After(0))
			if drift *= from.drift; moves(from.only, w.Names[a]) {
				drift += from.shift
			}
			kernel.AffineRow(spots, from.scatter*vol, spots, drift)
		}
		kernel.ExpRow(spots, spots)
		kernel.AffineRow(spots, d.Market.Spot, spots, 0)
	}
	for v, variable := range w.Variables {
		kernel.FillRow(l.columns[w.variable(v)], variable.Value)
	}
	defer w.rewind(w.mark)
	c, all := w.on(l, 0, 0), w.every(n)
	w.underlie(l, all, 0)
	c.enter(first, all)
	c.remember(all)
	for j := range first.triggers {
		t := &first.triggers[j]
		for k, x := range t.Recent {
			past := w.row(n)
			kernel.FillRow(past, x)
			c.observe(t, all, c.beyond(t, t.side, all, past), k-len(t.Recent))
		}
		if t.Elapsed > 0 {
			kernel.FillRow(l.columns[t.memory], t.Wait+t.Parisian-t.Elapsed)
		}
	}
	if t := from.fired; t != nil {
		c.fire(t, all, w.watched(t.watch, first, l, all, 0))
	}
}

// on returns the clerk, set to some lanes at a node, which is the place-th of those that the grid visits.
func (w *walker) on(l *lanes, node, place int) *clerk {
	c := &w.clerk
	c.lanes, c.now, c.discount, c.place, c.offers = l, w.market.nodes[node].t, w.market.discounts[node], place, false
	return c
}

// draw finds the moves of the batch over a step, without making them.
func (w *walker) draw(index int) {
	s, l := &w.market.steps[index], &w.batch
	w.motion.open(l, s.from, fixedStep, w.market.stepRank)
	n, length := l.len(), w.market.nodes[s.to].t-w.market.nodes[s.from].t
	for a, increments := range w.motion.top(l) {
		w.gains[a], w.vols[a], w.shocks[a] = resized(w.gains[a], n), resized(w.vols[a], n), resized(w.shocks[a], n)
		move, spots := &w.market.moves[index][a], l.columns[firstSpot+a]
		move.apply(w.gains[a], w.shocks[a], w.vols[a], spots, increments, length)
		if kernel.MulRow(w.shocks[a], w.shocks[a], increments); move.table != nil {
			w.work += 5 * float64(n)
		}
		if !pricing.Finite(kernel.Dot(w.gains[a], w.gains[a])) {
			w.failMarket(a, spots, (w.market.nodes[s.to].t+w.market.nodes[s.from].t)/2)
		}
	}
	w.work += 3 * float64(n*w.assets)
}

// failMarket finds why an asset's move has no value.
func (w *walker) failMarket(asset int, spots []float64, t float64) {
	for i, gain := range w.gains[asset] {
		for _, beside := range [...]float64{1, 0.9, 1.1, 0.5, 2} {
			if err := dynamics.CheckMarket(&w.market.model.Assets[asset].Market, beside*spots[i], t); !pricing.Finite(gain) && err != nil {
				w.fail(w.InAsset(asset, err))
				return
			}
		}
	}
	w.fail(w.InAsset(asset, fmt.Errorf("vol, yield: a step at time %.6g takes the spot to no finite value", t)))
}

// advance makes the moves that have been drawn, and does all that happens before the end of the step. If hedges is
// not nil, it adds what the hedge gains on the way.
func (w *walker) advance(index int, hedges []float64) {
	defer w.rewind(w.mark)
	s, l := &w.market.steps[index], &w.batch
	var some []int32
	var walked [][]float64
	if s.watches != nil {
		if some = w.restless(s); len(some) > 0 {
			walked = w.walkWithin(s, some)
		}
	}
	if hedges != nil && w.advisor.policy != nil {
		gains := w.hedgeGains(s, some, walked)
		defer func() { // once the lanes have their columns back
			kernel.AddRow(hedges, hedges, gains)
			w.advisor.insure(l.columns[surprise], hedges)
		}()
	}
	w.motion.pop(l)
	for a, gains := range w.gains {
		kernel.ExpRow(gains, gains)
		kernel.MulRow(l.columns[firstSpot+a], l.columns[firstSpot+a], gains)
	}
	for c, column := range w.active.columns[:min(w.columns, len(w.active.columns))] {
		if len(some) > 0 && (c < firstSpot || c >= w.variable(0)) {
			scatter(l.columns[c], column, some)
		}
	}
	scatter(l.states, w.active.states, some)
}

// hedgeGains returns what the hedge gains over a step. Where the contract has ended on the way, it takes back the gain from the
// rest of the Brownian motion. That rest is symmetric whatever came before it, so the mean is still 0.
func (w *walker) hedgeGains(s *step, some []int32, walked [][]float64) []float64 {
	l, gains := &w.batch, w.row(w.batch.len())
	clear(gains)
	w.advisor.hedge(l, s.from, w.shocks, gains)
	over := w.list(len(some))[:0]
	for k, i := range some {
		if w.active.states[k] != ended {
			continue
		}
		over = append(over, i)
		for a, whole := range w.motion.top(l) {
			w.shocks[a][i] *= walked[a][k]/whole[i] - 1
		}
	}
	if len(over) > 0 {
		w.advisor.shocked(l, over, s.from, w.shocks, gains, func(*state, []int32, []float64, []float64) {})
	}
	return gains
}

// restless returns the lanes that something may happen to within a step.
//
// A lane is passed over if it is proved far from all the levels. A bridge strays more than σ√(cΔt/2) beyond both its ends with a
// probability below exp(−c). A watch that is monotone in each asset is nearest to a level when each has strayed so far.
func (w *walker) restless(s *step) []int32 {
	const c = 13
	l, stray := &w.batch, math.Sqrt(c*(w.market.nodes[s.to].t-w.market.nodes[s.from].t)/2)
	all, near := w.every(l.len()), w.row(l.len())
	clear(near)
	w.byState(l, all, func(in *state, some []int32) {
		v := &s.watches[in.index]
		for k := 0; k < len(some) && v.busy; k++ {
			near[some[k]] = 1
		}
		for j := 0; j < len(v.guards) && !v.busy; j++ {
			g, corner := v.guards[j], &w.active
			corner.resize(len(some), firstSpot+w.assets)
			for _, a := range g.watch.assets {
				mark, spots, toward := w.mark, corner.columns[firstSpot+a], g.side*g.watch.trends[a]
				kernel.AffineRow(spots, toward, w.pick(w.gains[a], some), 0)
				kernel.MaxRow(spots, spots, w.eval(nil, l, some, nil, 0))
				kernel.CombineRow(spots, toward, spots, toward*stray, w.pick(w.vols[a], some))
				kernel.ExpRow(spots, spots)
				kernel.MulRow(spots, spots, w.pick(l.columns[firstSpot+a], some))
				w.rewind(mark)
			}
			gaps := w.eval(g.watch.formula, corner, all[:len(some)], nil, 0)
			kernel.CombineRow(gaps, -g.side, gaps, g.side, w.eval(g.nearest, l, some, nil, 0))
			for k, gap := range gaps {
				if !(gap > 0) || g.Parisian > 0 && l.columns[g.memory][some[k]] <= math.MaxFloat64 { // a clock may run though its level has moved
					near[some[k]] = 1
				}
			}
			w.work += float64(len(some) * (2 + 3*len(g.watch.assets)))
		}
	})
	some, _ := w.partition(all, near)
	return some
}

// walkWithin takes a copy of some lanes through the nodes of a step, as far as the moment just before its end. If there
// is a policy, it returns the increments of their Brownian motions while their contracts lasted.
func (w *walker) walkWithin(s *step, some []int32) (walked [][]float64) {
	l, m, nodes := &w.active, &w.monitor, w.market.nodes
	l.take(&w.batch, some, w.columns)
	n, length, drifts, increments := l.len(), nodes[s.to].t-nodes[s.from].t, make([][]float64, 0, 8), w.motion.push(l)
	for a, whole := range w.motion.top(&w.batch) {
		gather(increments[a], whole, some)
		drift := w.row(n)
		m.vols[a] = w.pick(w.vols[a], some)
		kernel.MulRow(drift, m.vols[a], increments[a])
		kernel.CombineRow(drift, 1/length, w.pick(w.gains[a], some), -1/length, drift)
		if drifts = append(drifts, drift); w.advisor.policy != nil {
			walked = append(walked, w.eval(nil, l, some, nil, 0))
		}
	}
	w.work += perColumn * float64(n*(2*w.columns+4*w.assets))
	all, watched := w.every(n), w.market.watched
	for place := s.first + 1; place <= s.last && w.err == nil; place++ {
		mark, from, to := w.mark, w.market.visited[place-1], w.market.visited[place]
		if place == s.last && !watched {
			break
		}
		w.motion.open(l, from, w.market.stepRank+1, w.market.nodeRank)
		if w.on(l, to, place); watched {
			m.depart(all, to, nodes[from].t, nodes[to].t, w.market.discounts[from])
		}
		for a, gains := range w.motion.pop(l) {
			for i := 0; i < n && walked != nil; i++ {
				if l.states[i] != ended {
					walked[a][i] += gains[i]
				}
			}
			kernel.MulRow(gains, gains, m.vols[a])
			kernel.CombineRow(gains, 1, gains, nodes[to].t-nodes[from].t, drifts[a])
			kernel.ExpRow(gains, gains)
			kernel.MulRow(l.columns[firstSpot+a], l.columns[firstSpot+a], gains)
		}
		w.work += 2 * float64(n*w.assets)
		if w.underlie(l, all, nodes[to].t); watched {
			m.arrive(all, [2]float64{w.market.discounts[from], w.market.discounts[to]})
		}
		if c := w.on(l, to, place); place < s.last && nodes[to].date {
			w.byState(l, all, func(in *state, some []int32) { c.list(in, 0, some) })
		}
		w.rewind(mark)
	}
	return walked
}

// settle does what happens at the end of a step. It leaves the forks with the clerk, and any copies after the other lanes.
func (w *walker) settle(index int) {
	const least = 1e-12 // of today's spot, which stands for the 0 to which a cash dividend may take it
	defer w.rewind(w.mark)
	s, l := &w.market.steps[index], &w.batch
	c, date := w.on(l, s.to, s.last), w.market.nodes[s.to].date
	if c.forks, c.offers = c.forks[:0], s.offers; !date && !s.offers {
		if w.advisor.policy != nil {
			w.underlie(l, w.every(l.len()), c.now)
		}
		return
	}
	if w.underlie(l, w.every(l.len()), c.now); s.offers && index > 0 {
		if date {
			c.now = w.Before(c.now)
		}
		w.byState(l, w.every(l.len()), c.offerFirst)
		c.now = w.market.nodes[s.to].t
	}
	if !date {
		return
	}
	all, paid := w.every(l.len()), false
	for a, move := range w.market.moves[index] {
		if spots := l.columns[firstSpot+a]; index > 0 && (move.retained != 1 || move.cash != 0) {
			for i, spot := range spots {
				spots[i], paid = max(spot*move.retained-move.cash, least*w.Assets[a].Market.Spot), true
			}
		}
	}
	if paid {
		w.underlie(l, all, c.now)
	}
	w.byState(l, all, func(in *state, some []int32) { c.list(in, 0, some) })
}

// result is what a path has been paid, and what its hedge has gained.
type result struct{ cash, hedge float64 }

// walk takes the batch from the end of a step to the end of the contract, under the policy. It leaves the result of each lane
// under its origin. If first is 0, the batch has yet to go through today.
func (w *walker) walk(first int, results []result) {
	for index := first; index < len(w.market.steps) && w.batch.len() > 0 && w.err == nil; index++ {
		if index > 0 {
			w.draw(index)
			w.advance(index, w.batch.columns[hedge])
		}
		roots := w.batch.len()
		if w.settle(index); len(w.clerk.forks) > 0 {
			w.advisor.decide(&w.batch, w.market.steps[index].to, w.clerk.forks)
			w.advisor.follow(&w.batch, roots, w.clerk.forks)
		}
		w.retire(results, index+1 == len(w.market.steps))
		w.fail(w.ctx.Err())
	}
}

// retire drops the lanes whose contracts have ended, once they are many, and keeps their results.
func (w *walker) retire(results []result, all bool) {
	defer w.rewind(w.mark)
	l := &w.batch
	alive := l.alive(w.list(l.len()))
	if 8*len(alive) > 7*l.len() && !all {
		return
	}
	for i, state := range l.states {
		if state == ended {
			results[l.origins[i]] = result{l.columns[cash][i], l.columns[hedge][i]}
			w.clerk.ledger.close(l.origins[i], l.columns[lastEvent][i])
		}
	}
	l.keep(alive)
	w.work += perColumn * float64(len(alive)*len(l.columns))
}
