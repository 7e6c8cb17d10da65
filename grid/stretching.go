package grid

import (
	"cmp"
	"math"
	"slices"
)

// stretching maps a uniform variable z to a mesh's coordinate. Its slope at each place is the spacing of the
// finest focus there. With no pieces it is the identity.
type stretching []piece

// piece is where one focus is the finest: the coordinate is At + Width·sinh(z − centre).
type piece struct {
	Focus
	centre    float64
	end, endZ float64 // where the next piece takes over
}

// newStretching returns the stretching about some foci, which it may reorder.
func newStretching(foci []Focus) stretching {
	foci = finest(foci)
	s := make(stretching, len(foci))
	for i, f := range foci {
		s[i] = piece{Focus: f, end: math.Inf(1), endZ: math.Inf(1)}
		if i > 0 {
			last := &s[i-1]
			last.end = handover(last.Focus, f)
			last.endZ = last.z(last.end)
			s[i].centre = last.endZ - s[i].z(last.end)
		}
	}
	return s
}

func (p *piece) z(coordinate float64) float64 {
	return p.centre + math.Asinh((coordinate-p.At)/p.Width)
}

// z is the inverse of the stretching.
func (s stretching) z(coordinate float64) float64 {
	for i := range s {
		if coordinate <= s[i].end {
			return s[i].z(coordinate)
		}
	}
	return coordinate
}

// fill writes the coordinates of z = from, from + dz, and so on.
func (s stretching) fill(nodes []float64, from, dz float64) {
	if len(s) == 0 {
		for j := range nodes {
			nodes[j] = from + float64(j)*dz
		}
		return
	}
	// sinh z by two running products, begun afresh before rounding adds up.
	const longestRun = 256
	up := math.Exp(dz)
	down := 1 / up
	for j := 0; j < len(nodes); {
		z := from + float64(j)*dz
		for z > s[0].endZ {
			s = s[1:]
		}
		run := min(len(nodes)-j, 1+int(min((s[0].endZ-z)/dz, longestRun)))
		at, e := s[0].At, math.Exp(z-s[0].centre)
		rising, falling := s[0].Width/2*e, s[0].Width/2/e
		for i := range nodes[j : j+run] {
			nodes[j+i] = at + (rising - falling)
			rising, falling = rising*up, falling*down
		}
		j += run
	}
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
