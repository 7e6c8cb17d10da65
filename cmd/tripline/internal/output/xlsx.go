package output

import (
	"errors"
	"fmt"
	"io"

	"github.com/xuri/excelize/v2"
)

// workbook writes an xlsx file with one sheet. It appends no text, but writes to w when it is closed.
// Text cells are typed as text, so none is taken for a formula.
type workbook struct {
	w     io.Writer
	file  *excelize.File
	sheet *excelize.StreamWriter
	err   error // from starting the sheet
	rows  int
	cells []any
}

func newWorkbook(w io.Writer, columns int) *workbook {
	const width = 16
	b := &workbook{w: w, file: excelize.NewFile()}
	if b.sheet, b.err = b.file.NewStreamWriter(b.file.GetSheetName(0)); b.err == nil {
		frozenHeader := &excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}
		b.err = errors.Join(b.sheet.SetColWidth(1, columns, width), b.sheet.SetPanes(frozenHeader))
	}
	return b
}

func (b *workbook) encode(to []byte, row []Value) ([]byte, error) {
	if b.err != nil {
		return to, b.err
	}
	if b.rows == excelize.TotalRows {
		return to, fmt.Errorf("a sheet holds at most %d rows: write CSV instead", excelize.TotalRows)
	}
	b.cells = b.cells[:0]
	for _, v := range row {
		switch {
		case v.kind == numeric:
			b.cells = append(b.cells, v.number)
		case v.text != "":
			b.cells = append(b.cells, v.text)
		default:
			b.cells = append(b.cells, nil)
		}
	}
	b.rows++
	return to, b.sheet.SetRow(fmt.Sprint("A", b.rows), b.cells)
}

func (b *workbook) close(to []byte) ([]byte, error) {
	err := b.err
	if err == nil {
		err = b.sheet.Flush()
	}
	if err == nil {
		err = b.file.Write(b.w)
	}
	return to, errors.Join(err, b.file.Close())
}
