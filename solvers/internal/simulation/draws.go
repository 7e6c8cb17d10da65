package simulation

import (
	"math"
	"math/rand/v2"

	"github.com/tripline-quant/tripline/internal/numeric/random"
	"github.com/tripline-quant/tripline/solvers/internal/process"
)

// replicates is the number of independent digital shifts of the Sobol points. Blocks of pairs take
// turns among them, and the spread of their means gives the standard error.
const replicates = 32

// mostSegments is the number of parts of the life over which each factor's increment is quasi-random.
const mostSegments = 16

// construction is the Brownian bridge construction on a few nodes of the fine grid. Its first variates decide the
// broad shape of a path, and so most of its value. They are the ones that come from Sobol's sequence.
type construction struct {
	grid    []node
	factors int
	nodes   []int // ascending, from today to expiry
	order   []bisection
}

// bisection gives a Brownian motion at one of the nodes from its values at two others and a standard normal.
type bisection struct {
	place, left, right int
	share, deviation   float64
}

func newConstruction(grid []node, factors int) construction {
	last := len(grid) - 1
	segments := min(last, mostSegments)
	c := construction{grid: grid, factors: factors, order: []bisection{{place: segments, deviation: math.Sqrt(grid[last].t)}}}
	for i := range segments + 1 {
		c.nodes = append(c.nodes, i*last/segments)
	}
	for spans := [][2]int{{0, segments}}; len(spans) > 0; spans = spans[1:] {
		if left, right := spans[0][0], spans[0][1]; right-left > 1 {
			middle := (left + right) / 2
			t0, t, t1 := grid[c.nodes[left]].t, grid[c.nodes[middle]].t, grid[c.nodes[right]].t
			c.order = append(c.order, bisection{middle, left, right, (t - t0) / (t1 - t0), math.Sqrt((t - t0) * (t1 - t) / (t1 - t0))})
			spans = append(spans, [2]int{left, middle}, [2]int{middle, right})
		}
	}
	return c
}

// draws holds the random numbers of an antithetic pair. They depend only on the seed and the pair's number.
type draws struct {
	construction
	// Steps, bridges and random triggers have separate streams, so that every walk of a pair takes the same steps,
	// on either grid and in a bumped market. The triggers' stream starts afresh on each walk.
	stepSource, bridgeSource, triggerSource, triggerStart rand.PCG
	steps                                                 *rand.Rand
	// motions has each factor's Brownian motion at the construction's nodes.
	motions [2][mostSegments + 1]float64
	// normals has a variate for each fine step and factor, in the segments that have been drawn so far.
	normals  []float64
	segments int
	jumps    []process.Jump
	phase    float64 // a uniform variate, which places the times at which coupons are sampled

	// The present walk multiplies each normal by sign, and takes stride fine steps at a time.
	sign   float64
	stride int
}

// reseed begins the pair of a given number.
func (d *draws) reseed(seed, pair uint64, p *process.Process) {
	d.stepSource.Seed(random.Mix(random.Mix(seed)+pair), random.Mix(random.Mix(pair)+seed))
	d.bridgeSource.Seed(random.Mix(d.stepSource.Uint64()), random.Mix(d.stepSource.Uint64()))
	d.triggerStart.Seed(random.Mix(random.Mix(seed)-pair), random.Mix(random.Mix(pair)-seed))
	d.phase, d.normals, d.segments = d.steps.Float64(), d.normals[:0], 0
	d.jumps = p.AppendJumps(d.jumps[:0], d.steps)

	block := pair / pairsPerBlock
	point, shifts := block/replicates*pairsPerBlock+pair%pairsPerBlock, random.Mix(random.Mix(seed)^random.Mix(block%replicates))
	for i, b := range d.order {
		for factor := range d.factors {
			dimension := i*d.factors + factor
			u := random.Sobol(point, dimension) ^ random.Mix(shifts+uint64(dimension))
			z, motion := math.Sqrt2*math.Erfinv((float64(u>>12)+0.5)*0x1p-51-1), &d.motions[factor]
			motion[b.place] = motion[b.left] + b.share*(motion[b.right]-motion[b.left]) + b.deviation*z
		}
	}
}

// normal returns the standard normal that drives a factor in the step that ends at node k of the present walk.
func (d *draws) normal(k, factor int) float64 {
	for len(d.normals) < k*d.stride*d.factors {
		d.drawSegment()
	}
	if d.stride == 1 {
		return d.sign * d.normals[(k-1)*d.factors+factor]
	}
	sum := 0.0
	for i := (k - 1) * coarsening; i < k*coarsening; i++ {
		sum += d.normals[i*d.factors+factor]
	}
	return d.sign * sum / math.Sqrt(coarsening)
}

// drawSegment appends the normals of the steps up to the construction's next node. They are drawn
// independently, and then conditioned on the Brownian motion's value at that node.
func (d *draws) drawSegment() {
	steps := d.grid[d.nodes[d.segments] : d.nodes[d.segments+1]+1]
	first, length := len(d.normals), steps[len(steps)-1].t-steps[0].t
	for range (len(steps) - 1) * d.factors {
		d.normals = append(d.normals, d.steps.NormFloat64())
	}
	for factor := range d.factors {
		z, shortfall := d.normals[first+factor:], d.motions[factor][d.segments+1]-d.motions[factor][d.segments]
		for i := range steps[1:] {
			shortfall -= steps[i+1].root * z[i*d.factors]
		}
		for i := range steps[1:] {
			z[i*d.factors] += steps[i+1].root * shortfall / length
		}
	}
	d.segments++
}
