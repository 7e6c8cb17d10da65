package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/calibrate"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/atomicfile"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/marketterms"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

type calibrateFlags struct {
	path  string
	beta  float64
	input inputFlags
	table outputFlags
}

func (a *app) calibrateCommand() *cobra.Command {
	var f calibrateFlags
	models := list.Map(calibrate.Models(), func(m calibrate.Model) string { return string(m) })
	cmd := &cobra.Command{
		Use:   "calibrate " + strings.Join(models, "|") + " MARKET -o FITTED.yaml",
		Short: "Fit a model to a market file's implied vols",
		Long: `Fit a model to the implied_vols of a market file, by least squares in implied vol.

The fit is listed quote by quote on standard output, and the parameters on standard
error. -o writes a market file with the model in place of the quotes, for --market.`,
		Example: `  tripline calibrate heston market.yaml -o heston.yaml
  tripline price book.csv --market heston.yaml`,
		ValidArgsFunction: func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
			if len(args) == 0 {
				return models, cobra.ShellCompDirectiveNoFileComp
			}
			return nil, cobra.ShellCompDirectiveDefault
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 2 {
				return errors.New("calibrate takes a model and then a market file; the models are " + strings.Join(models, ", "))
			}
			if err := (choice{&args[0], models}).Set(args[0]); err != nil {
				return fmt.Errorf("there is no model %s: %w", text.Quote(args[0]), err)
			}
			if cmd.Flags().Changed("beta") && calibrate.Model(args[0]) != calibrate.SABR {
				return errors.New("--beta is a parameter of sabr alone")
			}
			return a.calibrate(cmd, calibrate.Model(args[0]), args[1], &f)
		},
	}
	cmd.Flags().StringVarP(&f.path, "output", "o", "", "write the fitted market to `FILE`")
	cmd.Flags().Float64Var(&f.beta, "beta", 0.5, "fit sabr with this power `X` of the spot, from 0 to 1")
	f.table.registerFormat(cmd, "of the listing; by default a table on a terminal, else csv")
	f.input.registerStyle(cmd)
	return cmd
}

func (a *app) calibrate(cmd *cobra.Command, model calibrate.Model, name string, f *calibrateFlags) error {
	const horizon = 50 // years over which the curves are checked
	style, err := f.input.style()
	if err = cmp.Or(err, a.spares(f.path, name)); err != nil {
		return err
	}
	file, err := marketfile.Open(name)
	if name == "-" {
		file, err = marketfile.Read(a.stdin, "standard input", "")
	}
	if err != nil {
		return err
	}
	if marketfile.AssetNames(file.Fields) != nil {
		return file.Place.Errorf("assets: a model is fitted to a market of one asset; with several, each is priced from its own vol or implied_vols")
	}
	m, quotes, err := file.Quotes(marketfile.Request{Expiry: horizon, Style: style, Notify: func(notice string) { a.notify("%s", notice) }})
	if err != nil {
		return err
	}
	var r calibrate.Result
	if model == calibrate.SABR {
		r, err = calibrate.FitSABR(cmd.Context(), f.beta, m, quotes)
	} else {
		r, err = calibrate.Fit(cmd.Context(), model, m, quotes)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	summary := fmt.Sprintf("%s, fitted to %d quotes with an RMS error of %.3g bp of vol", model, len(quotes), 1e4*r.RMS)
	if f.path != "" {
		if err := atomicfile.WriteFile(f.path, func(w io.Writer) error {
			_, err := io.WriteString(w, "# "+summary+"\n"+keptTerms(file, style)+modelTerms(r.Parameters))
			return err
		}); err != nil {
			return err
		}
	}
	a.notify("%s\n%s", summary, modelTerms(r.Parameters))
	for _, p := range r.Parameters {
		if p.AtLimit {
			a.notify("%s is at the end of its range: the quotes do not settle it, or the model does not suit them", p.Name)
		}
	}
	return a.writeFit(f.table, quotes, r)
}

func (a *app) writeFit(f outputFlags, quotes []market.Quote, r calibrate.Result) error {
	columns := []output.Column{{Name: "expiry", Verb: "%.4f"}, {Name: "strike", Verb: "%.6g"}, {Name: "vol", Verb: "%.4f"}, {Name: "fitted", Verb: "%.4f"}, {Name: "error_bp", Verb: "%.1f"}}
	return f.writeTable(a, columns, func(table *output.Table) error {
		for i, q := range quotes {
			table.Add(output.Number(q.Expiry), output.Number(q.Strike), output.Number(q.Vol), output.Number(r.Fitted[i]), output.Number(1e4*(r.Fitted[i]-q.Vol)))
		}
		return nil
	})
}

// keptTerms writes all of a market file but its model, with the date that it was read for.
func keptTerms(file *marketfile.File, style text.Style) (s string) {
	terms := file.WithoutModel(style)
	if _, dated := terms.Get("valuation_date"); style.Now.Known {
		s = fmt.Sprintf("valuation_date: %s %v\n", style.Today.Format(time.DateOnly), style.Now)
		terms = slices.DeleteFunc(terms, func(t term.Term) bool { return t.Key == "valuation_date" })
	} else if !dated && !style.Today.IsZero() {
		s = fmt.Sprintf("valuation_date: %s\n", style.Today.Format(time.DateOnly))
	}
	for _, t := range terms {
		s = withField(s, t.Key, spelt(t))
	}
	return s
}

// spelt writes a term's value as YAML.
func spelt(t term.Term) string {
	switch {
	case t.Items != nil:
		return "[" + strings.Join(list.Map(t.Items, spelt), ", ") + "]"
	case strings.ContainsAny(t.Text, ":#,?[]{}!&*'\"|>\n"):
		return strconv.Quote(t.Text)
	}
	return t.Text
}

// modelTerms writes parameters as a market file has them. A large value gets a percent sign if it would be refused without.
func modelTerms(parameters []calibrate.Parameter) (s string) {
	for _, p := range parameters {
		value := strconv.FormatFloat(p.Value, 'g', 8, 64)
		block, key, _ := strings.Cut(p.Name, ".")
		anySize := func(own marketterms.Parameter) bool { return own.Key == key && own.Bare == marketterms.AnySize }
		if math.Abs(p.Value) >= 1 && !slices.ContainsFunc(marketterms.Of(block).AllParameters(), anySize) {
			value = strconv.FormatFloat(100*p.Value, 'g', 8, 64) + "%"
		}
		s = withField(s, p.Name, value)
	}
	return s
}

// withField appends a field to some YAML. The parameters of a model, such as heston.rho, must follow each other, and share a line.
func withField(yaml, field, value string) string {
	switch block, key, nested := strings.Cut(field, "."); {
	case !nested:
		return yaml + block + ": " + value + "\n"
	case strings.Contains("\n"+yaml, "\n"+block+": {"):
		return strings.TrimSuffix(yaml, "}\n") + ", " + key + ": " + value + "}\n"
	default:
		return yaml + block + ": {" + key + ": " + value + "}\n"
	}
}
