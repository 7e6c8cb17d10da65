package grid

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// MaxCells is the most cells in a mesh, and the most steps in a time mesh.
const MaxCells = 1 << 24

// Focus is a place where a mesh is fine. At a distance d from it, the spacing is
// proportional to √(Width² + d²): the sinh stretching of Tavella and Randall
// (2000). Where there are several foci, the finest spacing holds.
type Focus struct{ At, Width float64 }

// Layout describes a mesh from Lo to Hi.
type Layout struct {
	Lo, Hi float64
	// Points are put exactly on nodes. Those outside the mesh are ignored.
	Points []float64
	// Foci stretch the mesh; without any it is uniform between its points.
	Foci []Focus
	// Log measures distances, spacings and widths in ln x.
	Log bool
	// Cells is the number of cells, which grows if the points need more.
	Cells int
	// Density, if Cells is 0, sets the spacing at a focus to Width/Density; in a
	// mesh without foci it sets the spacing to 1/Density.
	Density float64
}

// Uniform returns a mesh of equal cells.
func Uniform(lo, hi float64, cells int) (Mesh, error) {
	return New(Layout{Lo: lo, Hi: hi, Cells: cells})
}

// New returns the mesh that l describes.
func New(l Layout) (Mesh, error) {
	if err := l.validate(); err != nil {
		return Mesh{}, err
	}
	var fewFoci [4]Focus
	foci := fewFoci[:0]
	for _, f := range l.Foci {
		foci = append(foci, Focus{l.coordinate(f.At), f.Width})
	}
	foci = finest(foci)

	var fewKnots [8]knot
	knots := l.knots(fewKnots[:0], foci)
	m := Mesh{stretches: make([]stretch, len(knots)-1), hi: l.Hi, log: l.Log, factor: 1}
	length := 0.0
	for i := range m.stretches {
		m.stretches[i] = between(knots[i], knots[i+1], foci)
		length += m.stretches[i].length
	}
	cells := float64(l.Cells)
	if l.Cells == 0 {
		cells = math.Ceil(length * l.Density)
	}
	if !(cells <= MaxCells) {
		return Mesh{}, fmt.Errorf("cells: %v is over the limit of %d", cells, MaxCells)
	}
	covered := 0.0
	for i := range m.stretches {
		s := &m.stretches[i]
		covered += s.length
		s.cells = max(1, int(math.Round(cells*covered/length))-m.cells)
		m.cells += s.cells
	}
	return m, nil
}

func (l Layout) validate() error {
	switch {
	case !(l.Lo < l.Hi) || math.IsInf(l.Hi-l.Lo, 0):
		return fmt.Errorf("mesh: the ends must be finite and ascending, not %v and %v", l.Lo, l.Hi)
	case l.Log && l.Lo <= 0:
		return fmt.Errorf("mesh: a logarithmic mesh must start above 0, not at %v", l.Lo)
	case l.Cells < 0 || l.Cells == 0 && !(l.Density > 0):
		return fmt.Errorf("cells: the count or the density must be positive, not %d and %v", l.Cells, l.Density)
	case slices.ContainsFunc(l.Points, math.IsNaN):
		return fmt.Errorf("points: %v has a NaN", l.Points)
	}
	for _, f := range l.Foci {
		if sum := f.At + f.Width; !(f.Width > 0) || sum-sum != 0 || l.Log && f.At <= 0 {
			return fmt.Errorf("foci: a focus needs a place in range and a positive, finite width, not %v and %v", f.At, f.Width)
		}
	}
	return nil
}

func (l Layout) coordinate(x float64) float64 {
	if l.Log {
		return math.Log(x)
	}
	return x
}

// knot is a node at which one stretch ends and the next begins.
type knot struct{ x, coordinate float64 }

// knots appends the ends, the points, and the places where one focus takes over
// from another, in ascending order.
func (l Layout) knots(knots []knot, foci []Focus) []knot {
	lo, hi := knot{l.Lo, l.coordinate(l.Lo)}, knot{l.Hi, l.coordinate(l.Hi)}
	knots = append(knots, lo, hi)
	for _, x := range l.Points {
		if x > l.Lo && x < l.Hi {
			knots = append(knots, knot{x, l.coordinate(x)})
		}
	}
	for i := 1; i < len(foci); i++ {
		c := handover(foci[i-1], foci[i])
		room := foci[i].spacing(c) / 4 // a knot nearer than this will serve
		if c <= lo.coordinate || c >= hi.coordinate ||
			slices.ContainsFunc(knots, func(k knot) bool { return math.Abs(k.coordinate-c) < room }) {
			continue
		}
		k := knot{c, c}
		if l.Log {
			k.x = math.Exp(c)
		}
		knots = append(knots, k)
	}
	slices.SortFunc(knots, func(a, b knot) int { return cmp.Compare(a.x, b.x) })
	return slices.Compact(knots)
}

func (f Focus) spacing(at float64) float64 {
	return math.Sqrt(f.Width*f.Width + (at-f.At)*(at-f.At))
}

// handover returns the place at which two foci give the same spacing.
func handover(a, b Focus) float64 {
	return (a.At+b.At)/2 + (b.Width*b.Width-a.Width*a.Width)/(2*(b.At-a.At))
}

// finest sorts the foci and keeps those that give the finest spacing somewhere.
func finest(foci []Focus) []Focus {
	slices.SortFunc(foci, func(a, b Focus) int { return cmp.Or(cmp.Compare(a.At, b.At), cmp.Compare(a.Width, b.Width)) })
	n := 0
	for _, f := range foci {
		if n > 0 && foci[n-1].At == f.At {
			continue
		}
		for n > 1 && handover(foci[n-1], f) <= handover(foci[n-2], foci[n-1]) {
			n--
		}
		foci[n] = f
		n++
	}
	return foci[:n]
}

// between returns the stretch from a to b, shaped by the focus finest there.
func between(a, b knot, foci []Focus) stretch {
	if len(foci) == 0 {
		return stretch{first: a.x, from: a.coordinate, length: b.coordinate - a.coordinate}
	}
	middle := (a.coordinate + b.coordinate) / 2
	f := slices.MinFunc(foci, func(p, q Focus) int { return cmp.Compare(p.spacing(middle), q.spacing(middle)) })
	from, to := math.Asinh((a.coordinate-f.At)/f.Width), math.Asinh((b.coordinate-f.At)/f.Width)
	return stretch{first: a.x, focus: f, from: from, length: to - from}
}
