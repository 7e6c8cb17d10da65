package main

import (
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// latticeFile writes the inner loop of backward induction on a tree.
func latticeFile() {
	b.ConstraintExpr("amd64,!purego")

	b.TEXT("latticeStepAVX2", b.NOSPLIT, "func(dst, src, floor []float64, down, mid, up float64)")
	b.Doc("latticeStepAVX2 is the loop of Lattice.Step in AVX2 and FMA. It checks no bounds.")
	b.Pragma("noescape")
	latticeStep(sameAtAllNodes("down"), sameAtAllNodes("mid"), sameAtAllNodes("up"))

	b.TEXT("latticeStepEachAVX2", b.NOSPLIT, "func(dst, src, floor, down, mid, up []float64)")
	b.Doc("latticeStepEachAVX2 is the loop of Lattice.StepEach in AVX2 and FMA. It checks no bounds.")
	b.Pragma("noescape")
	latticeStep(byNode("down"), byNode("mid"), byNode("up"))
}

// source gives the operand for the node that lies ahead of node i: a vector of
// nodes if wide, or else that node alone.
type source func(i reg.Register, ahead int, wide bool) operand.Op

func byNode(name string) source {
	base := b.Load(b.Param(name).Base(), b.GP64())
	return func(i reg.Register, ahead int, _ bool) operand.Op {
		return operand.Mem{Base: base, Index: i, Scale: 8, Disp: 8 * ahead}
	}
}

func sameAtAllNodes(name string) source {
	v := b.YMM()
	b.VBROADCASTSD(b.Load(b.Param(name), b.XMM()), v)
	return func(_ reg.Register, _ int, wide bool) operand.Op {
		if wide {
			return v
		}
		return v.AsX()
	}
}

// instructions are those that act on a whole vector, or those that act on one value.
type instructions struct {
	register                      func() reg.VecVirtual
	move, multiply, fuse, greater func(...operand.Op)
}

// latticeStep emits dst[i] = max(floor[i], down·src[i] + mid·src[i+1] + up·src[i+2]).
func latticeStep(down, mid, up source) {
	dst, src, floor := byNode("dst"), byNode("src"), byNode("floor")
	left := b.Load(b.Param("dst").Len(), b.GP64())
	i := b.GP64()
	b.XORQ(i, i)

	node := func(ahead int, wide bool) {
		op := instructions{b.XMM, b.VMOVSD, b.VMULSD, b.VFMADD231SD, b.VMAXSD}
		if wide {
			op = instructions{b.YMM, b.VMOVUPD, b.VMULPD, b.VFMADD231PD, b.VMAXPD}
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
		b.Label(name)
		b.CMPQ(left, operand.U8(nodes))
		b.JL(operand.LabelRef(name + "Done"))
		for ahead := 0; ahead < nodes; ahead += block {
			node(ahead, nodes >= block)
		}
		b.ADDQ(operand.U8(nodes), i)
		b.SUBQ(operand.U8(nodes), left)
		b.JMP(operand.LabelRef(name))
		b.Label(name + "Done")
	}
	loop("blocks", 4*block) // unrolled four times
	loop("vectors", block)
	loop("singles", 1)
	leave()
}
