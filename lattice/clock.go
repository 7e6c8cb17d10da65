package lattice

import (
	"math"
	"slices"
	"sort"
)

// clock prices a Parisian link. Beyond the level the value depends on the
// deadline at which the stay would be long enough. For each deadline that is an
// ordinary problem, which ends in the link's value and has the value with no
// clock running on the level. The clock keeps a sheet for a few deadlines and
// interpolates between them for a stay that begins now.
type clock struct {
	*link
	y      float64  // of the level
	sheets []*sheet // by descending deadline
	// fresh and blend are the sheets and weights of a stay that begins now.
	fresh []*sheet
	blend [4]float64
}

// slot numbers the dates and the stages between them, in order of time.
type slot int

func onDate(date int) slot   { return slot(2 * date) }
func inStage(stage int) slot { return slot(2*stage + 1) }

func (s *state) clockOf(k *link) *clock {
	for _, c := range s.clocks {
		if c.link == k {
			return c
		}
	}
	return nil
}

// aim sets the blend for a stay that begins at t, and forgets the sheets that
// will not be needed again. Values may jump as a deadline passes a date, so all
// sheets come from the stage, or the date, in which a stay begun at near would end.
func (r *run) aim(c *clock, t, near float64) {
	ends, hair := near+c.Barrier.Parisian, tie*r.Horizon
	next := sort.SearchFloat64s(r.dates, ends-hair)
	at := inStage(next - 1)
	if near == t && next < len(r.dates) && r.dates[next] <= ends+hair {
		at = onDate(next)
	}
	at = max(min(at, inStage(c.end)), c.sheets[len(c.sheets)-1].slot)
	deadline, from := t+c.Barrier.Parisian, 0
	for c.sheets[from].slot > at {
		from++
	}
	to := from + 1
	for to < len(c.sheets) && c.sheets[to].slot == c.sheets[from].slot {
		to++
	}
	for to-from > 4 && c.sheets[from+2].deadline > deadline {
		from++
	}
	for _, old := range c.sheets[:from] {
		r.recycle(old.v, old.next)
	}
	c.sheets = slices.Delete(c.sheets, 0, from)
	c.fresh = c.sheets[:min(4, to-from)]
	p := cubic{n: len(c.fresh)}
	for j, sheet := range c.fresh {
		p.at[j] = sheet.deadline
	}
	for j := range c.fresh {
		c.blend[j] = p.basis(j, deadline)
	}
}

// matchSlopes returns the value on the wall of a clock: the one that gives the
// same slope on both sides, since crossing the level pays nothing.
func (s *state) matchSlopes(m *mesh, at int) float64 {
	y := s.walls[at].y
	var own, rest float64 // the jump in slope is own·value + rest
	for _, side := range [...]struct {
		region int
		sign   float64
	}{{at - 1, -1}, {at, 1}} {
		sheets, blend := []*sheet{s.main}, []float64{1}
		if running := s.regions[side.region].clock; running != nil {
			sheets, blend = running.fresh, running.blend[:]
		}
		for i, sheet := range sheets {
			w := s.row(m, side.region, sheet.v)
			a, b := w.slopeAt(y, side.sign > 0)
			own, rest = own+side.sign*blend[i]*a, rest+side.sign*blend[i]*b
		}
	}
	return -rest / own
}

// slopeAt returns the slope at the wall that lies at y, the low one or the high
// one, as own·value + rest.
func (w *row) slopeAt(y float64, low bool) (own, rest float64) {
	c, self := w.around(w.first-1), 0
	if !low {
		c = w.around(w.last)
		self = c.n - 1
	}
	for j := range c.n {
		if j == self {
			continue
		}
		weight := 1 / (c.at[j] - y)
		for k := range c.n {
			if k != j && k != self {
				weight *= (y - c.at[k]) / (c.at[j] - c.at[k])
			}
		}
		own, rest = own-weight, rest+weight*c.value[j]
	}
	return own, rest
}

// wind gives each clock a sheet that runs out now, if one is due after done of
// the stage's steps, which are dt long.
func (r *run) wind(done, steps int, dt float64) {
	f := r.now
	for i := range f.states {
		s := &f.states[i]
		for _, c := range s.clocks {
			// Cubic interpolation keeps pace with the tree if sheets go as steps^⅓.
			perStay := c.Barrier.Parisian / dt
			every := max(1, min(int(perStay/(4+1.5*math.Cbrt(perStay))), steps/3))
			if done < steps && (done%every != 0 || 2*(steps-done) < every) {
				continue
			}
			r.addSheet(s, c, func(p point) float64 { return r.bound(s.layer, r.leave(f, s.layer, c.link, p), p.x, f.t) })
		}
	}
}

// addSheet gives a clock a sheet that runs out now with the given values, unless
// no stay can end so early.
func (r *run) addSheet(s *state, c *clock, value func(point) float64) {
	f := r.now
	if f.t < r.dates[c.start]+c.Barrier.Parisian/4 {
		return
	}
	sheet := r.newSheet()
	sheet.deadline, sheet.slot = f.t, inStage(f.stage)
	r.breaks = r.breaks[:0]
	r.fill(s, c, sheet, value, nil)
	c.sheets = append(c.sheets, sheet)
}
