package cli

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/read/sheet"
)

// keeping returns a job that also writes each row's own cells, after its results.
// A name that is taken gets the prefix input_, as often as it needs.
func (j job[Result]) keeping(names []string) job[Result] {
	own, table := j.write, new(keptTable)
	for _, name := range names {
		for name == "" || slices.ContainsFunc(j.columns, func(c output.Column) bool { return c.Name == name }) {
			name = "input_" + name
		}
		j.columns = append(slices.Clip(j.columns), output.Column{Name: name})
	}
	j.write = func(to output.Writer, row *input.Row, result *Result) error {
		table.Writer, table.kept = to, table.kept[:0]
		for _, cell := range row.Cells {
			table.kept = append(table.kept, keptValue(cell))
		}
		return own(table, row, result)
	}
	return j
}

type keptTable struct {
	output.Writer
	kept []output.Value
}

func (t *keptTable) Write(row ...output.Value) error {
	return t.Writer.Write(slices.Concat(row, t.kept)...)
}

// keptValue is a number only if that loses nothing, as it would of an id such as 007.
func keptValue(cell sheet.Cell) output.Value {
	if cell.Text == "" {
		return output.Value{}
	}
	digits := cell.Text
	if strings.Contains(digits, ".") && !strings.HasSuffix(digits, "000") {
		digits = strings.TrimSuffix(strings.TrimRight(digits, "0"), ".")
	}
	if x, err := strconv.ParseFloat(cell.Text, 64); err == nil && x-x == 0 && strconv.FormatFloat(x, 'f', -1, 64) == digits {
		return output.Number(x)
	}
	return output.Text(cell.Text)
}
