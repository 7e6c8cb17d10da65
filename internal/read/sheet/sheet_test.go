package sheet_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/tripline-quant/tripline/internal/read/sheet"
)

var (
	header = []string{"a", "b", "c", "d"}
	judge  = sheet.Judge{Score: func(cells []string) int { return len(cells) }, Sure: len(header), Matters: func(string) bool { return true }}
)

// awkward returns a table whose cells hold what each format must escape.
func awkward(random *rand.Rand) [][]string {
	pieces := []string{",", ";", `"`, "\n", " ", "\t", "/", `\`, "<", "&", "é", "😀", "1.5", "{"}
	rows := [][]string{header}
	for range 1 + random.IntN(30) {
		row := make([]string, len(header))
		for i := range row {
			for range random.IntN(4) {
				row[i] += pieces[random.IntN(len(pieces))]
			}
			row[i] = "x" + row[i] + "y"
		}
		rows = append(rows, row)
	}
	return rows
}

func texts(t *testing.T, file *bytes.Buffer) (rows [][]string) {
	t.Helper()
	records, _, err := sheet.ReadAll(file, judge, 100)
	require.NoError(t, err)
	for _, r := range records {
		rows = append(rows, r.Texts())
	}
	return rows
}

func TestEachReaderInvertsAnotherLibrarysWriter(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for round := range 40 {
		rows, file := awkward(random), new(bytes.Buffer)
		delimited := csv.NewWriter(file)
		delimited.Comma = rune(",;\t|"[round%4])
		require.NoError(t, delimited.WriteAll(rows))
		assert.Equal(t, rows, texts(t, file))

		for _, row := range rows[1:] {
			line, err := json.Marshal(map[string]string{"a": row[0], "b": row[1], "c": row[2], "d": row[3]})
			require.NoError(t, err)
			fmt.Fprintln(file, strings.ReplaceAll(string(line), "/", `\/`))
		}
		assert.Equal(t, rows, texts(t, file))

		workbook := excelize.NewFile()
		for i, row := range rows {
			require.NoError(t, workbook.SetSheetRow("Sheet1", "A"+strconv.Itoa(i+1), &row))
		}
		require.NoError(t, workbook.Write(file))
		assert.Equal(t, rows, texts(t, file))
	}
}

func TestDatesAreTheSameUnderEitherEpochInEveryFormat(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		workbook, file := excelize.NewFile(), new(bytes.Buffer)
		require.NoError(t, workbook.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
		styles := []excelize.Style{{}, {NumFmt: 14}, {NumFmt: 15}, {NumFmt: 17}, {NumFmt: 22}, {CustomNumFmt: new("dddd")}, {CustomNumFmt: new(`[$-409]mmm\-yy`)}}
		for i, style := range styles {
			id, err := workbook.NewStyle(&style)
			require.NoError(t, err)
			cell := "A" + strconv.Itoa(i+1)
			require.NoError(t, workbook.SetCellValue("Sheet1", cell, time.Date(2027, 6, 18, 15, 0, 0, 0, time.UTC)))
			require.NoError(t, workbook.SetCellStyle("Sheet1", cell, cell, id))
		}
		require.NoError(t, workbook.Write(file))
		records, _, err := sheet.ReadAll(file, judge, 100)
		require.NoError(t, err)
		require.Len(t, records, len(styles))
		for _, r := range records {
			assert.Equal(t, "2027-06-18 15:00:00", r.At(0).Dated(), "row %d", r.Line)
		}
	}
}

func TestALoneQuoteSwallowsNoRow(t *testing.T) {
	rows := texts(t, bytes.NewBufferString("a\tb\tc\td\n1\t2\t3\t\"\n4\t5\t6\t\"\n"))
	assert.Equal(t, [][]string{header, {"1", "2", "3", `"`}, {"4", "5", "6", `"`}}, rows)
}
