package cli

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// searchCommand runs [validate.Search] on a Python formula. It exists only under serve.
func (a *app) searchCommand() *cobra.Command {
	var f tableFlags
	var ranges, bound string
	s := validate.Search{Price: a.formula}
	cmd := &cobra.Command{
		Use: "search FILE|-", Args: oneFile, PreRunE: f.method.resolveAuto,
		RunE: func(cmd *cobra.Command, args []string) error {
			s.Settings, s.Bound = f.method.settings, map[string]solvers.Bound{"lower": solvers.LowerBound, "upper": solvers.UpperBound}[bound]
			if err := json.Unmarshal([]byte(ranges), &s.Ranges); err != nil {
				return fmt.Errorf("ranges: %w", err)
			}
			return a.search(cmd, args[0], &f, s)
		},
	}
	cmd.Flags().StringVar(&ranges, "ranges", "", "as JSON")
	cmd.Flags().Float64Var(&s.Accuracy, "accuracy", 0, "")
	cmd.Flags().Uint64Var(&s.Seed, "seed", 0, "")
	cmd.Flags().Var((*whole)(&s.Samples), "samples", "")
	choiceFlag(cmd, cmd.Flags(), &bound, "bound", "", []string{"lower", "upper"})
	f.method.register(cmd)
	f.registerFiles(cmd)
	return cmd
}

func (a *app) search(cmd *cobra.Command, name string, f *tableFlags, s validate.Search) error {
	stdin, err := io.ReadAll(a.stdin)
	// A range with no name sets nothing, and lets the contract be tried as it is.
	options, names := f.input.options, slices.DeleteFunc(slices.Sorted(maps.Keys(s.Ranges)), func(name string) bool { return name == "" })
	if err == nil {
		options.Style, err = f.input.style()
	}
	if err != nil {
		return err
	}
	var unread error
	s.Problem = func(p validate.Params) solvers.Problem {
		o := options
		for _, term := range names {
			o.Set = append(slices.Clip(o.Set), term+"="+strconv.FormatFloat(p[term], 'f', -1, 64))
		}
		row, err := onlyRow(name, bytes.NewReader(stdin), o)
		unread = cmp.Or(unread, err, row.Err)
		return row.Problem
	}
	found, err := s.Run(cmd.Context())
	if err != nil {
		return cmp.Or(unread, err)
	}
	if unread != nil {
		a.notify("some samples state no contract: %v", unread)
	}
	var columns []output.Column
	for _, name := range slices.Concat(names, []string{"formula", "price", "error", "gap", "verdict", "message"}) {
		columns = append(columns, output.Column{Name: name})
	}
	return f.output.writeTable(a, columns, func(table *output.Table) error {
		for _, t := range found.Trials {
			table.Add(trialCells(&t, names)...)
		}
		return nil
	})
}

func onlyRow(name string, stdin io.Reader, o input.Options) (input.Row, error) {
	stream, err := input.Open(name, stdin, o)
	if err != nil {
		return input.Row{}, err
	}
	defer stream.Close()
	row, err := stream.Next()
	if _, more := stream.Next(); err != nil || more == nil {
		return input.Row{}, errors.New("a formula is tried on one contract: a clause, or a book of one row, with no sweep")
	}
	return row, nil
}

func trialCells(t *validate.Trial, names []string) (cells []output.Value) {
	for _, name := range names {
		cells = append(cells, output.Number(t.Params[name]))
	}
	reference := &t.Reference
	return append(cells, unlessFailed(t.Status, t.Price), unlessFailed(reference.Status, reference.Price), unlessFailed(reference.Status, reference.Error),
		output.NumberIf(t.Verdict.Judged(), t.Gap), output.Text(t.Verdict.String()), output.Text(text.Join("; ", t.Reason, t.Message)))
}
