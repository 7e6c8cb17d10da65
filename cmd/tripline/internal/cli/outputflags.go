package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
)

// outputFlags say where a table goes, and in what format.
type outputFlags struct{ formatName, path string }

func (f *outputFlags) register(cmd *cobra.Command) {
	f.registerFormat(cmd, "by default a table on a terminal, else as -o's extension says, else csv")
	cmd.Flags().StringVarP(&f.path, "output", "o", "", "write to `FILE`, which is replaced only once the run is complete")
}

func (f *outputFlags) registerFormat(cmd *cobra.Command, usage string) {
	names := []string{string(output.Table), string(output.CSV), string(output.TSV), string(output.JSON), string(output.XLSX)}
	choiceFlag(cmd, cmd.Flags(), &f.formatName, "format", usage, names)
}

func (f *outputFlags) toFile() bool { return f.path != "" && f.path != "-" }

// format returns the format that the flags choose or imply.
func (f *outputFlags) format(a *app) (output.Format, error) {
	chosen, onTerminal := output.Format(f.formatName), a.outIsTerminal && !f.toFile()
	implied, known := output.FormatOf(f.path)
	ext := strings.ToLower(filepath.Ext(f.path))
	switch {
	case implied == output.XLSX && chosen != "" && chosen != implied:
		return "", fmt.Errorf("--format %s cannot go in the workbook %s", chosen, f.path)
	case chosen == output.XLSX && onTerminal:
		return "", errors.New("--format xlsx needs -o FILE")
	case chosen != "":
		return chosen, nil
	case known:
		return implied, nil
	case slices.Contains([]string{".xls", ".xlsm", ".ods", ".html", ".pdf", ".parquet"}, ext):
		return "", fmt.Errorf("cannot write a table as %s: end the name in .csv, .tsv, .json or .xlsx", ext)
	case onTerminal:
		return output.Table, nil
	}
	return output.CSV, nil
}

// spares refuses an output path that would replace one of the named inputs, or a table that one of them names.
func (a *app) spares(path string, inputs ...string) error {
	out, err := os.Stat(path)
	if err != nil {
		return nil //nolint:nilerr // there is nothing to replace
	}
	for _, name := range inputs {
		inputs = append(inputs, clausefile.TableOf(name))
	}
	for _, name := range inputs {
		in, err := os.Stat(name)
		if stdin, ok := a.stdin.(*os.File); ok && name == "-" {
			in, err = stdin.Stat()
		}
		if err == nil && in.Mode().IsRegular() && os.SameFile(in, out) {
			return fmt.Errorf("-o %s would replace the input: choose another name", path)
		}
	}
	return nil
}

// writeTable gives fill a table to write. If fill fails, a file that -o names is
// left as it was, and the error names the partial file with the rows so far.
func (f *outputFlags) writeTable(a *app, columns []output.Column, fill func(output.Writer) error) error {
	format, err := f.format(a)
	if err != nil {
		return err
	}
	if !f.toFile() {
		table := output.NewWriter(a.stdout, format, columns)
		if a.outIsTerminal {
			table = output.ForTerminal(table)
		}
		return cmp.Or(fill(table), table.Close())
	}
	file, err := output.Create(f.path)
	if err != nil {
		return err
	}
	table := &countedTable{Writer: output.NewWriter(file, format, columns)}
	filled, closed := fill(table), table.Close()
	if err = cmp.Or(filled, closed); err == nil {
		if err = file.Commit(); err == nil {
			return nil
		}
	}
	if table.rows == 0 || format == output.XLSX && closed != nil {
		file.Discard()
		return fmt.Errorf("%w; %s was not written", err, f.path)
	}
	return fmt.Errorf("%w; %s was not written%s", err, f.path, keepPartial(file, table.rows))
}

func keepPartial(file *output.File, rows int) string {
	switch name := file.Keep(); {
	case name == "":
		return ""
	case file.Failed():
		return "; the rows that fitted are in " + name
	default:
		return fmt.Sprintf("; finished rows (%d) are in %s", rows, name)
	}
}

type countedTable struct {
	output.Writer
	rows int
}

func (t *countedTable) Write(row ...output.Value) error {
	err := t.Writer.Write(row...)
	if err == nil {
		t.rows++
	}
	return err
}

// count returns "1 row" or "2 rows".
func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
