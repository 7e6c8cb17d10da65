package main

import (
	"math"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The numbers of kernel.Exp and kernel.Log.
const (
	ln2High  = 0x1.62e42feep-1
	ln2Low   = math.Ln2 - ln2High
	whole    = 0x1.8p52
	rootHalf = 0x3fe6a09e667f3bcd
	expTerms = 14
	logTerms = 10
)

// table is the constants of one function, each a whole vector.
type table struct {
	name    string
	offsets map[uint64]int
}

func (t *table) bits(v uint64) operand.Mem {
	if t.offsets == nil {
		t.offsets = map[uint64]int{}
		b.GLOBL(t.name, b.RODATA|b.NOPTR)
	}
	offset, known := t.offsets[v]
	if !known {
		offset = len(t.offsets) * vectorBytes
		t.offsets[v] = offset
		for i := range block {
			b.DATA(offset+8*i, operand.U64(v))
		}
	}
	return operand.NewDataAddr(operand.NewStaticSymbol(t.name), offset)
}

func (t *table) of(v float64) operand.Mem { return t.bits(math.Float64bits(v)) }

// series returns Σ coefficient(first + k·stride)·zᵏ, up to the index last, by Horner's rule.
func (t *table) series(z reg.VecVirtual, first, last, stride int, coefficient func(int) float64) reg.VecVirtual {
	sum := load(t.of(coefficient(last)))
	for i := last - stride; i >= first; i -= stride {
		b.VFMADD213PD(t.of(coefficient(i)), z, sum)
	}
	return sum
}

// elementary generates a function that maps x to dst until a block has a value that is not between lo and hi,
// and returns how many values it has done.
func elementary(name string, lo, hi float64, f func(t *table, x reg.VecVirtual) reg.VecVirtual) {
	l, t := begin(name+"AVX2", "dst", "func(dst, x []float64) int"), &table{name: name + "Constants"}
	dst, source := l.slice("dst"), l.slice("x")
	l.repeat(func() {
		x, below, above := load(source), b.YMM(), b.YMM()
		b.VCMPPD(notGreater, t.of(lo), x, below)
		b.VCMPPD(notLess, t.of(hi), x, above)
		outside := op(b.VORPD, below, above)
		b.VTESTPD(outside, outside)
		b.JNZ(operand.LabelRef("done"))
		b.VMOVUPD(f(t, x), dst)
	})
	b.Label("done")
	b.Store(l.at, b.ReturnIndex(0))
	leave()
}

func exponential(t *table, x reg.VecVirtual) reg.VecVirtual {
	reciprocalFactorial := func(n int) float64 { return 1 / math.Gamma(float64(n+1)) }
	shifted := load(t.of(whole))
	b.VFMADD231PD(t.of(math.Log2E), x, shifted)
	n := op(b.VSUBPD, shifted, t.of(whole))
	b.VFNMADD231PD(t.of(ln2High), n, x)
	b.VFNMADD231PD(t.of(ln2Low), n, x)
	z := op(b.VMULPD, x, x)
	sum := t.series(z, 2, expTerms-2, 2, reciprocalFactorial)
	b.VFMADD231PD(x, t.series(z, 3, expTerms-1, 2, reciprocalFactorial), sum)
	b.VFMADD213PD(x, z, sum)
	b.VPSLLQ(operand.U8(52), shifted, shifted)
	return op(b.VPADDQ, op(b.VADDPD, sum, t.of(1)), shifted)
}

func logarithm(t *table, x reg.VecVirtual) reg.VecVirtual {
	u, n := op(b.VPADDQ, x, t.bits(math.Float64bits(1)-rootHalf)), b.YMM()
	b.VPSRLQ(operand.U8(52), u, n)
	n = op(b.VSUBPD, op(b.VORPD, n, t.of(whole)), t.of(whole+1023))
	f := op(b.VSUBPD, op(b.VPADDQ, op(b.VANDPD, u, t.bits(1<<52-1)), t.bits(rootHalf)), t.of(1))
	s := op(b.VDIVPD, f, op(b.VADDPD, f, t.of(2)))
	z := op(b.VMULPD, s, s)
	rest := t.series(z, 1, logTerms, 1, func(k int) float64 { return 2 / float64(2*k+1) })
	b.VFMSUB213PD(f, z, rest)
	b.VFMADD213PD(op(b.VMULPD, n, t.of(ln2Low)), s, rest)
	sum := op(b.VADDPD, rest, f)
	b.VFMADD231PD(t.of(ln2High), n, sum)
	return sum
}
