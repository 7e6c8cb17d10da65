package output_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"io"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
	"pgregory.net/rapid"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
)

var columns = []output.Column{{Name: "id"}, {Name: "price", Verb: "%.2f"}}

type row struct {
	ID    string
	Price float64
}

func written(t require.TestingT, format output.Format, rows ...row) string {
	var b bytes.Buffer
	w := output.NewTable(&b, format, columns)
	for _, r := range rows {
		w.Add(output.Text(r.ID), output.Number(r.Price))
	}
	require.NoError(t, w.Close())
	return b.String()
}

func TestFormats(t *testing.T) {
	rows := []row{{`a, "b"`, 10.125001}, {"東京", 2e-7}, {"c\x1b\u202e", math.NaN()}}
	for format, want := range map[output.Format]string{
		output.CSV:     "id,price\n\"a, \"\"b\"\"\",10.125001\n東京,2e-07\nc\x1b\u202e,\n",
		output.TSV:     "id\tprice\n\"a, \"\"b\"\"\"\t10.125001\n東京\t2e-07\nc\x1b\u202e\t\n",
		output.Aligned: "id           price\na, \"b\"       10.13\n東京          0.00\nc\\x1b\\u202e\n",
		output.JSON: `[
  {"id": "a, \"b\"", "price": 10.125001},
  {"id": "東京", "price": 2e-07},
  {"id": "c\u001b\u202e", "price": null}
]
`,
	} {
		assert.Equal(t, want, written(t, format, rows...), format)
	}
}

func TestAnyRowReadsBackBitForBit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := row{"x" + strings.ReplaceAll(rapid.String().Draw(t, "id"), "\r", ""), rapid.Float64().Draw(t, "price")}
		var objects []row
		require.NoError(t, json.Unmarshal([]byte(written(t, output.JSON, want)), &objects))
		require.Equal(t, []row{want}, objects)

		records, err := csv.NewReader(strings.NewReader(written(t, output.CSV, want))).ReadAll()
		require.NoError(t, err)
		price, err := strconv.ParseFloat(records[1][1], 64)
		require.NoError(t, err)
		require.Equal(t, want, row{records[1][0], price})
	})
}

func TestTextNeverBecomesAFormula(t *testing.T) {
	for id, want := range map[string]string{"=1+1": "'=1+1", "+A1": "'+A1", "-A1": "'-A1", "@SUM(A1)": "'@SUM(A1)", "a;=1": `"a;=1"`, "-1.5": "-1.5"} {
		assert.Equal(t, "id,price\n"+want+",-2\n", written(t, output.CSV, row{id, -2}))

		f, err := excelize.OpenReader(strings.NewReader(written(t, output.XLSX, row{id, -2})))
		require.NoError(t, err)
		formula, err := f.GetCellFormula("Sheet1", "A2")
		require.NoError(t, err)
		assert.Empty(t, formula)
		cells, err := f.GetRows("Sheet1")
		require.NoError(t, err)
		assert.Equal(t, [][]string{{"id", "price"}, {id, "-2"}}, cells)
	}
}

func TestLongTablesAreNotHeldBack(t *testing.T) {
	for _, format := range []output.Format{output.Aligned, output.CSV, output.JSON} {
		var b bytes.Buffer
		w := output.NewTable(&b, format, columns)
		for range 20_000 {
			w.Add(output.Text("a"), output.Number(1.25))
		}
		assert.Greater(t, strings.Count(b.String(), "1.25"), 5000, format)
	}
}

func TestATableAppendsItsSuffixAndEscapesIt(t *testing.T) {
	var b bytes.Buffer
	w := output.NewTable(&b, output.CSV, columns)
	w.Escape, w.Suffix = true, []output.Value{output.Text("\a")}
	w.Add(output.Text("\x1b"))
	w.Add(output.NumberIf(false, 1))
	require.NoError(t, w.Close())
	assert.Equal(t, "id,price\n\\x1b,\\a\n,\\a\n", b.String())
	assert.Equal(t, 2, w.Rows)
}

func TestATableReportsAFailedWriteAndTakesNoMoreRows(t *testing.T) {
	reader, closed := io.Pipe()
	require.NoError(t, reader.Close())
	for _, format := range []output.Format{output.Aligned, output.CSV, output.JSON, output.XLSX} {
		w := output.NewTable(closed, format, columns)
		for range 2000 {
			w.Add(output.Text(strings.Repeat("a", 100)), output.Number(1))
		}
		assert.ErrorIs(t, w.Close(), io.ErrClosedPipe, format)
		assert.Equal(t, format == output.XLSX, w.Rows == 2000, "only a workbook writes nothing until it is closed: %s", format)
	}
}

func BenchmarkWriter(b *testing.B) {
	for _, format := range []output.Format{output.CSV, output.JSON} {
		b.Run(string(format), func(b *testing.B) {
			w := output.NewTable(io.Discard, format, columns)
			for b.Loop() {
				w.Add(output.Text("knockin-17"), output.Number(math.Pi))
			}
			require.NoError(b, w.Close())
		})
	}
}
