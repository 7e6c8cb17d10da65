package cli

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/report"
	"github.com/tripline-quant/tripline/validate"
)

// maxReportRows keeps a page to a size that a browser opens.
const maxReportRows = 10_000

// documentFlags are the flags of a command that makes one file from some rows: a page or a picture.
type documentFlags struct {
	rows   rowFlags
	method methodFlags
	path   string
}

func (a *app) reportCommand() *cobra.Command {
	var f documentFlags
	cmd := &cobra.Command{
		Use:   "report FILE|- -o FILE.html",
		Short: "Write one self-contained page on a contract or a book",
		Long: `Write one HTML page that needs no other file and no network.

For one contract it has the terms, the state diagram, the price with its error, the
Greeks, the price by every other method, and the plots. For several it has a summary,
the worst disagreements and a table of every check; --id or --row picks out one row
for a full page. Both end with the settings and the version.

The exit status is that of validate. The page is written whatever the verdict.`,
		Example: `  tripline example knock-in-call | tripline report - -o contract.html
  tripline report book.csv --tol 1e-5 -o book.html
  tripline report book.csv --id up-and-in-put -o one.html`,
		Args: oneFile, PreRunE: f.method.resolve,
		RunE: func(cmd *cobra.Command, args []string) error { return a.report(cmd, args[0], &f) },
	}
	cmd.Flags().StringVarP(&f.path, "output", "o", "", "write to `FILE`, whose name ends in .html, or - for standard output")
	f.rows.register(cmd)
	f.method.registerTuning(cmd)
	return cmd
}

func (a *app) report(cmd *cobra.Command, name string, f *documentFlags) error {
	if ext := strings.ToLower(filepath.Ext(f.path)); f.path != "-" && ext != ".html" && ext != ".htm" {
		return errors.New("report needs -o FILE.html, or -o - for standard output")
	}
	if err := a.spares(f.path, f.rows.files(name)...); err != nil {
		return err
	}
	source, err := f.rows.read(cmd.Context(), a, name, maxReportRows)
	if err != nil {
		return err
	}
	if len(source.Rows) == 0 {
		return fmt.Errorf("%s: there are no rows to report on", source.Name)
	}
	source.Settings = f.rows.stuck(f.method.settings)

	summary := checkSummary{verdicts: map[validate.Verdict]int{}}
	write := func(w io.Writer) error {
		page := report.Page{Source: source, Record: f.record(cmd, name)}
		if page.Checks, err = a.compareSource(cmd.Context(), source, &f.method); err != nil {
			return err
		}
		for i, checks := range page.Checks {
			summary.add(source.Rows[i].ID, checks)
		}
		page.Summary, page.NeedsAttention = strings.Split(summary.String(), "\n"), summary.needsAttention()
		return page.Write(cmd.Context(), w)
	}
	if f.path == "-" {
		err = write(a.stdout)
	} else {
		err = output.WriteFile(f.path, write)
	}
	if err == nil && summary.needsAttention() {
		return finding(summary.String())
	}
	return err
}

// compareSource cross-validates every row, with a progress bar. If there is only one row, its Greeks are computed too.
func (a *app) compareSource(ctx context.Context, source figure.Source, f *methodFlags) (all []validate.Comparison, _ error) {
	const chunk = 64
	s := source.Settings
	s.Greeks = len(source.Rows) == 1
	bar := a.newProgress()
	defer bar.clear()
	for rows := range slices.Chunk(source.Rows, chunk) {
		if all = append(all, f.compareRows(ctx, rows, s)...); ctx.Err() != nil {
			return nil, ctx.Err()
		}
		bar.update(len(all), len(source.Rows))
	}
	return all, nil
}

// record returns what a reader needs to reproduce the page.
func (f *documentFlags) record(cmd *cobra.Command, name string) []report.Fact {
	words := []string{cmd.CommandPath(), shellWord(name)}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		for _, value := range values {
			words = append(words, "--"+flag.Name, shellWord(value))
		}
	})
	tolerance := "the default"
	if s := f.method.settings; s.Steps > 0 || s.Nodes > 0 {
		tolerance = "none: the mesh is fixed"
	} else if s.Tolerance > 0 {
		tolerance = figure.Number(s.Tolerance)
	}
	return slices.DeleteFunc([]report.Fact{
		{Name: "command", Value: strings.Join(words, " ")}, {Name: "SHA-256 of the input", Value: checksum(name)},
		{Name: "tolerance", Value: tolerance}, {Name: "time scheme", Value: f.method.scheme},
		{Name: "LCP solver", Value: f.method.lcp}, {Name: "kernel", Value: f.method.kernel},
		{Name: "version", Value: "tripline " + version()}, {Name: "written", Value: time.Now().UTC().Format("2006-01-02 15:04 UTC")},
	}, func(fact report.Fact) bool { return fact.Value == "" })
}

// checksum returns the SHA-256 of a file, or "" if it cannot be read again.
func checksum(name string) string {
	if info, err := os.Stat(name); name == "-" || err != nil || !info.Mode().IsRegular() {
		return ""
	}
	file, err := os.Open(name)
	if err != nil {
		return ""
	}
	defer func() { _ = file.Close() }() // it was only read
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return ""
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}
