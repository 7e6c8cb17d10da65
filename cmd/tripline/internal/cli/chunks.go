package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
)

// Chunks are sized to take about chunkTime: long enough to fill vector lanes and
// cores, short enough that progress and the partial file stay live.
const (
	chunkTime     = 500 * time.Millisecond
	rowsPerWorker = 8 // the least, if as many have been read
)

// job is what a command does with each row of a stream.
type job[Result any] struct {
	columns []output.Column
	// work returns a result for each row; or, once ctx ends, for the rows before
	// the first that it did not finish.
	work func(ctx context.Context, rows []input.Row) []Result
	// write is called for each result, in input order, on the caller's goroutine.
	write func(table output.Writer, row *input.Row, result *Result) error
}

type chunk[Result any] struct {
	rows    []input.Row
	results []Result
}

// tableFlags are those of a command that writes a table from the rows of a file.
type tableFlags struct {
	input  inputFlags
	method methodFlags
	output outputFlags
	keep   bool
}

// registerFiles adds the flags of the input and the output.
func (f *tableFlags) registerFiles(cmd *cobra.Command) {
	f.output.register(cmd)
	cmd.Flags().BoolVar(&f.keep, "keep", false, "copy a book's columns to the output, after the results")
	f.input.register(cmd)
}

// eachRow does a job on the named file.
func eachRow[Result any](cmd *cobra.Command, a *app, name string, f *tableFlags, j job[Result]) error {
	if err := a.spares(f.output.path, name, f.input.options.Market); err != nil {
		return err
	}
	stream, err := f.input.open(cmd.Context(), a, name)
	if err != nil {
		return err
	}
	defer stream.Close()
	if f.keep {
		names, err := interruptible(cmd.Context(), func() ([]string, error) { return stream.Names(), nil })
		if err != nil {
			return err
		}
		j = j.keeping(names)
	}
	return f.output.writeTable(a, j.columns, func(table output.Writer) error {
		switch rows, err := j.inChunks(cmd.Context(), a, stream, table, f.method.base.Workers); {
		case !errors.Is(err, io.EOF):
			return err
		case rows == 0:
			a.notify("%s: there are no rows to %s", stream.Name, cmd.Name())
		}
		a.passOnNotices(stream)
		return nil
	})
}

// inChunks reads, works and writes all at once, in bounded memory. It flushes
// the table after each chunk and shows progress on a terminal. It returns how many
// rows it wrote, and what ended them.
func (j job[Result]) inChunks(ctx context.Context, a *app, stream *input.Stream, table output.Writer, workers int) (int, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	waiting := readAhead(ctx, stream)
	worked := make(chan chunk[Result])
	var workErr, writeErr error
	go func() {
		defer close(worked)
		workErr = j.workThrough(ctx, waiting, worked, workers)
	}()

	bar := a.newProgress()
	defer bar.close()
	for done := 0; ; {
		select {
		case <-bar.due:
			bar.show(done, waiting.total())
		case c, more := <-worked:
			if !more {
				return done, cmp.Or(writeErr, workErr)
			}
			if writeErr != nil {
				continue
			}
			if a.outIsTerminal {
				bar.clear()
			}
			if writeErr = j.writeChunk(c, table); writeErr != nil {
				cancel()
			}
			done += len(c.results)
		}
	}
}

// workThrough returns what ended the rows.
func (j job[Result]) workThrough(ctx context.Context, waiting *queue, worked chan<- chunk[Result], workers int) error {
	least := rowsPerWorker * min(cmp.Or(workers, runtime.GOMAXPROCS(0)), maxChunk)
	for size := 2 * least; ctx.Err() == nil; {
		rows, err := waiting.take(size)
		if err != nil {
			return err
		}
		start := time.Now()
		results := j.work(ctx, rows)
		fitting := float64(len(rows)) * float64(chunkTime) / float64(time.Since(start)+1)
		size = max(least, int(min(fitting, max(float64(4*size), fitting/4), maxChunk))/least*least)
		worked <- chunk[Result]{rows, results}
	}
	return ctx.Err()
}

func (j job[Result]) writeChunk(c chunk[Result], table output.Writer) error {
	for i := range c.results {
		if err := j.write(table, &c.rows[i], &c.results[i]); err != nil {
			return err
		}
	}
	return table.Flush()
}
