package timeline

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// Calendar gathers the times at which anything starts, stops or jumps.
type Calendar struct {
	Line
	times, stays []float64
	waits        bool // some stay is a wait
}

// Add adds times, in any order.
func (c *Calendar) Add(times ...float64) {
	const mergeFrom = 1 << 16 // so that many equal schedules take the room of one
	if len(c.times) > mergeFrom && len(c.times)+len(times) > cap(c.times) {
		c.times = c.Merge(c.times)
	}
	c.times = append(c.times, times...)
}

// AddFunc adds the dates that functions declare.
func (c *Calendar) AddFunc(funcs ...boundary.Func) {
	for i := range funcs {
		if dates, _ := funcs[i].Dates(); len(dates) > 0 {
			c.Add(dates...)
		}
	}
}

// AddObstacle adds the dates of o, which may be nil.
func (c *Calendar) AddObstacle(o *boundary.Obstacle) {
	if o != nil {
		c.AddFunc(o.Value)
		c.Add(o.Dates...)
	}
}

// AddBarrier adds the dates of a barrier, and of what is paid when it fires.
func (c *Calendar) AddBarrier(b *boundary.Barrier, pay boundary.Func) {
	if b.Discrete() {
		c.Add(b.Schedule(c.Horizon)...)
		return
	}
	c.AddFunc(b.Level, b.Intensity, pay)
	if b.Window != (boundary.Window{}) {
		c.Add(b.Window.Start, b.Window.End)
	}
	stay := b.Parisian
	if b.Kind == boundary.Wait {
		stay, c.waits = b.Wait, true
	}
	if b.Elapsed > 0 {
		c.Add(stay - b.Elapsed)
	}
	if stay > 0 && !slices.Contains(c.stays, stay) {
		c.stays = append(c.stays, stay)
	}
}

// Events returns the distinct dates strictly between today and the horizon, ascending.
func (c *Calendar) Events() []float64 {
	c.times = c.Merge(c.times)
	return c.times
}

// Dates returns the Events, and among them the times one Parisian stay or wait before each: a
// clock started then runs out on the date, so the value breaks there too. A wait may
// follow another clock, so with a few stays their sums count as well.
func (c *Calendar) Dates() []float64 {
	dates := c.Events()
	const few = 3
	own := len(dates)
	for _, stay := range c.stays {
		if c.waits && len(c.stays) <= few {
			own = len(dates)
		}
		dates = append(dates, c.Horizon-stay)
		for _, t := range dates[:own] {
			dates = append(dates, t-stay)
		}
	}
	c.times, c.stays = c.Merge(dates), nil
	return c.times
}
