// Package input gives the commands one stream of rows, whether they come from a
// book or a clause file, and from a named file or standard input.
package input

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/tripline-quant/tripline/internal/read/bookfile"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
)

// Options say how to read a file. The zero Options take all from the file.
type Options struct {
	text.Style
	// Set holds the values of --set: NAME=VALUE or NAME=FROM:TO:STEP.
	Set []string
	// These five are as in [bookfile.Options].
	Columns, Ignore         []string
	Sheet                   string
	IgnoreExpected, Uniform bool
	// Market, if not empty, names a market file to apply over the file's own terms.
	Market string
	// Vary, if not empty, names a term to leave open in each row's Varied.
	Vary string
}

// Row is one contract in its market. Its Set has a value for each of the
// stream's Set. A row of a clause file has no cells.
type Row = bookfile.Row

// Stream yields the rows of a file in order. It is for one goroutine at a time,
// but for Close.
type Stream struct {
	// Name is the file's name, for messages.
	Name string
	// Set is what --set gave, with each sweep written out.
	Set []text.Override
	// Terms is the words of a clause file, or nil for a book.
	Terms *clausefile.Terms

	book    *bookfile.Reader // nil for a clause file
	clauses []Row            // those not yet read
	file    *os.File         // nil for standard input
	notices []string         // of a clause file
	size    int64            // 0 if unknown
}

// Open starts to read the named file, or stdin if the name is "-". It tells a
// clause file from a book by the name's extension, or else by the content.
func Open(name string, stdin io.Reader, options Options) (*Stream, error) {
	set, err := parseSets(options.Set)
	if err != nil {
		return nil, err
	}
	s := &Stream{Name: "standard input", Set: set}
	var over *clausefile.MarketFile
	if options.Market != "" {
		if over, err = clausefile.OpenMarket(options.Market); err != nil {
			return nil, err
		}
	}
	source := stdin
	if name != "-" {
		s.Name = name
		if s.file, err = os.Open(name); err != nil {
			return nil, s.named(err)
		}
		source = s.file
	}
	if file, ok := source.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			s.size = info.Size()
		}
	}
	if isClause, whole := classify(name, source); isClause {
		if err = s.readClauses(whole, options, over); len(options.Columns)+len(options.Ignore) > 0 {
			err = errors.New("--column and --ignore are for a book, and this is a clause file")
		}
	} else {
		s.book, err = bookfile.NewReader(whole, bookfile.Options{
			Style: options.Style, Sheet: options.Sheet, Set: set, IgnoreExpected: options.IgnoreExpected, Market: over, Vary: options.Vary,
			Columns: options.Columns, Ignore: options.Ignore, Uniform: options.Uniform,
		})
	}
	if err != nil {
		s.Close()
		return nil, s.named(err)
	}
	return s, nil
}

// named puts the file's name before an error, once.
func (s *Stream) named(err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return fmt.Errorf("%s: %w", s.Name, err)
}

// Next returns the next row, or io.EOF after the last. Any other error means
// that the rest of the file cannot be read.
func (s *Stream) Next() (row Row, err error) {
	switch {
	case s.book != nil:
		if row, err = s.book.Next(); err != nil && !errors.Is(err, io.EOF) {
			err = s.named(err)
		}
		return row, err
	case len(s.clauses) == 0:
		return row, io.EOF
	}
	row, s.clauses = s.clauses[0], s.clauses[1:]
	return row, nil
}

// Names returns those of a book's columns, and has each later row keep its cells. A clause file has none.
func (s *Stream) Names() []string {
	if s.book == nil {
		return nil
	}
	return s.book.Names()
}

// Progress returns the share of the rows that have been read, or 0 if unknown.
func (s *Stream) Progress() float64 {
	if s.book != nil {
		return s.book.Progress(s.size)
	}
	if len(s.clauses) == 0 {
		return 1
	}
	read := s.clauses[0].Index - 1
	return float64(read) / float64(read+len(s.clauses))
}

// Notices returns what the user should know of the rows so far, each thing once.
func (s *Stream) Notices() []string {
	if s.book != nil {
		return s.book.Notices()
	}
	notices := s.notices
	s.notices = nil
	return notices
}

// Close lets go of the file.
func (s *Stream) Close() {
	if s.file != nil {
		_ = s.file.Close() // it was only read
	}
}

// Price prices the rows that state a problem, and fails the others.
func Price(ctx context.Context, rows []Row, s solvers.Settings) []solvers.Result {
	problems := make([]solvers.Problem, len(rows))
	for i := range rows {
		problems[i] = rows[i].Problem // empty, and so refused at once, if the row has an error
	}
	results := solvers.PriceAll(ctx, problems, s)
	for i := range rows {
		if err := rows[i].Err; err != nil {
			results[i] = solvers.Result{Status: solvers.Failed, Message: err.Error(), Err: err}
		}
	}
	return results
}
