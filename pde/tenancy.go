package pde

import (
	"cmp"
	"slices"
)

// livesAt reports whether a field is needed at a time between dates.
func (f *Field) livesAt(t, horizon float64) bool {
	start, end := f.Life.Bounds(horizon)
	return t >= start && t <= end
}

// tenancies divides a network's fields into groups that take turns in the same layers, so that a field with
// an axis costs memory only while it is needed. Those of a group are alike, and have lives that do not overlap.
func (tk *task) tenancies(depths []int) (groups [][]int) {
	type likeness struct{ depth, kind, upwind int }
	fields := tk.problem.Fields
	var sharing []int
	for i := range fields {
		if axes := tk.net.axes[i]; len(axes) > 0 && !slices.ContainsFunc(axes, func(a Axis) bool { return a == nil }) {
			sharing = append(sharing, i)
		} else {
			groups = append(groups, []int{i})
		}
	}
	slices.SortStableFunc(sharing, func(a, b int) int { return cmp.Compare(fields[a].Life.Start, fields[b].Life.Start) })
	alike := map[likeness][]int{} // the groups of each
	for _, i := range sharing {
		terms := layerTerms{index: i, variable: tk.problem.Variable}
		tk.bind(&terms)
		key := likeness{depths[i], int(terms.kind()), fields[i].Upwind}
		k := slices.IndexFunc(alike[key], func(group int) bool {
			_, end := fields[groups[group][len(groups[group])-1]].Life.Bounds(tk.Horizon)
			return end <= fields[i].Life.Start
		})
		if k < 0 || slices.ContainsFunc(fields[i].Links, func(l Link) bool { return hasClock(&l.Barrier) }) {
			alike[key], groups = append(alike[key], len(groups)), append(groups, []int{i})
		} else {
			groups[alike[key][k]] = append(groups[alike[key][k]], i)
		}
	}
	return groups
}

// byPeriod returns the field of a group whose turn it is in each period, or nil if the group has only one.
func (tk *task) byPeriod(group []int) (tenants []int) {
	for period := 0; len(group) > 1 && period < tk.job.Times.Periods(); period++ {
		p := tk.job.Times.Period(period)
		turn := slices.IndexFunc(group, func(i int) bool { return tk.problem.Fields[i].livesAt((p.Start+p.End)/2, tk.Horizon) })
		tenants = append(tenants, group[max(turn, 0)])
	}
	return tenants
}
