package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/tripline-quant/tripline/internal/corpus/reference"
)

// largeBooks times the command on a large book and on one a tenth of it.
func (r *race) largeBooks() {
	binary, file := r.build(r.source, "tripline"), filepath.Join(r.folder, "book.csv")
	r.heading("`tripline price`, rows:", "Seconds:", "Peak memory, MB:", "Ratio of times:")
	var smaller time.Duration
	for _, rows := range []int{r.large / 10, r.large} {
		if r.err == nil {
			r.err = writeRepeated(file, reference.Book("knockin"), len(r.knockIns.truth), rows)
		}
		o, ratio := r.price(binary, file), ""
		if r.err != nil {
			return
		}
		if smaller > 0 {
			ratio = bold(o.time.Seconds() / smaller.Seconds())
		}
		r.row(fmt.Sprint(rows), rounded(o.time.Seconds()), peakMegabytes(o.process), ratio)
		smaller = o.time
	}
}

// writeRepeated writes a CSV book's header, and then its first rows over and over. It
// streams, since a child's peak memory counts its parent's at the fork.
func writeRepeated(path string, book []byte, first, rows int) error {
	w, err := os.Create(path)
	if err != nil {
		return err
	}
	lines := bytes.Split(bytes.TrimSpace(book), []byte("\n"))
	buffered := bufio.NewWriter(w)
	fmt.Fprintf(buffered, "%s\n", lines[0])
	for i := range rows {
		fmt.Fprintf(buffered, "%s\n", lines[1+i%first])
	}
	return errors.Join(buffered.Flush(), w.Close())
}
