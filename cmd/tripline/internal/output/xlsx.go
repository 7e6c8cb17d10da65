package output

import (
	"errors"
	"fmt"
	"io"

	"github.com/xuri/excelize/v2"
)

// workbook writes one sheet of an xlsx file, which can be passed on only when
// it is whole. Its text cells are typed as text, so none is a formula.
type workbook struct {
	w       io.Writer
	columns []Column
	file    *excelize.File
	sheet   *excelize.StreamWriter
	rows    int
	cells   []any
}

func (b *workbook) start() (err error) {
	if b.file != nil {
		return nil
	}
	b.file = excelize.NewFile()
	if b.sheet, err = b.file.NewStreamWriter(b.file.GetSheetName(0)); err != nil {
		return err
	}
	const width = 16
	return errors.Join(
		b.sheet.SetColWidth(1, len(b.columns), width),
		b.sheet.SetPanes(&excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}),
		b.Write(heading(b.columns)...))
}

func (b *workbook) Write(row ...Value) error {
	if err := b.start(); err != nil {
		return err
	}
	if b.rows == excelize.TotalRows {
		return fmt.Errorf("a sheet holds at most %d rows: write CSV instead", excelize.TotalRows)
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
	return b.sheet.SetRow(fmt.Sprint("A", b.rows), b.cells)
}

func (b *workbook) Flush() error { return nil }

func (b *workbook) Close() error {
	err := b.start()
	if err == nil {
		err = b.sheet.Flush()
	}
	if err == nil {
		err = b.file.Write(b.w)
	}
	return errors.Join(err, b.file.Close())
}
