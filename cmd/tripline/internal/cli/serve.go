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
	"math"
	"os"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// message is the protocol's unit in both directions: a line of JSON, followed by Size bytes. The client sends a command
// with its standard input, and receives the exit status and the output. While the command runs, the server may send
// Params, which the client answers with its formula's Price and any Greeks, or with its Fault. Input and output may come in
// parts, of which all but the last have More. The server asks for each further part of the input with Read.
type message struct {
	Args    []string `json:"args,omitempty"`
	Folder  string   `json:"folder,omitempty"`
	Uniform bool     `json:"uniform,omitempty"`

	More bool `json:"more,omitempty"`
	Read bool `json:"read,omitempty"`

	Params validate.Params     `json:"params,omitempty"`
	Price  *float64            `json:"price,omitempty"` // nil if the formula declines or fails
	Fault  string              `json:"fault,omitempty"`
	Greeks map[string]*float64 `json:"greeks,omitempty"` // nil for one that is not finite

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

// answer is what the client's formula gives at some parameters.
type answer struct {
	price  float64
	greeks map[validate.Measure]float64
}

func (m *message) answer() (answer, error) {
	switch {
	case m.Fault != "":
		return answer{}, errors.New(m.Fault)
	case m.Price == nil:
		return answer{}, solvers.ErrNotApplicable
	}
	a := answer{*m.Price, map[validate.Measure]float64{}}
	for _, measure := range validate.Measures() {
		if value, given := m.Greeks[measure.String()]; given {
			a.greeks[measure] = *cmp.Or(value, new(math.NaN()))
		}
	}
	return a, nil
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
