package bench

import (
	"bufio"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/tripline-quant/tripline/solvers"
)

// Export writes the LCPs of a solve, from [solvers.PDE.LCPs], into a folder, which it makes if need be. The file index.csv has a
// line for each, with its number, state, time, rows, iterations and residual. The first is in these Matrix Market files:
//
//	00001-matrix.mtx    A, in coordinate format
//	00001-rhs.mtx       B
//	00001-lower.mtx     the lower obstacle, if there is one
//	00001-upper.mtx     the upper obstacle, if there is one
//	00001-guess.mtx     where the solver started
//	00001-solution.mtx  what it returned
//	00001-nodes.mtx     a column with each row's spot, and another for any second factor
//
// Every number reads back to the same bits. Export replaces no file. If it fails, it removes those that it has written.
func Export(ctx context.Context, folder string, problems []solvers.LCP) error {
	e := exporter{folder: folder, err: os.MkdirAll(folder, 0o750)}
	e.write("index.csv", func(w io.Writer) { writeIndex(w, problems) })
	for i := 0; i < len(problems) && e.err == nil; i++ {
		if e.err = ctx.Err(); problems[i].Problem.A == nil {
			e.err = fmt.Errorf("LCP %d has no matrix", i+1)
		}
		e.writeLCP(numbered(i), &problems[i])
	}
	for i := 0; e.err != nil && i < len(e.written); i++ {
		_ = os.Remove(e.written[i]) // the first error is the one to report
	}
	if errors.Is(e.err, os.ErrExist) {
		return fmt.Errorf("%w: choose a folder that holds no earlier export", e.err)
	}
	return e.err
}

func numbered(i int) string { return fmt.Sprintf("%05d", i+1) }

// exporter writes new files, until one fails.
type exporter struct {
	folder  string
	written []string
	err     error
}

// write makes a file. The writer that fill is given keeps its first error, so fill need not check for any.
func (e *exporter) write(name string, fill func(io.Writer)) {
	if e.err != nil {
		return
	}
	var file *os.File
	if file, e.err = os.OpenFile(filepath.Join(e.folder, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); e.err != nil {
		return
	}
	w := bufio.NewWriter(file)
	fill(w)
	e.written, e.err = append(e.written, file.Name()), cmp.Or(w.Flush(), file.Close())
}

func (e *exporter) writeLCP(number string, p *solvers.LCP) {
	array := func(name string, columns ...[]float64) {
		e.write(number+"-"+name+".mtx", func(w io.Writer) { writeArray(w, columns) })
	}
	e.write(number+"-matrix.mtx", func(w io.Writer) { writeMatrix(w, p.Problem.A) })
	array("rhs", p.Problem.B)
	if slices.ContainsFunc(p.Problem.Lower, finite) {
		array("lower", p.Problem.Lower)
	}
	if slices.ContainsFunc(p.Problem.Upper, finite) {
		array("upper", p.Problem.Upper)
	}
	array("guess", p.Guess)
	array("solution", p.Solution)
	if p.Factors == nil {
		array("nodes", p.Spots)
	} else {
		array("nodes", p.Spots, p.Factors)
	}
}

func finite(x float64) bool { return !math.IsInf(x, 0) }

func writeIndex(w io.Writer, problems []solvers.LCP) {
	records := [][]string{{"lcp", "state", "time", "rows", "iterations", "residual"}}
	for i, p := range problems {
		records = append(records, []string{
			numbered(i), p.State, exact(p.Time), strconv.Itoa(len(p.Solution)), strconv.Itoa(p.Report.Iterations), exact(p.Report.Residual),
		})
	}
	_ = csv.NewWriter(w).WriteAll(records)
}

// exact returns the shortest text that reads back as x.
func exact(x float64) string {
	if math.IsInf(x, 1) {
		return "Inf" // some readers refuse a plus sign
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

func writeArray(w io.Writer, columns [][]float64) {
	_, _ = fmt.Fprintf(w, "%%%%MatrixMarket matrix array real general\n%d %d\n", len(columns[0]), len(columns))
	for _, x := range slices.Concat(columns...) {
		_, _ = fmt.Fprintln(w, exact(x))
	}
}

func writeMatrix(w io.Writer, a mat.Matrix) {
	rows, columns := a.Dims()
	count := 0
	eachEntry(a, func(int, int, float64) { count++ })
	_, _ = fmt.Fprintf(w, "%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n", rows, columns, count)
	eachEntry(a, func(i, j int, x float64) { _, _ = fmt.Fprintln(w, i+1, j+1, exact(x)) })
}

// eachEntry visits the entries that are not 0, of a sparse matrix or else of a tridiagonal one.
func eachEntry(a mat.Matrix, visit func(i, j int, x float64)) {
	nonZero := func(i, j int, x float64) {
		if x != 0 {
			visit(i, j, x)
		}
	}
	if sparse, ok := a.(mat.NonZeroDoer); ok {
		sparse.DoNonZero(nonZero)
		return
	}
	n, _ := a.Dims()
	for i := range n {
		for j := max(i-1, 0); j < min(i+2, n); j++ {
			nonZero(i, j, a.At(i, j))
		}
	}
}
