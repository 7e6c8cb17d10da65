package pde

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// clock is the memory of a Parisian link. Beyond the level the solution depends
// on when the clock will run out, so there is a sheet for each time of the mesh at
// which it may. A sheet begins with the value of firing, and is tied on the level
// to the field, whose own values beyond the level are those of a clock just begun.
//
// A step of the field uses the clock begun at its midpoint, which splits the
// passing of the clock from the diffusion to second order.
//
// A clock begun on one date may run out exactly on another, with a probability that
// is not 0. So a date has three sheets: one that fires just after it, one just
// before it, and between them one that is due, and takes its turn among the links.
type clock struct {
	spare []*sheet
	// Sheets are numbered as they are made: steps+2 to a period, used or not.
	made    int
	ofFirst []int  // the number of each period's first sheet after the one due
	due     *sheet // on the date being crossed
}

// clockSpan returns the nodes that the sheets of a clock need.
func clockSpan(ln *lane, barrier *boundary.Barrier, first, last int) (int, int) {
	start, end := barrier.Window.Bounds(ln.horizon)
	switch node, on := ln.job.nodeOf(barrier.Level, start, end); {
	case !on:
		return first, last
	case barrier.Kind == boundary.Up:
		return min(max(first, node), last-1), last
	default:
		return first, max(min(last, node), first+1)
	}
}

func (bd *band) link(ln *lane) *Link {
	return &ln.problem.Fields[bd.field].Links[bd.views[ln.index].link]
}

// watching reports whether a clock's barrier is watched in the lane's period.
func (bd *band) watching(ln *lane) bool {
	_, watched := ln.watches(&bd.link(ln).Barrier, (ln.period.Start+ln.period.End)/2)
	return watched
}

// addSheet adds a sheet for a clock that runs out j steps into the period.
func (b *batch) addSheet(bd *band, j int) (s *sheet) {
	c := bd.clock
	if c.made++; !slices.ContainsFunc(b.live, bd.watching) {
		return nil
	}
	if n := len(c.spare); n > 0 {
		s, c.spare = c.spare[n-1], c.spare[:n-1]
	} else {
		s = b.newSheet(bd)
	}
	bd.sheets = append(bd.sheets, s)
	for _, ln := range b.live {
		if s.runsOut[ln.index] = math.Inf(1); bd.watching(ln) {
			s.runsOut[ln.index] = ln.period.Time(j)
		}
	}
	return s
}

// wind begins a sheet for a clock that runs out j steps into the period, and drops
// those that no lane can need again.
func (b *batch) wind(bd *band, period, j int) {
	c := bd.clock
	if j == 0 {
		c.ofFirst[period] = c.made
	}
	keep := 0
	for _, ln := range b.live {
		if !bd.watching(ln) {
			continue
		}
		needed, latest := 0, ln.after(ln.period.Time(j)+bd.link(ln).Barrier.Parisian)
		for needed < len(bd.sheets) && bd.sheets[len(bd.sheets)-1-needed].runsOut[ln.index] <= latest {
			needed++
		}
		ln.work.NodeSteps += int64(needed * bd.views[ln.index].count())
		keep = max(keep, needed+4) // and a stencil's worth
	}
	if drop := len(bd.sheets) - keep; drop > 0 {
		c.spare = append(c.spare, bd.sheets[:drop]...)
		bd.sheets = bd.sheets[:copy(bd.sheets, bd.sheets[drop:])]
	}
	s := b.addSheet(bd, j)
	for _, ln := range b.live {
		if bd.watching(ln) {
			b.fire(bd, ln, s.now, ln.inside(ln.period, ln.period.Time(j)))
		}
	}
}

// fire sets a lane of a new sheet to the value of its link firing at t.
func (b *batch) fire(bd *band, ln *lane, values []row, t float64) {
	link, v, l := bd.link(ln), &bd.views[ln.index], ln.index
	offset := ln.checked(bd.field, TermLinkValue, 0, t, link.Value.At(0, t))
	for r := range v.count() {
		value := offset
		if link.To != Nowhere {
			value += b.enteringAbout(ln, link.To, v.node(r), t)
		}
		if bd.ceiling != nil {
			value = min(value, bd.ceiling[r][l])
		}
		if bd.floor != nil {
			value = max(value, bd.floor[r][l])
		}
		values[r][l] = value
	}
}

// enteringAbout returns the value of entering a field in the cells about a node,
// which may be on a level where that value jumps.
func (b *batch) enteringAbout(ln *lane, field, node int, t float64) float64 {
	at := func(x float64) float64 {
		d := ln.follow(ln.problem, field, x, t)
		if d.field == Nowhere {
			return d.value
		}
		target := b.fields[d.field]
		v := &target.views[ln.index]
		return d.value + target.sheets[0].now[v.row(min(max(node, v.first), v.last))][ln.index]
	}
	x := ln.x
	if len(ln.problem.Fields[field].Links) == 0 || node+1 == len(x) {
		return at(x[node])
	}
	left, right := at(x[node]-hair(x[node])), at(x[node]+hair(x[node]))
	return left + (right-left)*(x[node+1]-x[node])/support(x, node)
}

// restart sets the field, beyond the level at time t, to the value under a clock
// begun at the given time, if such a clock can run out within the window.
func (b *batch) restart(bd *band, ln *lane, begun, t float64) {
	barrier := &bd.link(ln).Barrier
	start, end := barrier.Window.Bounds(ln.horizon)
	middle, lastChance := (ln.period.Start+ln.period.End)/2, end-barrier.Parisian
	if middle < start || middle > lastChance {
		return
	}
	if ln.step > barrier.Parisian {
		ln.fail(fmt.Errorf("field %d: a time step of %v is longer than the stay of %v", bd.field, ln.step, barrier.Parisian))
		return
	}
	runsOut := min(begun+barrier.Parisian, end)
	sheets, weights := bd.around(ln, runsOut, periodAt(ln.job.Times, min(runsOut+ln.near, ln.before(end))))
	b.takeFrom(bd, ln, sheets, weights, t)
}

// restartOnDate is restart at the date that starts the lane's period, for a clock
// that would be due on a later date.
func (b *batch) restartOnDate(bd *band, ln *lane) {
	barrier, c := &bd.link(ln).Barrier, bd.clock
	_, end := barrier.Window.Bounds(ln.horizon)
	runsOut := ln.period.Start + barrier.Parisian
	period := periodAt(ln.job.Times, ln.before(runsOut))
	if bd.watching(ln) && runsOut <= end+ln.near && math.Abs(ln.job.Times.Period(period).End-runsOut) <= ln.near {
		due := c.ofFirst[period] - 1 - (c.made - len(bd.sheets))
		b.takeFrom(bd, ln, bd.sheets[due:due+1], [4]float64{1}, ln.period.Start)
	}
}

// takeFrom sets the field, beyond the level at time t, to a weighted sum of sheets.
func (b *batch) takeFrom(bd *band, ln *lane, sheets []*sheet, weights [4]float64, t float64) {
	barrier, own, l := &bd.link(ln).Barrier, b.fields[bd.field], ln.index
	from, to, now := &bd.views[l], &own.views[l], own.sheets[0].now
	level := barrier.Level.At(0, ln.inside(ln.period, t))
	first, last := from.first, from.last
	if node, on := nearest(ln.x, level); barrier.Kind == boundary.Up {
		first = max(first, node+int(bit(on || ln.x[node] < level)))
	} else {
		last = min(last, node-int(bit(on || ln.x[node] > level)))
	}
	for node := first; node <= last; node++ {
		value := 0.0
		for i, s := range sheets {
			value += weights[i] * s.now[from.row(node)][l]
		}
		now[to.row(node)][l] = value
	}
}

// around returns up to four sheets of a period about a time of running out, and
// the weights that interpolate between them.
func (bd *band) around(ln *lane, runsOut float64, period int) (sheets []*sheet, weights [4]float64) {
	c, p := bd.clock, ln.job.Times.Period(period)
	first := c.ofFirst[period] - (c.made - len(bd.sheets)) // where the period's sheets begin in bd.sheets
	last := min(first+p.Steps, len(bd.sheets)-1)
	i := max(first, 0)
	for i < last && bd.sheets[i+1].runsOut[ln.index] > runsOut {
		i++
	}
	i = max(min(i-1, last-len(weights)+1), first, 0)
	sheets = bd.sheets[i:min(i+len(weights), last+1)]
	for i, s := range sheets {
		weights[i] = 1
		for k, other := range sheets {
			if k != i {
				weights[i] *= (runsOut - other.runsOut[ln.index]) / (s.runsOut[ln.index] - other.runsOut[ln.index])
			}
		}
	}
	return sheets, weights
}
