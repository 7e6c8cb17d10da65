// Package kernel holds the inner loops of the PDE, the lattices, expressions and batches of paths, as generated
// assembly and as Go twins that give the same bits.
//
// A tridiagonal sweep is serial, so the PDE's loops are vectorised across
// problems: a [Row] holds one node of each of [Lanes] problems, and no lane's
// result depends on another's.
package kernel

// The generator reads the layout of System from this package, so it is built without the assembly.
//go:generate go run -C ../../tools -tags purego ./kernelgen -out ../internal/kernel/sweep_amd64.s -pkg kernel
//go:generate go run -C ../../tools -tags purego ./kernelgen -pkg kernel -out ../internal/kernel/plane_amd64.s
//go:generate go run -C ../../tools -tags purego ./kernelgen -pkg kernel -out ../internal/kernel/lattice_step_amd64.s -stubs ../internal/kernel/lattice_step_amd64.go
