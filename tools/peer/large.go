package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/tripline-quant/tripline/internal/reference"
)

// largeBooks times the command itself, from file to file, on a book of the given
// size and on one a tenth of it.
func (r *race) largeBooks(rows int) {
	r.heading("`tripline price`, rows:", "Seconds:", "Peak memory, MB:", "Ratio of times:")
	if r.err == nil {
		r.err = r.priceLargeBooks(rows)
	}
}

func (r *race) priceLargeBooks(rows int) (err error) {
	dir, err := os.MkdirTemp("", "tripline-peer-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	binary, book := filepath.Join(dir, "tripline.exe"), filepath.Join(dir, "book.csv")
	build := exec.CommandContext(r.ctx, "go", "build", "-C", "..", "-o", binary, "./cmd/tripline")
	if complaints, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("building the command: %w\n%s", err, complaints)
	}
	var smaller time.Duration
	for _, n := range []int{rows / 10, rows} {
		if err := writeRepeated(book, reference.Book("knockin"), n); err != nil {
			return err
		}
		price := exec.CommandContext(r.ctx, binary, "price", book, "--workers", "1", "-o", filepath.Join(dir, "prices.csv"))
		began := time.Now()
		if complaints, err := price.CombinedOutput(); err != nil {
			return fmt.Errorf("pricing %d rows: %w\n%s", n, err, complaints)
		}
		took, ratio := time.Since(began), ""
		if smaller > 0 {
			ratio = "**" + rounded(took.Seconds()/smaller.Seconds()) + "**"
		}
		r.row(fmt.Sprint(n), rounded(took.Seconds()), peakMegabytes(price.ProcessState), ratio)
		smaller = took
	}
	return r.err
}

// writeRepeated writes a CSV book's header, and then its rows over and over. It
// streams, since a child's peak memory counts its parent's at the fork.
func writeRepeated(path string, book []byte, rows int) error {
	w, err := os.Create(path)
	if err != nil {
		return err
	}
	lines := bytes.Split(bytes.TrimSpace(book), []byte("\n"))
	buffered := bufio.NewWriter(w)
	fmt.Fprintf(buffered, "%s\n", lines[0])
	for i := range rows {
		fmt.Fprintf(buffered, "%s\n", lines[1+i%(len(lines)-1)])
	}
	return errors.Join(buffered.Flush(), w.Close())
}
