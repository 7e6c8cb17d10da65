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
	"strings"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/atomicfile"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
	"github.com/tripline-quant/tripline/validate/searchreport"
)

// searchRequest is what the Python package asks of a search, beyond the usual flags.
type searchRequest struct {
	// A range with no name sets nothing, and lets the contract be tried as it is.
	Ranges map[string]validate.Range
	// Held has the stated value of other terms that the formula reads. They move only when its price is differenced.
	Held map[string]float64
	// Accuracy is by the name of a measure.
	Accuracy map[string]float64
	// Report and Statistics name files to write, if they are not empty. Title and Inputs are for the report.
	Report, Statistics, Title string
	Inputs                    map[string]string
}

// searchCommand runs [validate.Search] on a Python formula. It exists only under serve.
func (a *app) searchCommand() *cobra.Command {
	var f tableFlags
	var encoded, bound string
	var s validate.Search
	cmd := &cobra.Command{
		Use: "search FILE|-", Args: oneFile, PreRunE: f.method.resolveAuto,
		RunE: func(cmd *cobra.Command, args []string) error {
			var r searchRequest
			if err := json.Unmarshal([]byte(encoded), &r); err != nil {
				return fmt.Errorf("the ranges and accuracies must be finite numbers: %w", err)
			}
			s.Settings, s.Bound, s.Accuracy = f.input.stuck(f.method.settings), bounds[sides[bound]], r.Accuracy[validate.Price.String()]
			s.Ranges, s.GreekAccuracy = map[string]validate.Range{}, map[validate.Measure]float64{}
			for name, x := range r.Held {
				s.Ranges[name] = validate.Range{Lo: x, Hi: x}
			}
			maps.Copy(s.Ranges, r.Ranges)
			for _, m := range validate.Measures()[validate.Delta:] {
				s.GreekAccuracy[m] = r.Accuracy[m.String()]
			}
			var last answer
			s.Price = func(p validate.Params) (_ float64, err error) {
				last, err = a.formula(p)
				return last.price, err
			}
			s.Greeks = func(validate.Params) map[validate.Measure]float64 { return last.greeks }
			return a.search(cmd, args[0], &f, s, &r)
		},
	}
	cmd.Flags().StringVar(&encoded, "request", "", "as JSON")
	cmd.Flags().Float64Var(&s.RelativeAccuracy, "relative-accuracy", 0, "")
	cmd.Flags().BoolVar(&s.Differences, "greeks", false, "")
	cmd.Flags().Uint64Var(&s.Seed, "seed", 0, "")
	cmd.Flags().Var((*whole)(&s.Samples), "samples", "")
	choiceFlag(cmd, cmd.Flags(), &bound, "bound", "", boundNames)
	f.method.register(cmd)
	f.registerFiles(cmd)
	return cmd
}

func (a *app) search(cmd *cobra.Command, name string, f *tableFlags, s validate.Search, r *searchRequest) error {
	stdin, err := io.ReadAll(a.stdin)
	options, names := f.input.options, slices.DeleteFunc(slices.Sorted(maps.Keys(r.Ranges)), func(name string) bool { return name == "" })
	if err == nil {
		options.Style, err = f.input.style()
	}
	if err != nil {
		return err
	}
	var unread error
	s.Problem = func(p validate.Params) solvers.Problem {
		o, sampled := options, true
		for _, term := range slices.Sorted(maps.Keys(p)) {
			if x, held := r.Held[term]; term != "" && (!held || p[term] != x) {
				o.Set = append(slices.DeleteFunc(slices.Clone(o.Set), func(set string) bool { return held && strings.HasPrefix(set, term+"=") }),
					term+"="+strconv.FormatFloat(p[term], 'f', -1, 64))
			}
			sampled = sampled && s.Ranges[term].Lo <= p[term] && p[term] <= s.Ranges[term].Hi
		}
		row, err := onlyRow(name, bytes.NewReader(stdin), o)
		if sampled { // a bump may well state no contract
			unread = cmp.Or(unread, err, row.Err)
		}
		return row.Problem
	}
	found, err := s.Run(cmd.Context())
	if err != nil {
		return cmp.Or(unread, err)
	}
	if unread != nil {
		a.notify("some samples state no contract: %v", unread)
	}
	if r.Report != "" {
		delete(s.Ranges, "")
		report := searchreport.Report{Title: r.Title, Inputs: r.Inputs, Search: s, Findings: found}
		if err := cmp.Or(atomicfile.WriteFile(r.Report, report.Write), writeStatistics(a, r.Statistics, found)); err != nil {
			return err
		}
	}
	return writeTrials(a, &f.output, names, found)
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

func columnsNamed(names ...string) []output.Column {
	return list.Map(names, func(name string) output.Column { return output.Column{Name: name} })
}

// writeTrials writes the trials of the price and then those of each Greek.
func writeTrials(a *app, out *outputFlags, names []string, found validate.Findings) error {
	columns := columnsNamed(slices.Concat(names, []string{"formula", "price", "error", "gap", "verdict", "message", "measure", "accuracy", "sampling"})...)
	return out.writeTable(a, columns, func(table *output.Table) error {
		for m, f := range found.ByMeasure() {
			for _, t := range f.Trials {
				reference, sampling := &t.Reference, "adaptive"
				if t.Uniform {
					sampling = "uniform"
				}
				table.Add(append(list.Map(names, func(name string) output.Value { return output.Number(t.Params[name]) }),
					unlessFailed(t.Status, t.Price), unlessFailed(reference.Status, reference.Price), unlessFailed(reference.Status, reference.Error),
					output.NumberIf(t.Verdict.Judged(), t.Gap), output.Text(t.Verdict.String()), output.Text(text.Join("; ", t.Reason, t.Message)),
					output.Text(m.String()), unlessFailed(t.Status, t.Error), output.Text(sampling))...)
			}
		}
		return nil
	})
}

// writeStatistics writes a line for each measure.
func writeStatistics(a *app, path string, found validate.Findings) error {
	names := []string{"measure", "trials", "judged", "inconclusive", "faults", "fault_share"}
	for _, kind := range [...]string{"", "relative_"} {
		names = append(names, list.Map([]string{"count", "mean", "rms", "median", "q90", "q99", "max"}, func(name string) string { return kind + name })...)
	}
	return (&outputFlags{path: path}).writeTable(a, columnsNamed(names...), func(table *output.Table) error {
		for m, f := range found.ByMeasure() {
			s := f.Statistics()
			cells := []output.Value{output.Text(m.String())}
			for _, x := range [...]float64{float64(s.Trials), float64(s.Judged), float64(s.Inconclusive), float64(s.Faults)} {
				cells = append(cells, output.Number(x))
			}
			cells = append(cells, output.NumberIf(s.Judged+s.Faults > 0, s.FaultShare))
			for _, g := range [...]validate.Gaps{s.Absolute, s.Relative} {
				cells = append(cells, output.Number(float64(g.Count)))
				for _, x := range [...]float64{g.Mean, g.RMS, g.Median, g.Q90, g.Q99, g.Max} {
					cells = append(cells, output.NumberIf(g.Count > 0, x))
				}
			}
			table.Add(cells...)
		}
		return nil
	})
}
