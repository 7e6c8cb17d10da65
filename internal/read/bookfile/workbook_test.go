package bookfile_test

import (
	"archive/zip"
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/sheet"
)

const tab = "Sheet1"

func cleanWorkbook(t testing.TB) *excelize.File {
	f, header := excelize.NewFile(), strings.Split(strings.TrimSpace(names), ",")
	require.NoError(t, f.SetSheetRow(tab, "A1", &header))
	require.NoError(t, f.SetSheetRow(tab, "A2", &[]any{"Société", "put", "american", 1234.5, 1250, 0.2, 0.05, 0.02, 0.3, "down-in", 1100}))
	require.NoError(t, f.SetSheetRow(tab, "A3", &[]any{"b", "call", "european", 100.125, 105, 1, -0.005, 0, 0.25}))
	return f
}

func saved(t testing.TB, f *excelize.File) []byte {
	file, err := f.WriteToBuffer()
	require.NoError(t, err)
	return file.Bytes()
}

// edit changes a workbook, failing the test at any error.
type edit struct {
	*testing.T
	*excelize.File
}

func (e edit) do(err error) { require.NoError(e.T, err) }

func (e edit) set(cell string, value any, format string) {
	style, err := e.NewStyle(&excelize.Style{CustomNumFmt: &format})
	e.do(err)
	e.do(e.SetCellValue(tab, cell, value))
	e.do(e.SetCellStyle(tab, cell, cell, style))
}

func edited(t *testing.T, change func(edit)) string {
	f := cleanWorkbook(t)
	change(edit{t, f})
	return string(saved(t, f))
}

func behindNotes(e edit) {
	_, err := e.NewSheet("Notes")
	e.do(err)
	e.do(e.SetSheetRow("Notes", "A1", &[]any{"Rate", "from the close"}))
	e.do(e.MoveSheet("Notes", tab))
}

func TestWorkbooksAsPeopleSaveThem(t *testing.T) {
	march, yes := time.Date(2027, 3, 4, 0, 0, 0, 0, time.UTC), true
	for name, change := range map[string]func(edit){
		"clean":           func(edit) {},
		"rounded to show": func(e edit) { e.set("D2", 1234.5, "#,##0"); e.set("G3", -0.005, "0%") },
		"numbers as text": func(e edit) { e.set("D2", " 1,234.50", "@"); e.set("I2", "30%", "@"); e.set("F3", "1y", "@") },
		"dates":           func(e edit) { e.set("F2", march, "mm/dd/yyyy") },
		"dates from 1904": func(e edit) {
			e.do(e.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &yes}))
			e.set("F2", march, "d-mmm-yy")
		},
		"percents under %": func(e edit) { e.set("I1", "Vol (%)", "@"); e.set("I2", 0.3, "0%"); e.set("I3", 25, "0") },
		"units in formats": func(e edit) { e.set("F2", 73, `0 "days"`); e.set("G3", -0.5, `0.0\%`); e.set("E2", 1250, `0 "USD"`) },
		"title and margin": func(e edit) {
			e.do(e.InsertRows(tab, 1, 3))
			e.do(e.InsertCols(tab, "A", 2))
			e.set("C1", "Barrier book", "@")
			e.do(e.MergeCell(tab, "C1", "H2"))
		},
		"formulas": func(e edit) {
			e.do(e.SetCellFormula(tab, "H3", "G3-G3"))
			e.do(e.SetCellFormula(tab, "E2", "1000+250"))
		},
		"notes first": behindNotes,
	} {
		t.Run(name, func(t *testing.T) { assertClean(t, mustRead(t, edited(t, change), today)) })
	}
}

func TestAWorkbookOnDisk(t *testing.T) {
	name := filepath.Join(t.TempDir(), "book.xlsx")
	require.NoError(t, cleanWorkbook(t).SaveAs(name))
	file, err := os.Open(name)
	require.NoError(t, err)
	rows, _, err := readAll(file, today)
	require.NoError(t, err)
	assertClean(t, rows)
	require.NoError(t, file.Close())
}

func TestAMergedCellHoldsForItsRows(t *testing.T) {
	rows := mustRead(t, edited(t, func(e edit) { e.do(e.MergeCell(tab, "H2", "H3")) }), today)
	assert.Equal(t, 0.02, rows[1].Market.Yield.At(0))
}

func TestCellsThatCannotBeTrusted(t *testing.T) {
	for cause, change := range map[string]func(edit){
		"yield: \"=formula with no saved result\"": func(e edit) { e.do(e.SetCellValue(tab, "H2", nil)); e.do(e.SetCellFormula(tab, "H2", "G2/2")) },
		"rate: \"=formula with no saved result\"": func(e edit) {
			yes := true
			e.do(e.SetCalcProps(&excelize.CalcPropsOptions{FullCalcOnLoad: &yes}))
			e.do(e.SetCellValue(tab, "G2", 0))
			e.do(e.SetCellFormula(tab, "G2", "H2*2"))
		},
		"strike: must be an amount":     func(e edit) { e.set("E2", 0.95, "0%") },
		"vol: 30 with no percent sign":  func(e edit) { e.set("I2", 30, "0") },
		`yield: "TRUE" is not a number`: func(e edit) { e.set("H2", true, "0") },
	} {
		rows := mustRead(t, edited(t, change), today)
		assert.ErrorContains(t, rows[0].Err, "row 1 (sheet row 2), column "+cause)
		assert.NoError(t, rows[1].Err)
	}
}

func TestChoosingASheet(t *testing.T) {
	file := edited(t, behindNotes)
	_, notices, err := readAll(strings.NewReader(file), today)
	require.NoError(t, err)
	assert.Contains(t, notices, `reading sheet "Sheet1" of 2`)
	assertClean(t, mustRead(t, file, read.Options{Sheet: "sheet1"}))
	_, _, err = readAll(strings.NewReader(file), read.Options{Sheet: "Trades"})
	assert.ErrorContains(t, err, `one of "Notes", "Sheet1"`)
	_, _, err = readAll(strings.NewReader(clean), read.Options{Sheet: "Trades"})
	assert.ErrorContains(t, err, "not a workbook")
}

// claiming returns the clean workbook with one part that claims another size.
func claiming(t *testing.T, name string, size uint64) io.Reader {
	file := saved(t, cleanWorkbook(t))
	archive, err := zip.NewReader(bytes.NewReader(file), int64(len(file)))
	require.NoError(t, err)
	var changed bytes.Buffer
	w := zip.NewWriter(&changed)
	for _, part := range archive.File {
		if part.Name == name {
			part.UncompressedSize64 = size
		}
		require.NoError(t, w.Copy(part))
	}
	require.NoError(t, w.Close())
	return &changed
}

func TestOversizedAndDamagedWorkbooks(t *testing.T) {
	const rows = "xl/worksheets/sheet1.xml"
	whole := saved(t, cleanWorkbook(t))
	for _, c := range []struct {
		file  io.Reader
		cause string
	}{
		{io.MultiReader(bytes.NewReader(whole), &endless{text: "x"}), "the workbook is over the limit of 64 MiB"},
		{claiming(t, rows, sheet.MaxSheetBytes+1), "unpacks to more than the limit of 512 MiB"},
		{claiming(t, "xl/sharedStrings.xml", sheet.MaxStringsBytes+1), "unpacks to more than the limit of 64 MiB"},
		{claiming(t, rows, 100), "damaged"},
		{bytes.NewReader(whole[:len(whole)/2]), "damaged"},
	} {
		_, _, err := readAll(c.file, today)
		assert.ErrorContains(t, err, c.cause)
	}
}
