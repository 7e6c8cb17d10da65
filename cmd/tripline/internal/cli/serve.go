package cli

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// message is the protocol's unit in both directions: a line of JSON, followed by Size bytes. The client sends a command
// with its standard input, and receives the exit status and the output. While the command runs, the server may send
// Params, which the client answers with its formula's Price or Fault. Input and output may come in parts, of which all
// but the last have More. The server asks for each further part of the input with Read.
type message struct {
	Args    []string `json:"args,omitempty"`
	Folder  string   `json:"folder,omitempty"`
	Uniform bool     `json:"uniform,omitempty"`

	More bool `json:"more,omitempty"`
	Read bool `json:"read,omitempty"`

	Params validate.Params `json:"params,omitempty"`
	Price  *float64        `json:"price,omitempty"` // nil if the formula declines or fails
	Fault  string          `json:"fault,omitempty"`

	Status int    `json:"status"`
	Stderr string `json:"stderr"`
	Size   int64  `json:"size"`
	body   bytes.Buffer
}

// serveCommand is hidden, since its protocol is private to the Python package that ships with the same binary.
func (a *app) serveCommand() *cobra.Command {
	return &cobra.Command{
		Use: "serve", Hidden: true, Args: cobra.NoArgs,
		Short: "Run commands for the Python package, until standard input ends",
		RunE:  func(cmd *cobra.Command, _ []string) error { return a.serve(cmd.Context()) },
	}
}

func (a *app) serve(ctx context.Context) error {
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	// Standard input is read while a command runs, so that the command is cancelled if the client dies.
	received := make(chan *message)
	go func() { end(receive(ctx, bufio.NewReader(a.stdin), received)) }()
	next := func() (*message, error) {
		select {
		case m := <-received:
			return m, nil
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
	for {
		request, err := next()
		if err == nil {
			_, err = interruptible(ctx, func() (struct{}, error) {
				return struct{}{}, request.run(ctx, &session{client: a.stdout, next: next, input: request})
			})
		}
		if errors.Is(context.Cause(ctx), io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func receive(ctx context.Context, from *bufio.Reader, to chan<- *message) error {
	for {
		m := new(message)
		line, err := from.ReadBytes('\n')
		if err != nil {
			return err
		}
		if err := json.Unmarshal(line, m); err != nil {
			return fmt.Errorf("serve: %w", err)
		}
		if _, err := io.CopyN(&m.body, from, m.Size); err != nil {
			return err
		}
		select {
		case to <- m:
		case <-ctx.Done():
			return nil
		}
	}
}

func (m *message) run(ctx context.Context, s *session) error {
	if err := os.Chdir(m.Folder); err != nil {
		return s.end(exitUnusable, err.Error())
	}
	var stderr bytes.Buffer
	status := (&app{stdin: s, stdout: s, stderr: &stderr, formula: s.formula, uniform: m.Uniform}).run(ctx, m.Args)
	return s.end(status, stderr.String())
}

func (m *message) send(w io.Writer) error {
	m.Size = int64(m.body.Len())
	line, err := json.Marshal(m)
	if err == nil {
		_, err = w.Write(append(append(line, '\n'), m.body.Bytes()...))
	}
	return err
}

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
	header := slices.Concat(names, []string{"formula", "price", "error", "gap", "verdict", "message"})
	columns := list.Map(header, func(name string) output.Column { return output.Column{Name: name} })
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

func trialCells(t *validate.Trial, names []string) []output.Value {
	cells := list.Map(names, func(name string) output.Value { return output.Number(t.Params[name]) })
	reference := &t.Reference
	return append(cells, unlessFailed(t.Status, t.Price), unlessFailed(reference.Status, reference.Price), unlessFailed(reference.Status, reference.Error),
		output.NumberIf(t.Verdict.Judged(), t.Gap), output.Text(t.Verdict.String()), output.Text(text.Join("; ", t.Reason, t.Message)))
}
