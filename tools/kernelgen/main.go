// Kernelgen writes the assembly of internal/kernel, and is run there by go generate. The name given
// to -out chooses which file is written. Each function follows its Go twin operation for operation.
package main

import (
	"flag"
	"log"
	"path/filepath"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tripline-quant/tripline/internal/kernel"
)

func main() {
	flag.Parse()
	files := map[string]func(){"sweep_amd64.s": sweepFile, "plane_amd64.s": planeFile, "lattice_step_amd64.s": latticeFile}
	generate, known := files[filepath.Base(flag.Lookup("out").Value.String())]
	if !known {
		log.Fatal("-out must name one of the assembly files of internal/kernel")
	}
	generate()
	b.Generate()
}

const (
	block       = kernel.Block // float64 values in an AVX2 vector
	vectorBytes = 8 * block
	rowBytes    = 8 * kernel.Lanes
)

// Predicates of VCMPPD.
const (
	equal, unequal, unordered    = operand.U8(0x00), operand.U8(0x04), operand.U8(0x03)
	greater, notLess, notGreater = operand.U8(0x1e), operand.U8(0x15), operand.U8(0x1a)
)

// isa is an instruction set. A kernel.Row takes parts of its vectors.
type isa struct {
	name   string
	parts  int
	vector func() reg.VecVirtual
	// mask returns a register that can hold the result of a comparison.
	mask func() reg.Register
	// take sets dst to src in the lanes of the mask.
	take func(dst, src, mask operand.Op)
	// test, given one mask twice, sets the zero flag if the mask is empty.
	test    func(x, y operand.Op)
	and, or func(x, y, dst operand.Op)
}

var avx2 = isa{
	name: "AVX2", parts: 2, vector: b.YMM, test: b.VTESTPD,
	mask: func() reg.Register { return b.YMM() },
	take: func(dst, src, mask operand.Op) { b.VBLENDVPD(mask, src, dst, dst) },
	and:  func(x, y, dst operand.Op) { b.VANDPD(x, y, dst) },
	or:   func(x, y, dst operand.Op) { b.VORPD(x, y, dst) },
}

var avx512 = isa{
	name: "AVX512", parts: 1, vector: b.ZMM, test: b.KORTESTB, and: b.KANDB, or: b.KORB,
	mask: func() reg.Register { return b.K() },
	take: func(dst, src, mask operand.Op) { b.VMOVUPD(src, mask, dst) },
}

func (s isa) load(from operand.Op) reg.VecVirtual {
	v := s.vector()
	b.VMOVUPD(from, v)
	return v
}

// op returns the result of a three-operand instruction on x and y, in that order.
func (s isa) op(instruction func(...operand.Op), x reg.VecVirtual, y operand.Op) reg.VecVirtual {
	v := s.vector()
	instruction(y, x, v)
	return v
}

// The loops along a line use AVX2 alone.
var load, op = avx2.load, avx2.op

// leave ends a function. Clearing the upper halves of the registers keeps later SSE code fast.
func leave() {
	b.VZEROUPPER()
	b.RET()
}
