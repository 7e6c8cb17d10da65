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

// searchCommand is [validate.Search] for the formula of a client of serve.
func (a *app) searchCommand() *cobra.Command {
	var f tableFlags
	var ranges, bound string
	s := validate.Search{Price: a.formula}
	cmd := &cobra.Command{
		Use: "search FILE|-", Args: oneFile,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			s.Bound = map[string]solvers.Bound{"lower": solvers.LowerBound, "upper": solvers.UpperBound}[bound]
			if s.Settings, err = f.method.choice(cmd, a); err != nil {
				return err
			}
			if err := json.Unmarshal([]byte(ranges), &s.Ranges); err != nil {
				return fmt.Errorf("ranges: %w", err)
			}
			return a.search(cmd, args[0], &f, s)
		},
	}
	cmd.Flags().StringVar(&ranges, "ranges", "", "as JSON")
	cmd.Flags().Float64Var(&s.Accuracy, "accuracy", 0, "")
	cmd.Flags().Uint64Var(&s.Seed, "seed", 0, "")
	wholeFlag(cmd.Flags(), &s.Samples, "samples", 0, "")
	choiceFlag(cmd, cmd.Flags(), &bound, "bound", "", []string{"lower", "upper"})
	f.method.register(cmd, a)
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
	return f.output.writeTable(a, append(namedColumns(names), namedColumns([]string{"formula", "price", "error", "gap", "verdict", "message"})...), func(table output.Writer) error {
		for _, t := range found.Trials {
			if err := table.Write(trialCells(&t, names)...); err != nil {
				return err
			}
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

func namedColumns(names []string) (columns []output.Column) {
	for _, name := range names {
		columns = append(columns, output.Column{Name: name})
	}
	return columns
}

func trialCells(t *validate.Trial, names []string) (cells []output.Value) {
	for _, name := range names {
		cells = append(cells, output.Number(t.Params[name]))
	}
	var formula, price, estimate, gap output.Value
	if t.Status != solvers.Failed {
		formula = output.Number(t.Price)
	}
	if t.Reference.Status != solvers.Failed {
		price, estimate = output.Number(t.Reference.Price), output.Number(t.Reference.Error)
	}
	if t.Verdict.Judged() {
		gap = output.Number(t.Gap)
	}
	return append(cells, formula, price, estimate, gap, output.Text(t.Verdict.String()), output.Text(text.Join("; ", t.Reason, t.Message)))
}
