package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// rowFlags say how to read a file, and which of its rows to keep.
type rowFlags struct {
	inputFlags
	ids     []string
	numbers []int
}

func (f *rowFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.ids, "id", nil, "take the rows of a book with this `ID`; may be repeated")
	cmd.Flags().IntSliceVar(&f.numbers, "row", nil, "take the rows of a book with these `NUMBERS`, from 1, as in 2,5")
	noFileCompletion(cmd, "id", "row")
	f.inputFlags.register(cmd)
}

func (f *rowFlags) chosen() bool { return len(f.ids)+len(f.numbers) > 0 }

// read returns the chosen rows in the order of the file, or all if none is chosen.
// It refuses more than limit.
func (f *rowFlags) read(ctx context.Context, a *app, name string, limit int) (figure.Source, error) {
	const mostHints = 1000
	stream, err := f.open(ctx, a, name)
	if err != nil {
		return figure.Source{}, err
	}
	defer stream.Close()
	source := figure.Source{Name: filepath.Base(stream.Name), Set: stream.Set, Terms: stream.Terms}
	var ids []string
	last := 0
	rows, err := interruptible(ctx, func() (rows []input.Row, _ error) {
		for len(rows) <= limit {
			row, err := stream.Next()
			if err != nil {
				return rows, err
			}
			if last = row.Index; f.chosen() && len(ids) < mostHints {
				ids = append(ids, source.Stem(row))
			}
			if !f.chosen() || slices.Contains(f.numbers, row.Index) || slices.ContainsFunc(f.ids, func(id string) bool { return hasID(source, row, id) }) {
				rows = append(rows, row)
			}
		}
		return nil, fmt.Errorf("%s: more than this command's limit of %d rows", stream.Name, limit)
	})
	if !errors.Is(err, io.EOF) {
		return source, err
	}
	source.Rows = rows
	a.passOnNotices(stream)
	for _, id := range f.ids {
		if !slices.ContainsFunc(source.Rows, func(row input.Row) bool { return hasID(source, row, id) }) {
			return source, fmt.Errorf("--id: %s has no row %s%s", stream.Name, text.Quote(id), text.Suggestion(id, "", ids))
		}
	}
	for _, n := range f.numbers {
		if n < 1 || n > last {
			return source, fmt.Errorf("--row %d: %s has %s", n, stream.Name, count(last, "row"))
		}
	}
	return source, nil
}

func hasID(source figure.Source, row input.Row, id string) bool {
	return row.ID == id || source.Stem(row) == id
}
