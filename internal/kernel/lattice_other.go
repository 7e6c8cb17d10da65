//go:build !amd64 || purego

package kernel

func latticeStep(dst, src, floor []float64, down, mid, up float64) {
	latticeStepGo(dst, src, floor, down, mid, up)
}

func latticeStepEach(dst, src, floor, down, mid, up []float64) {
	latticeStepEachGo(dst, src, floor, down, mid, up)
}
