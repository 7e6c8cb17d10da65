package cli

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/picture"
)

// numberColumns is the one layout of the numbers behind every picture.
var numberColumns = []output.Column{
	{Name: "panel"}, {Name: "series"}, {Name: "piece"}, {Name: "x_name"}, {Name: "x"}, {Name: "y_name"}, {Name: "y"},
	{Name: "z_name"}, {Name: "z"}, {Name: "error"}, {Name: "note"},
}

func isTableName(path string) bool {
	return slices.Contains([]string{".csv", ".tsv", ".json", ".xlsx"}, strings.ToLower(filepath.Ext(path)))
}

// checkPictureName returns an error unless [app.savePicture] knows the format of the named file.
func checkPictureName(path string) error {
	if err := picture.CheckName(path); err != nil && !isTableName(path) {
		return fmt.Errorf("%w, or for the numbers in .csv, .tsv, .json or .xlsx", err)
	}
	return nil
}

// savePicture draws a picture or, if the file's name is that of a table, writes its numbers.
func (a *app) savePicture(path string, p picture.Picture) error {
	if !isTableName(path) {
		return picture.Save(path, p)
	}
	numbers := picture.Numbers(p)
	if len(numbers) == 0 {
		return picture.ErrEmpty
	}
	return (&outputFlags{path: path}).writeTable(a, numberColumns, func(table *output.Table) error {
		for _, d := range numbers {
			table.Add(output.Number(float64(d.Panel)), output.Text(d.Series), output.Number(float64(d.Piece)), output.Text(d.XName), output.Number(d.X),
				output.Text(d.YName), output.Number(d.Y), output.Text(d.ZName), output.Number(d.Z), output.Number(d.Error), output.Text(d.Note))
		}
		return nil
	})
}
