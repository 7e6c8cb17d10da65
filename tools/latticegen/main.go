// Latticegen writes the AVX2 and FMA assembly of the lattices' inner loop. It is
// run by go generate in internal/kernel.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	lanes  = 4 // float64 values in a vector
	unroll = 4 // vectors in a pass of the main loop
)

func main() {
	build.ConstraintExpr("amd64,!purego")

	build.TEXT("latticeStepAVX2", build.NOSPLIT, "func(dst, src, floor []float64, down, mid, up float64)")
	build.Doc("latticeStepAVX2 is latticeStepGo in AVX2 and FMA. It checks no bounds.")
	build.Pragma("noescape")
	sweep(broadcast("down"), broadcast("mid"), broadcast("up"))

	build.TEXT("latticeStepEachAVX2", build.NOSPLIT, "func(dst, src, floor, down, mid, up []float64)")
	build.Doc("latticeStepEachAVX2 is latticeStepEachGo in AVX2 and FMA. It checks no bounds.")
	build.Pragma("noescape")
	sweep(slice("down"), slice("mid"), slice("up"))

	build.Generate()
}

// source gives the operand for the node that lies ahead of node i: a vector of
// nodes if wide, or else that node alone.
type source func(i reg.Register, ahead int, wide bool) operand.Op

func slice(name string) source {
	base := build.Load(build.Param(name).Base(), build.GP64())
	return func(i reg.Register, ahead int, _ bool) operand.Op {
		return operand.Mem{Base: base, Index: i, Scale: 8, Disp: 8 * ahead}
	}
}

func broadcast(name string) source {
	v := build.YMM()
	build.VBROADCASTSD(build.Load(build.Param(name), build.XMM()), v)
	return func(_ reg.Register, _ int, wide bool) operand.Op {
		if wide {
			return v
		}
		return v.AsX()
	}
}

// instructions are those of one width.
type instructions struct {
	register func() reg.VecVirtual
	move     func(...operand.Op)
	multiply func(...operand.Op)
	fuse     func(...operand.Op)
	greater  func(...operand.Op)
}

// sweep emits dst[i] = max(floor[i], down·src[i] + mid·src[i+1] + up·src[i+2]).
func sweep(down, mid, up source) {
	dst, src, floor := slice("dst"), slice("src"), slice("floor")
	left := build.Load(build.Param("dst").Len(), build.GP64())
	i := build.GP64()
	build.XORQ(i, i)

	node := func(ahead int, wide bool) {
		op := instructions{build.XMM, build.VMOVSD, build.VMULSD, build.VFMADD231SD, build.VMAXSD}
		if wide {
			op = instructions{build.YMM, build.VMOVUPD, build.VMULPD, build.VFMADD231PD, build.VMAXPD}
		}
		sum, v := op.register(), op.register()
		op.move(src(i, ahead, wide), sum)
		op.multiply(down(i, ahead, wide), sum, sum)
		for k, weight := range []source{mid, up} {
			op.move(src(i, ahead+k+1, wide), v)
			op.fuse(weight(i, ahead, wide), v, sum)
		}
		op.move(floor(i, ahead, wide), v)
		op.greater(sum, v, sum) // in this order a NaN in sum survives
		op.move(sum, dst(i, ahead, wide))
	}
	loop := func(name string, nodes int) {
		build.Label(name)
		build.CMPQ(left, operand.U8(nodes))
		build.JL(operand.LabelRef(name + "Done"))
		for ahead := 0; ahead < nodes; ahead += lanes {
			node(ahead, nodes >= lanes)
		}
		build.ADDQ(operand.U8(nodes), i)
		build.SUBQ(operand.U8(nodes), left)
		build.JMP(operand.LabelRef(name))
		build.Label(name + "Done")
	}
	loop("blocks", unroll*lanes)
	loop("vectors", lanes)
	loop("singles", 1)
	build.VZEROUPPER()
	build.RET()
}
