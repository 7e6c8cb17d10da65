package simulation

import "math"

// replicates is the number of independent digital shifts of the quasi-random points. Blocks of pairs take
// turns among them, and the spread of their means gives the error.
const replicates = 32

// mostSegments is the number of stretches of the life over which each factor's move is quasi-random.
const mostSegments = dimensions / 2

// skeleton is a Brownian bridge over a few nodes of the time grid. Its first variates decide the
// broad shape of a path, and with that most of its value, so those are the ones to spread evenly.
type skeleton struct {
	nodes []int // ascending, from today to expiry
	// order has the places among the nodes in the order in which they are drawn, each between two that have been.
	order []bisection
}

// bisection gives a Brownian motion at a place from its values at two others and a standard normal.
type bisection struct {
	place, left, right int
	share, deviation   float64
}

func newSkeleton(grid timeline) (s skeleton) {
	last := len(grid) - 1
	segments := min(last, mostSegments)
	for i := range segments + 1 {
		s.nodes = append(s.nodes, i*last/segments)
	}
	s.order = []bisection{{place: segments, deviation: math.Sqrt(grid[last].t)}}
	for spans := [][2]int{{0, segments}}; len(spans) > 0; spans = spans[1:] {
		if left, right := spans[0][0], spans[0][1]; right-left > 1 {
			middle := (left + right) / 2
			a, b, c := grid[s.nodes[left]].t, grid[s.nodes[middle]].t, grid[s.nodes[right]].t
			s.order = append(s.order, bisection{middle, left, right, (b - a) / (c - a), math.Sqrt((b - a) * (c - b) / (c - a))})
			spans = append(spans, [2]int{left, middle}, [2]int{middle, right})
		}
	}
	return s
}

// drawSkeleton finds each factor's Brownian motion at the skeleton's nodes, for the pair of this number.
func (w *walker) drawSkeleton(seed, pair uint64) {
	block := pair / pairsPerBlock
	point, shifts := block/replicates*pairsPerBlock+pair%pairsPerBlock, mix(mix(seed)^mix(block%replicates))
	for i, b := range w.skeleton.order {
		for factor := range w.factors {
			d := i*w.factors + factor
			u := sobol(point, d) ^ mix(shifts+uint64(d))
			z, motion := math.Sqrt2*math.Erfinv((float64(u>>12)+0.5)*0x1p-51-1), &w.motions[factor]
			motion[b.place] = motion[b.left] + b.share*(motion[b.right]-motion[b.left]) + b.deviation*z
		}
	}
	w.normals, w.segment = w.normals[:0], 0
}

// drawSegment appends the normals of the steps up to the skeleton's next node. They are drawn
// independently, and then moved together so as to arrive there.
func (w *walker) drawSegment() {
	steps := w.fine[w.skeleton.nodes[w.segment] : w.skeleton.nodes[w.segment+1]+1]
	first, length := len(w.normals), steps[len(steps)-1].t-steps[0].t
	for range (len(steps) - 1) * w.factors {
		w.normals = append(w.normals, w.stepDraws.NormFloat64())
	}
	for factor := range w.factors {
		z, short := w.normals[first+factor:], w.motions[factor][w.segment+1]-w.motions[factor][w.segment]
		for i := range steps[1:] {
			short -= steps[i+1].root * z[i*w.factors]
		}
		for i := range steps[1:] {
			z[i*w.factors] += steps[i+1].root * short / length
		}
	}
	w.segment++
}
