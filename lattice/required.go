package lattice

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/breaks"
)

// requiredNode is a value of x that should be a node.
type requiredNode struct {
	x float64
	// corner is set if an obstacle or the volatility breaks here, so that values
	// may keep a kink.
	corner bool
}

// chooseRequired lists the corners, then the fixed continuous levels, nearest first,
// and failing those one point that keeps the mesh still as X changes.
func chooseRequired(m *moments) (nodes []requiredNode) {
	g := m.g
	if m.drifting || m.noiseless {
		return []requiredNode{{x: g.x0}}
	}
	lo, hi := m.domain(g.periods(), g.deviations(1)+0.5)
	add := func(corner bool, xs ...float64) {
		for _, x := range xs {
			i := slices.IndexFunc(nodes, func(n requiredNode) bool { return math.Abs(n.x-x) < 10*breaks.SamePlace*x })
			if y := g.log(x); i < 0 && y > lo && y < hi {
				nodes = append(nodes, requiredNode{x, corner})
			} else if i >= 0 && corner {
				nodes[i].corner = true
			}
		}
	}
	for k := range g.links {
		if level, fixed := k.level.AsConstant(); fixed && k.continuous {
			add(false, level)
		}
	}
	for _, l := range g.layers {
		// A value cannot rest on the convex kink of a ramp.
		if _, _, ramp := l.lower.AsRamp(); l.floored && !ramp {
			add(true, l.lower.breaks...)
		}
		if l.capped {
			add(true, l.upper.breaks...)
		}
		add(true, l.meetings...)
	}
	add(true, g.vol.breaks...)
	slices.SortStableFunc(nodes, func(a, b requiredNode) int {
		switch {
		case a.corner == b.corner:
			return cmp.Compare(math.Abs(g.log(a.x)), math.Abs(g.log(b.x)))
		case a.corner:
			return -1
		}
		return 1
	})
	if len(nodes) == 0 {
		add(false, g.layers[0].terminal.breaks...)
		return append(nodes, requiredNode{x: g.x0})[:1]
	}
	return nodes
}
