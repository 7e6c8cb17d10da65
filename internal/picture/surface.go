package picture

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Surface is a 3-D plot of heights over a grid, seen from above the side where Y is least.
type Surface struct {
	Heading
	X, Y, Z Axis
	// Heights[i][j] is at Ys[i] and Xs[j], which ascend.
	Xs, Ys  []float64
	Heights [][]float64
}

func (s Surface) size() vg.Point { return vg.Point{X: pageWidth, Y: 400 + s.height()} }

// view is an oblique projection of the unit cube: the images of its origin and of its three edges.
type view struct{ origin, x, y, z vg.Point }

func (v view) at(x, y, z float64) vg.Point {
	return v.origin.Add(v.x.Scale(vg.Length(x))).Add(v.y.Scale(vg.Length(y))).Add(v.z.Scale(vg.Length(z)))
}

func (s Surface) draw(c draw.Canvas) error {
	x, _ := s.X.fitted(s.Xs, 0)
	y, _ := s.Y.fitted(s.Ys, 0)
	z, placed := s.Z.fitted(slices.Concat(s.Heights...), 0)
	if !placed || len(s.Xs) < 2 || len(s.Ys) < 2 {
		return ErrEmpty
	}
	c = s.write(c)
	v := view{origin: c.Min.Add(vg.Point{X: 62, Y: 72}), x: vg.Point{X: 325, Y: -34}, y: vg.Point{X: 140, Y: 112}, z: vg.Point{Y: 185}}
	// A slope that falls towards the viewer hides nothing, so the high end of X goes left.
	if front := s.Heights[0]; front[len(front)-1] > front[0] {
		v.origin, v.x, v.y = c.Min.Add(vg.Point{X: 190, Y: 38}), vg.Point{X: 325, Y: 34}, vg.Point{X: -140, Y: 112}
	}
	s.frame(c, v, x, y, z)
	for i := len(s.Ys) - 2; i >= 0; i-- {
		for k := range len(s.Xs) - 1 {
			j := k
			if v.mirrored() {
				j = len(s.Xs) - 2 - k
			}
			var corners []vg.Point
			mean := 0.0
			for _, n := range [...][2]int{{i, j}, {i, j + 1}, {i + 1, j + 1}, {i + 1, j}} {
				height := z.place(s.Heights[n[0]][n[1]])
				corners, mean = append(corners, v.at(x.place(s.Xs[n[1]]), y.place(s.Ys[n[0]]), height)), mean+height/4
			}
			if !slices.ContainsFunc(corners, func(p vg.Point) bool { return !c.Contains(p) }) {
				c.FillPolygon(viridis(mean, 1), corners)
				c.StrokeLines(draw.LineStyle{Color: viridis(mean, 0.7), Width: 0.4}, append(corners, corners[0]))
			}
		}
	}
	return nil
}

// mirrored reports whether Y runs back and to the left.
func (v view) mirrored() bool { return v.y.X < 0 }

// frame draws the grid lines of the floor and the two back planes, and the three axes.
func (s Surface) frame(c draw.Canvas, v view, x, y, z scale) {
	grid, edge := draw.LineStyle{Color: faint, Width: 0.6}, draw.LineStyle{Color: grey, Width: 0.5}
	figures, words := textStyle(9.5, ink), textStyle(10.5, ink)
	figures.XAlign, words.XAlign = draw.XCenter, draw.XCenter
	near, far, outward := 1.0, 0.0, vg.Length(1) // the ends of X, and the direction from near to the page's edge
	if v.mirrored() {
		near, far, outward = 0, 1, -1
	}
	beside := func(at vg.Point, side vg.Length, label string) vg.Length {
		c.FillText(figures, at.Add(vg.Point{X: side * (7 + figures.Width(label)/2)}), label)
		return figures.Width(label)
	}
	for _, t := range x.ticks(6) {
		c.StrokeLines(grid, []vg.Point{v.at(t.Value, 0, 0), v.at(t.Value, 1, 0), v.at(t.Value, 1, 1)})
		c.FillText(figures, v.at(t.Value, 0, 0).Add(vg.Point{X: -4 * outward, Y: -11}), t.Label)
	}
	for _, t := range y.ticks(5) {
		c.StrokeLines(grid, []vg.Point{v.at(near, t.Value, 0), v.at(far, t.Value, 0), v.at(far, t.Value, 1)})
		beside(v.at(near, t.Value, 0).Add(vg.Point{Y: -2}), outward, t.Label)
	}
	var widest vg.Length
	for _, t := range z.ticks(6) {
		c.StrokeLines(grid, []vg.Point{v.at(far, 0, t.Value), v.at(far, 1, t.Value), v.at(near, 1, t.Value)})
		widest = max(widest, beside(v.at(far, 0, t.Value).Add(vg.Point{Y: 2}), -outward, t.Label))
	}
	c.StrokeLines(edge, []vg.Point{v.at(far, 0, 1), v.at(far, 0, 0), v.at(near, 0, 0), v.at(near, 1, 0)})
	along := func(direction, at vg.Point, label string) {
		words.Rotation = math.Atan(float64(direction.Y / direction.X))
		c.FillText(words, at, shortened(words, label, 180))
	}
	along(v.x, v.at(0.5, 0, 0).Add(vg.Point{X: -8 * outward, Y: -29}), s.X.Label)
	along(v.y, v.at(near, 0.5, 0).Add(vg.Point{X: 36 * outward, Y: -17}), s.Y.Label)
	along(v.z, v.at(far, 0, 0.5).Add(vg.Point{X: -outward * min(widest+20, 58)}), s.Z.Label)
}

// viridis returns the colour at a position from 0 to 1 in Smith and van der Walt's colour map, multiplied by light. The
// map grows steadily lighter, for colour-blind readers too.
func viridis(at, light float64) color.Color {
	stops := [...][3]float64{{72, 40, 120}, {59, 82, 139}, {33, 145, 140}, {94, 201, 98}, {253, 231, 37}}
	at = min(max(at, 0), 1) * float64(len(stops)-1)
	i := min(int(at), len(stops)-2)
	mix := func(k int) uint8 { return uint8(light * (stops[i][k] + (at-float64(i))*(stops[i+1][k]-stops[i][k]))) }
	return color.NRGBA{mix(0), mix(1), mix(2), 0xff}
}
