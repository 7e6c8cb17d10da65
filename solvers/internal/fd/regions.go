package fd

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/products"
)

// Region is where a party uses a right or takes a choice.
type Region struct {
	// State is an origin.
	State int
	By    products.Party
	// Trigger is an origin, or −1 for the holder's exercise or the issuer's cap.
	Trigger int
	Curve   boundary.Curve
}

// Regions returns those of each state of the contract. Where it has several copies, each time takes
// the first that the contract can then be in, and that has the right.
func (g *Guide) Regions() (all []Region) {
	add := func(r Region, c boundary.Contact) {
		i := slices.IndexFunc(all, func(o Region) bool { return o.State == r.State && o.By == r.By && o.Trigger == r.Trigger })
		if i < 0 {
			i, all = len(all), append(all, r)
		}
		all[i].Curve = append(all[i].Curve, c)
	}
	const mostTimes = 300
	for i, t := range g.times {
		eve := i+1 < len(g.times) && g.times[i+1] == t
		if _, date := g.model.Find(g.model.Dates, t); eve || !date && i%(1+len(g.times)/mostTimes) != 0 && i+1 < len(g.times) {
			continue
		}
		seen, occupied := map[[3]int]bool{}, map[int]bool{}
		first := func(r Region) bool {
			key := [3]int{r.State, int(r.By), r.Trigger}
			defer func() { seen[key] = true }()
			return !seen[key]
		}
		for state, s := range slices.Backward(g.model.States) {
			own := g.slices[i].table(state)
			if own == nil {
				continue
			}
			occupied[s.Origin] = true
			p := Place{State: state, T: t, Amount: g.typical(own.axis), Moment: OnDate}
			if r := (Region{State: s.Origin, By: products.Holder, Trigger: -1}); own.exercise != nil && first(r) {
				add(r, *own.exercise)
			}
			if r := (Region{State: s.Origin, By: products.Issuer, Trigger: -1}); holds(g.model, s.Cap, t) && t < g.model.Horizon && first(r) {
				add(r, g.scan(p, g.capped))
			}
			for place := range s.Triggers {
				trigger := &s.Triggers[place]
				_, watched := g.model.Watches(&trigger.Barrier, t)
				watched = watched && (trigger.Barrier.Discrete() || t < g.model.Horizon)
				if r := (Region{State: s.Origin, By: trigger.By, Trigger: trigger.Origin}); watched && r.By != products.Automatic && first(r) {
					add(r, g.scan(p, func(p Place) bool { return g.chosen(p, place) }))
				}
			}
		}
		interrupt(all, occupied, t)
	}
	return all
}

// interrupt ends the regions of the states that cannot be occupied at a time, so that none spans the gap.
func interrupt(all []Region, occupied map[int]bool, t float64) {
	for i := range all {
		if r := &all[i]; !occupied[r.State] && len(r.Curve[len(r.Curve)-1].Regions) > 0 {
			r.Curve = append(r.Curve, boundary.Contact{T: t})
		}
	}
}

func holds(m *model.Model, o *boundary.Obstacle, t float64) bool {
	_, ok := m.Holds(o, t)
	return ok
}

// typical returns today's real amount, if an axis reaches it, or else the middle of the axis.
func (g *Guide) typical(axis []float64) float64 {
	if len(axis) == 0 {
		return 0
	}
	if today := g.model.Variables[0].Value; today >= axis[0] && today <= axis[len(axis)-1] {
		return today
	}
	return axis[len(axis)/2]
}

// tie is the share of a contract's size within which a guide's value lies on an obstacle.
const tie = 1e-7

func (g *Guide) capped(p Place) bool {
	s := &g.model.States[p.State]
	left := slices.ContainsFunc(s.Triggers, func(t model.Trigger) bool { return immediate(&t) && g.fires(&t, p) })
	return !left && g.Held(p).Value >= at(&s.Cap.Value, p)-tie*g.model.Size
}

func (g *Guide) chosen(p Place, place int) bool {
	t := &g.model.States[p.State].Triggers[place]
	if !g.fires(t, p) {
		return false
	}
	taken, slack := g.take(p, place), tie*g.model.Size
	if !t.Barrier.Discrete() {
		slack += g.Error + 1e-5*math.Abs(taken) // for interpolation along the axis
	}
	gain := taken - g.walk(p, place+1)
	if t.By == products.Issuer {
		gain = -gain
	}
	return gain > slack || gain > -slack && !t.Stay && math.Abs(taken) > 100*slack
}

// scan returns the spots of the span at which a condition holds.
func (g *Guide) scan(p Place, inside func(Place) bool) boundary.Contact {
	const cells, halvings = 128, 10
	at := func(share float64) bool {
		p.Spot = g.span.Lo * math.Pow(g.span.Hi/g.span.Lo, share)
		return inside(p)
	}
	c, within := boundary.Contact{T: p.T}, at(0)
	if within {
		c.Regions = append(c.Regions, boundary.Interval{Lo: math.Inf(-1), Hi: math.Inf(1)})
	}
	for j := range cells {
		lo, hi := float64(j)/cells, float64(j+1)/cells
		if at(hi) == within {
			continue
		}
		for range halvings {
			if middle := (lo + hi) / 2; at(middle) == within {
				lo = middle
			} else {
				hi = middle
			}
		}
		if within = !within; within {
			c.Regions = append(c.Regions, boundary.Interval{Lo: p.Spot, Hi: math.Inf(1)})
		} else {
			c.Regions[len(c.Regions)-1].Hi = p.Spot
		}
	}
	return c
}
