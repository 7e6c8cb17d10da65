package process

import (
	"math"

	"github.com/tripline-quant/tripline/grid"
)

// Leverage is a leverage function at one time. It is linear between its ascending log spots, and constant beyond them.
type Leverage struct{ LogSpots, Values []float64 }

// At returns its value at a log spot.
func (l *Leverage) At(x float64) float64 {
	j := grid.Locate(l.LogSpots, x)
	share := min(max((x-l.LogSpots[j])/(l.LogSpots[j+1]-l.LogSpots[j]), 0), 1)
	return l.Values[j] + share*(l.Values[j+1]-l.Values[j])
}

// PathScheme implements [PathFactor]. The factor is the variance.
func (l lsv) PathScheme(expiry float64) (PathScheme, error) {
	// The leverage function changes as fast as the variance moves by its own size, and the longer steps must resolve that too.
	const stepsPerMove, fewest, most = 8, 64, 1024
	h := &l.variance
	steps := min(max(stepsPerMove*expiry*h.Xi*h.Xi/max(h.V0, h.Theta), fewest), most)
	return PathScheme{Advance: l.advance, Local: l.coefficients, Initial: h.V0, Leveraged: true, Steps: steps}, nil
}

func (l *lsv) coefficients(s Step) Coefficients {
	c := l.variance.coefficients(s)
	c.Vol *= s.Leverage.At(s.LogSpot)
	return c
}

// advance takes a step of Heston's model, which gives the next variance, N = ∫√v dW and I = ∫v dt. With the leverage
// function near the spot written as L + a·z + b·z², and μ the drift of the log spot over the step, the Itô-Taylor expansion is
//
//	∫L√v dW ≈ (L + aμ/2 + bL²·E[I]/2)·N + aL(N² − I)/2.
//
// Holding L through the step would leave out all but the first term, and a bias of several percent if L is steep. The
// parabola spans the spot's likely moves. So every term stays bounded, and keeps the mean 0, even if L is not smooth.
func (l *lsv) advance(s Step) Move {
	const narrowest = 1e-6 // in the log spot
	x, growth, v := s.LogSpot, s.Growth*s.Length, s.Factor
	s.LogSpot, s.Growth = 0, 0
	move := l.variance.quadraticExponential(s)
	integral, expected := move.VarianceRate*s.Length, (v+move.Factor-move.Innovation)/2*s.Length
	noise := move.LogSpot + integral/2

	here := s.Leverage.At(x)
	width := max(here*math.Sqrt(3*expected), narrowest) // the nodes of the three-point Gauss-Hermite rule
	below, above := s.Leverage.At(x-width), s.Leverage.At(x+width)
	a, b := (above-below)/(2*width), (above-2*here+below)/(2*width*width)
	drift := growth - here*here*expected/2
	diffusion := (here+a*drift/2+b*here*here*expected/2)*noise + a*here*(noise*noise-integral)/2

	there := s.Leverage.At(x + drift + diffusion)
	rate := (here*here*v + there*there*move.Factor) / 2
	move.LogSpot, move.VarianceRate = x+growth+diffusion-rate*s.Length/2, min(rate, widestBridge/s.Length)
	return move
}
