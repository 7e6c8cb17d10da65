//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

var vectorised = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func planeApplyAVX2(dst, base, below, here, above []float64, along []Weights, across *Across)

//go:noescape
func planeCombineAVX2(dst []float64, a float64, x []float64, b float64, y []float64)

//go:noescape
func planeGatherAVX2(rows []Row, lines []float64, stride int)

//go:noescape
func planeScatterAVX2(rows []Row, lines []float64, stride int)

//go:noescape
func planeProjectAVX2(dst, change, multiplier, start, floor, ceiling []float64, step, gain float64)

//go:noescape
func expAVX2(dst, x []float64) int

//go:noescape
func logAVX2(dst, x []float64) int

//go:noescape
func stencilAVX2(left, right, diffusion, drift, x []float64)

//go:noescape
func addAVX2(dst, x, y []float64)

//go:noescape
func subAVX2(dst, x, y []float64)

//go:noescape
func mulAVX2(dst, x, y []float64)

//go:noescape
func divAVX2(dst, x, y []float64)
