package cli

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/validate/papers"
)

// validatePapers runs validate --papers, which recomputes the published tables.
func (a *app) validatePapers(cmd *cobra.Command, args []string, out *outputFlags) error {
	var misuse error
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if f.Changed && !slices.Contains([]string{"papers", "format", "output"}, f.Name) {
			misuse = fmt.Errorf("--%s does not apply to --papers", f.Name)
		}
	})
	if len(args) > 0 {
		misuse = errors.New("--papers takes no file: give one or the other")
	}
	if misuse != nil {
		return misuse
	}
	columns := []output.Column{
		{Name: "table"}, {Name: "row"}, {Name: "column"}, {Name: "printed", Verb: "%.4f"}, {Name: "recomputed", Verb: "%.5f"},
		{Name: "pde", Verb: "%.5f"}, {Name: "verdict"}, {Name: "message"},
	}
	matches := map[papers.Match]int{}
	err := out.writeTable(a, columns, func(table *output.Table) error {
		figures, err := papers.Recompute(cmd.Context())
		if err != nil {
			return err
		}
		for _, f := range figures {
			matches[f.Match]++
			table.Add(output.Text(f.Table), output.Text(f.Row), output.Text(f.Column), output.Number(f.Printed),
				output.Number(f.Recomputed), output.Number(f.Price), output.Text(f.Match.String()), output.Text(f.Note))
		}
		return nil
	})
	if err != nil {
		return err
	}
	summary := fmt.Sprintf("%d printed figures are reproduced and %d are known errata", matches[papers.Reproduced], matches[papers.Erratum])
	if n := matches[papers.Unexplained]; n > 0 {
		return finding(fmt.Sprintf("%s; unexplained: %d", summary, n))
	}
	a.notify("%s", summary)
	return nil
}
