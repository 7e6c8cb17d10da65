package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of kernel.System: its rows, then its slices.
const (
	rowBytes   = 64
	sliceBytes = 24
	block      = 4
)

const (
	rowK = iota
	rowAlpha
	rowBeta
	rowEdge
	rowLifted
	rowExcess
	rowFields
)

const (
	sliceSub = iota
	sliceDiag
	sliceSuper
	sliceInverse
	sliceLower
	sliceUpper
	sliceA
	sliceB
	sliceFloor
	slicePasting
	sliceX
	sliceFields
)

// Predicates of VCMPPD.
const (
	equal      = operand.U8(0x00)
	notGreater = operand.U8(0x1a)
)

// isa is an instruction set, and how many of its vectors are taken from a row.
type isa struct {
	name        string
	vectorBytes int
	parts       int
}

func (s isa) wide() bool { return s.vectorBytes == rowBytes }

func (s isa) vector() reg.VecVirtual {
	if s.wide() {
		return b.ZMM()
	}
	return b.YMM()
}

func (s isa) load(from operand.Op) reg.VecVirtual {
	v := s.vector()
	b.VMOVUPD(from, v)
	return v
}

// loads returns a register for each part of a row, all set to one constant.
func (s isa) loads(from operand.Op) []reg.VecVirtual {
	all := make([]reg.VecVirtual, s.parts)
	for i := range all {
		all[i] = s.load(from)
	}
	return all
}

// op returns the result of a three-operand instruction on x and y, in that order.
func (s isa) op(instruction func(...operand.Op), x reg.VecVirtual, y operand.Op) reg.VecVirtual {
	v := s.vector()
	instruction(y, x, v)
	return v
}

// mask returns a register that can hold the result of a comparison.
func (s isa) mask() reg.Register {
	if s.wide() {
		return b.K()
	}
	return b.YMM()
}

// take sets dst to src in the lanes of the mask.
func (s isa) take(dst reg.VecVirtual, src operand.Op, mask reg.Register) {
	if s.wide() {
		b.VMOVUPD(src, mask, dst)
		return
	}
	b.VBLENDVPD(mask, src, dst, dst)
}

// test sets the zero flag if the mask has no lane.
func (s isa) test(mask reg.Register) {
	if s.wide() {
		b.KORTESTB(mask, mask)
	} else {
		b.VTESTPD(mask, mask)
	}
}

// narrow removes from the mask the lanes not in other, and widen adds those in it.
func (s isa) narrow(mask, other reg.Register) {
	if s.wide() {
		b.KANDB(other, mask, mask)
	} else {
		b.VANDPD(other, mask, mask)
	}
}

func (s isa) widen(mask, other reg.Register) {
	if s.wide() {
		b.KORB(other, mask, mask)
	} else {
		b.VORPD(other, mask, mask)
	}
}

// constants are rows filled with one value.
type constants struct{ zero, one, guard, rounding, magnitude, exponent, reciprocal operand.Mem }

func newConstants() constants {
	row := func(name string, bits uint64) operand.Mem {
		m := b.GLOBL(name, attr.RODATA|attr.NOPTR)
		for offset := 0; offset < rowBytes; offset += 8 {
			b.DATA(offset, operand.U64(bits))
		}
		return m
	}
	return constants{
		zero:       row("zero", 0),
		one:        row("one", math.Float64bits(1)),
		guard:      row("guard", math.Float64bits(1e-200)),
		rounding:   row("rounding", math.Float64bits(1e-12)),
		magnitude:  row("magnitude", 1<<63-1),
		exponent:   row("exponent", 0x7ff<<52),
		reciprocal: row("reciprocal", 0x7fe<<52),
	}
}

// sweep is a function being generated: a loop over the rows of a System.
type sweep struct {
	isa
	constants
	system  reg.Register
	slices  map[int]reg.Register
	at, end reg.GPVirtual // byte offsets of the current row and past the last
}

// function generates one that reads X and the given slices. With two vectors to a row, it leaves
// out the second if no lane there is active.
func function(name string, s isa, c constants, body func(*sweep), slices ...int) {
	b.TEXT(name+s.name, attr.NOSPLIT, "func(s *struct{})")
	w := &sweep{isa: s, constants: c, slices: map[int]reg.Register{}, at: b.GP64(), end: b.GP64()}
	w.system = b.Load(b.Param("s"), b.GP64())
	header := func(slice int) operand.Mem {
		return operand.Mem{Base: w.system, Disp: rowFields*rowBytes + slice*sliceBytes}
	}
	for _, slice := range append(slices, sliceX) {
		w.slices[slice] = b.GP64()
		b.MOVQ(header(slice), w.slices[slice])
	}
	b.MOVQ(header(sliceX).Offset(8), w.end)
	b.SHLQ(operand.U8(6), w.end)
	if s.parts > 1 {
		active := header(sliceFields)
		b.CMPQ(active, operand.U8(4))
		b.JLE(operand.LabelRef("half"))
		body(w)
		w.finish()
		b.Label("half")
		w.parts = 1
	}
	body(w)
	w.finish()
}

// label returns a name that is this body's own.
func (w *sweep) label(name string) string { return fmt.Sprintf("%s_of_%d", name, w.parts) }

func (w *sweep) ref(name string) operand.LabelRef { return operand.LabelRef(w.label(name)) }

func (w *sweep) finish() {
	b.VZEROUPPER()
	b.RET()
}

// field addresses a part of one of the System's own rows.
func (w *sweep) field(row, part int) operand.Mem {
	return operand.Mem{Base: w.system, Disp: row*rowBytes + part*w.vectorBytes}
}

// cell addresses a part of the current row of a slice.
func (w *sweep) cell(slice, part int) operand.Mem {
	return operand.Mem{Base: w.slices[slice], Index: w.at, Scale: 1, Disp: part * w.vectorBytes}
}

// upward repeats body from the first row to the last.
func (w *sweep) upward(label string, body func()) {
	b.XORQ(w.at, w.at)
	w.onward(label, w.end, body)
}

// onward repeats body from the current row up to an offset, and at least once.
func (w *sweep) onward(label string, end reg.Register, body func()) {
	b.Label(w.label(label))
	body()
	b.ADDQ(operand.U8(rowBytes), w.at)
	b.CMPQ(w.at, end)
	b.JLT(w.ref(label))
}

// downward repeats body from the last row to the first, with a call of
// afterBlock after each block of rows.
func (w *sweep) downward(body, afterBlock func()) {
	b.MOVQ(w.end, w.at)
	b.Label(w.label("block"))
	for range block {
		b.SUBQ(operand.U8(rowBytes), w.at)
		body()
	}
	afterBlock()
	b.TESTQ(w.at, w.at)
	b.JGT(w.ref("block"))
}
