// Command kernelgen writes the assembly of the PDE's sweeps. Each function
// follows its Go twin in internal/kernel operation for operation.
package main

import (
	"fmt"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	b.ConstraintExpr("!purego")
	c := newConstants()
	for _, s := range []isa{{"AVX2", 32, 2}, {"AVX512", 64, 1}} {
		function("factor", s, c, (*sweep).factor, sliceSub, sliceDiag, sliceSuper, sliceInverse, sliceLower, sliceUpper, sliceA, sliceB)
		function("eliminate", s, c, (*sweep).eliminate, sliceUpper, sliceInverse, sliceA, sliceB)
		function("substitute", s, c, (*sweep).substitute, sliceLower)
		function("lift", s, c, (*sweep).lift, sliceLower, sliceFloor, slicePasting)
		function("project", s, c, (*sweep).project, sliceLower, sliceUpper, sliceFloor)
		function("blend", s, c, (*sweep).blend, sliceA, sliceB)
		function("apply", s, c, (*sweep).apply, sliceSub, sliceDiag, sliceSuper, sliceA)
	}
	b.Generate()
}

// fields loads every part of one of the System's own rows.
func (w *sweep) fields(row int) []reg.VecVirtual {
	all := make([]reg.VecVirtual, w.parts)
	for i := range all {
		all[i] = w.load(w.field(row, i))
	}
	return all
}

// held returns values that a loop reads again and again: in registers where
// there are enough, and otherwise where they are.
func (w *sweep) held(place func(part int) operand.Mem) []operand.Op {
	if w.parts == 1 {
		return []operand.Op{w.load(place(0))}
	}
	return []operand.Op{place(0), place(1)}
}

func (w *sweep) heldField(row int) []operand.Op {
	return w.held(func(part int) operand.Mem { return w.field(row, part) })
}

func (w *sweep) heldConstant(m operand.Mem) operand.Op {
	return w.held(func(int) operand.Mem { return m })[0]
}

// rightSide returns a generator of Alpha·A + Beta·B + SubnormalGuard in the current row.
func (w *sweep) rightSide() func(part int) reg.VecVirtual {
	alpha, beta, guard := w.heldField(rowAlpha), w.heldField(rowBeta), w.load(w.guard)
	return func(part int) reg.VecVirtual {
		sum := w.load(w.cell(sliceB, part))
		b.VFMADD213PD(guard, w.register(beta[part]), sum)
		b.VFMADD231PD(alpha[part], w.load(w.cell(sliceA, part)), sum)
		return sum
	}
}

func (w *sweep) register(v operand.Op) operand.Op {
	if operand.IsRegister(v) {
		return v
	}
	return w.load(v)
}

// carry advances the eliminated right-hand side y by one row and stores it.
func (w *sweep) carry(y, upper, rhs reg.VecVirtual, inverse operand.Op, part int) {
	b.VFMADD213PD(w.op(b.VMULPD, rhs, inverse), upper, y)
	b.VMOVUPD(y, w.cell(sliceX, part))
}

func (w *sweep) factor() {
	k, rhs, one := w.fields(rowK), w.rightSide(), w.heldConstant(w.one)
	p, q, y := w.loads(w.one), w.loads(w.zero), w.loads(w.zero)
	w.downward(func() {
		for i := range w.parts {
			above := w.op(b.VMULPD, k[i], w.cell(sliceSuper, i))
			next := w.load(w.cell(sliceDiag, i))
			b.VFNMADD213PD(one, k[i], next)
			b.VFMSUB213PD(w.op(b.VMULPD, above, q[i]), p[i], next)
			below := w.op(b.VMULPD, k[i], w.cell(sliceSub, i))
			b.VMULPD(p[i], below, q[i])
			inverse := w.op(b.VDIVPD, p[i], next)
			b.VMOVAPD(next, p[i])
			b.VMOVUPD(inverse, w.cell(sliceInverse, i))
			b.VMOVUPD(w.op(b.VMULPD, below, inverse), w.cell(sliceLower, i))
			b.VMULPD(inverse, above, above)
			b.VMOVUPD(above, w.cell(sliceUpper, i))
			w.carry(y[i], above, rhs(i), inverse, i)
		}
	}, func() {
		for i := range w.parts {
			scale := w.op(b.VPSUBQ, w.load(w.reciprocal), w.op(b.VANDPD, p[i], w.exponent))
			b.VMULPD(scale, p[i], p[i])
			b.VMULPD(scale, q[i], q[i])
		}
	})
}

func (w *sweep) eliminate() {
	rhs, y := w.rightSide(), w.loads(w.zero)
	w.downward(func() {
		for i := range w.parts {
			w.carry(y[i], w.load(w.cell(sliceUpper, i)), rhs(i), w.cell(sliceInverse, i), i)
		}
	}, func() {})
}

func (w *sweep) substitute() {
	last := w.loads(w.zero)
	w.upward("row", func() {
		for i := range w.parts {
			b.VFMADD213PD(w.cell(sliceX, i), w.load(w.cell(sliceLower, i)), last[i])
			b.VMOVUPD(last[i], w.cell(sliceX, i))
		}
	})
}

func (w *sweep) lift() {
	for i := range w.parts {
		found := fmt.Sprintf("found%d", i)
		zero := w.load(w.zero)
		row, last := w.load(zero), w.load(zero)
		edge, floor, pasting, short, clearance := w.load(zero), w.load(zero), w.load(zero), w.load(zero), w.load(zero)
		searching := w.mask()
		b.VCMPPD(equal, zero, zero, searching)
		w.upward(fmt.Sprintf("row%d", i), func() {
			m := w.load(w.cell(sliceLower, i))
			here := w.op(b.VMULPD, m, w.cell(slicePasting, i))
			b.VFMADD213PD(w.cell(sliceX, i), last, m)
			b.VMOVUPD(w.cell(sliceFloor, i), last)
			height := w.op(b.VADDPD, w.op(b.VSUBPD, m, last), here)
			w.take(edge, row, searching)
			w.take(floor, last, searching)
			w.take(pasting, w.cell(slicePasting, i), searching)
			w.take(short, here, searching)
			w.take(clearance, height, searching)
			b.VADDPD(w.one, row, row)
			resting := w.mask()
			b.VCMPPD(notGreater, zero, height, resting)
			w.narrow(searching, resting)
			w.test(searching)
			b.JZ(w.ref(found))
		})
		b.Label(w.label(found))
		clearance = w.op(b.VMINPD, w.op(b.VMAXPD, clearance, zero), w.op(b.VADDPD, short, pasting))
		root := w.op(b.VMULPD, short, short)
		b.VFMADD231PD(clearance, w.op(b.VSUBPD, pasting, short), root)
		b.VSQRTPD(w.op(b.VMAXPD, root, zero), root)
		theta := w.op(b.VDIVPD, clearance, w.op(b.VADDPD, w.op(b.VADDPD, short, root), w.guard))
		b.VFMADD231PD(theta, w.op(b.VMULPD, pasting, theta), floor)
		b.VMOVUPD(edge, w.field(rowEdge, i))
		b.VMOVUPD(floor, w.field(rowLifted, i))
	}
}

// project passes quickly over the rows after the last edge, for as long as no floor pushes
// any of them up: they then add nothing to Excess.
func (w *sweep) project() {
	edge, lifted := w.heldField(rowEdge), w.heldField(rowLifted)
	one, magnitude, rounding := w.heldConstant(w.one), w.heldConstant(w.magnitude), w.heldConstant(w.rounding)
	last, push, coupling, worst, row := w.loads(w.zero), w.loads(w.zero), w.loads(w.zero), w.loads(w.zero), w.load(w.zero)
	stop := w.pastEdges()
	b.XORQ(w.at, w.at)
	w.onward("row", stop, func() {
		for i := range w.parts {
			floor, atEdge := w.load(w.cell(sliceFloor, i)), w.mask()
			b.VCMPPD(equal, edge[i], row, atEdge)
			w.take(floor, lifted[i], atEdge)
			free := w.load(w.cell(sliceLower, i))
			b.VFMADD213PD(w.cell(sliceX, i), last[i], free)
			b.VMAXPD(floor, free, last[i])
			b.VMOVUPD(last[i], w.cell(sliceX, i))
			excess := coupling[i]
			b.VSUBPD(free, last[i], free)
			b.VFMSUB213PD(push[i], free, excess)
			b.VFNMADD231PD(rounding, w.op(b.VANDPD, floor, magnitude), excess)
			b.VMAXPD(worst[i], excess, worst[i])
			b.VMOVAPD(free, push[i])
			b.VMOVUPD(w.cell(sliceUpper, i), coupling[i])
		}
		b.VADDPD(one, row, row)
	})
	b.CMPQ(w.at, w.end)
	b.JGE(w.ref("done"))
	w.onward("clear", w.end, func() {
		free, pushed := make([]reg.VecVirtual, w.parts), make([]reg.Register, w.parts)
		for i := range w.parts {
			free[i], pushed[i] = w.load(w.cell(sliceLower, i)), w.mask()
			b.VFMADD213PD(w.cell(sliceX, i), last[i], free[i])
			if b.VCMPPD(notGreater, w.cell(sliceFloor, i), free[i], pushed[i]); i > 0 {
				w.widen(pushed[0], pushed[i])
			}
		}
		w.test(pushed[0])
		b.JNZ(w.ref("pushed"))
		for i := range w.parts {
			b.VMOVAPD(free[i], last[i])
			b.VMOVUPD(free[i], w.cell(sliceX, i))
		}
	})
	b.JMP(w.ref("done"))

	b.Label(w.label("pushed"))
	b.CMPQ(w.at, stop)
	b.MOVQ(w.end, stop)
	b.JEQ(w.ref("row"))
	for i := range w.parts {
		b.VMOVUPD(w.zero, push[i])
		b.VMOVUPD(w.cell(sliceUpper, i).Offset(-rowBytes), coupling[i])
	}
	b.JMP(w.ref("row"))

	b.Label(w.label("done"))
	for i := range w.parts {
		b.VMOVUPD(worst[i], w.field(rowExcess, i))
	}
}

// pastEdges returns the offset of the row after the greatest of the edges.
func (w *sweep) pastEdges() reg.GPVirtual {
	most, pair, offset := b.YMM(), b.XMM(), b.GP64()
	b.VMOVUPD(w.field(rowEdge, 0), most)
	if w.wide() || w.parts > 1 {
		b.VMAXPD(w.field(rowEdge, 0).Offset(rowBytes/2), most, most)
	}
	b.VEXTRACTF128(operand.U8(1), most, pair)
	b.VMAXPD(most.AsX(), pair, pair)
	b.VPERMILPD(operand.U8(1), pair, most.AsX())
	b.VMAXSD(most.AsX(), pair, pair)
	b.VCVTTSD2SIQ(pair, offset)
	b.INCQ(offset)
	b.SHLQ(operand.U8(6), offset)
	b.CMPQ(offset, w.end)
	b.CMOVQHI(w.end, offset)
	return offset
}

func (w *sweep) blend() {
	rhs := w.rightSide()
	w.upward("row", func() {
		for i := range w.parts {
			b.VMOVUPD(rhs(i), w.cell(sliceX, i))
		}
	})
}

func (w *sweep) apply() {
	before, after := b.GP64(), b.GP64()
	b.XORQ(before, before)
	w.upward("row", func() {
		b.LEAQ(operand.Mem{Base: w.at, Disp: rowBytes}, after)
		b.CMPQ(after, w.end)
		b.CMOVQGE(w.at, after)
		for i := range w.parts {
			here := w.cell(sliceA, i)
			sum := w.op(b.VMULPD, w.load(here), w.cell(sliceDiag, i))
			b.VFMADD231PD(here.Idx(after, 1), w.load(w.cell(sliceSuper, i)), sum)
			b.VFMADD231PD(here.Idx(before, 1), w.load(w.cell(sliceSub, i)), sum)
			b.VMOVUPD(sum, w.cell(sliceX, i))
		}
		b.MOVQ(w.at, before)
	})
}
