//go:build amd64 && !purego

package kernel

import "golang.org/x/sys/cpu"

func latticeVectorised() bool { return cpu.X86.HasAVX2 && cpu.X86.HasFMA }

func latticeStep(dst, src, floor []float64, down, mid, up float64) {
	if latticeVectorised() {
		latticeStepAVX2(dst, src, floor, down, mid, up)
		return
	}
	latticeStepGo(dst, src, floor, down, mid, up)
}

func latticeStepEach(dst, src, floor, down, mid, up []float64) {
	if latticeVectorised() {
		latticeStepEachAVX2(dst, src, floor, down, mid, up)
		return
	}
	latticeStepEachGo(dst, src, floor, down, mid, up)
}
