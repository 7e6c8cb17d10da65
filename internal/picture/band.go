package picture

import "slices"

// band returns a polygon for each unbroken part of a series, that reaches its error above and below each point.
func (s Series) band() (polygons [][]Point) {
	var above, below []Point
	flush := func() {
		if slices.Reverse(below); len(above) > 1 {
			polygons = append(polygons, append(above, below...))
		}
		above, below = nil, nil
	}
	for i, err := range s.Errors {
		if p := s.Points[i]; finite(p.X + p.Y + err) {
			above, below = append(above, Point{p.X, p.Y + err}), append(below, Point{p.X, p.Y - err})
		} else {
			flush()
		}
	}
	flush()
	return polygons
}
