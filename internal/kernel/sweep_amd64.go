//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func vectorSweeps() []Sweeps {
	var all []Sweeps
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		all = append(all, Sweeps{"avx512", factorAVX512, eliminateAVX512, substituteAVX512, liftAVX512, projectAVX512, blendAVX512, applyAVX512})
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		all = append(all, Sweeps{"avx2", factorAVX2, eliminateAVX2, substituteAVX2, liftAVX2, projectAVX2, blendAVX2, applyAVX2})
	}
	return all
}

//go:noescape
func factorAVX2(s *System)

//go:noescape
func eliminateAVX2(s *System)

//go:noescape
func substituteAVX2(s *System)

//go:noescape
func liftAVX2(s *System)

//go:noescape
func projectAVX2(s *System)

//go:noescape
func blendAVX2(s *System)

//go:noescape
func applyAVX2(s *System)

//go:noescape
func factorAVX512(s *System)

//go:noescape
func eliminateAVX512(s *System)

//go:noescape
func substituteAVX512(s *System)

//go:noescape
func liftAVX512(s *System)

//go:noescape
func projectAVX512(s *System)

//go:noescape
func blendAVX512(s *System)

//go:noescape
func applyAVX512(s *System)
