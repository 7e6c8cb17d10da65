// Package input gives the commands one stream of rows, whether they come from a
// book or a clause file, and from a named file or standard input.
package input

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/bookfile"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/solvers"
)

// Options say how to read a file. The zero Options take everything from the file.
type Options struct {
	read.Options
	// Set holds the values of --set, NAME=VALUE or NAME=FROM:TO:STEP, and Market any name of a
	// market file. [Open] reads them into the embedded fields of the same names.
	Set    []string
	Market string
}

// Row is one contract in its market. Its Set has a value for each of the
// stream's Set. A row of a clause file has no cells.
type Row = read.Row

// Stream yields the rows of a file in order. Only Close may be called
// concurrently with its other methods.
type Stream struct {
	// Name is the file's name, for messages.
	Name string
	// Set is what --set gave, with each sweep written out.
	Set []read.Override
	// Terms is the text of a clause file, or nil for a book.
	Terms *clausefile.Terms

	book    *bookfile.Reader // nil for a clause file
	clauses []Row            // the rows of a clause file
	taken   int              // how many of them Next has returned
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
	s, o := &Stream{Name: "standard input", Set: set}, options.Options
	if o.Set = set; options.Market != "" {
		if o.Market, err = marketfile.Open(options.Market); err != nil {
			return nil, err
		}
	}
	source := stdin
	if o.Folder = filepath.Dir(name); name != "-" { // the folder of "-" is the working directory
		s.Name = name
		if s.file, err = os.Open(name); err != nil {
			return nil, term.InFile(s.Name, err)
		}
		source = s.file
	}
	if file, ok := source.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			s.size = info.Size()
		}
	}
	if isClause, whole := classify(name, source); isClause {
		if err = s.readClauses(whole, o); len(options.Columns)+len(options.Ignore) > 0 {
			err = errors.New("--column and --ignore are for a book, and this is a clause file")
		}
	} else {
		s.book, err = bookfile.NewReader(whole, o)
	}
	if err != nil {
		s.Close()
		return nil, term.InFile(s.Name, err)
	}
	return s, nil
}

// readClauses reads a whole clause file. Without a sweep, its row is named after the file.
func (s *Stream) readClauses(file io.Reader, o read.Options) error {
	f, err := clausefile.Read(file)
	if err != nil {
		return err
	}
	name := ""
	if s.file != nil {
		name, f = strings.TrimSuffix(filepath.Base(s.Name), filepath.Ext(s.Name)), f.In(filepath.Dir(s.Name))
	}
	o.Notify = func(notice string) {
		const most = 30
		if len(s.notices) < most && !slices.Contains(s.notices, notice) {
			s.notices = append(s.notices, notice)
		}
	}
	if o.Vary != "" {
		s.clauses, err = f.Vary(o)
	} else {
		s.clauses, s.Terms, err = f.Evaluate(o)
	}
	for i, row := range s.clauses {
		s.clauses[i].ID = cmp.Or(row.Label, name, "1")
	}
	return err
}

// Next returns the next row, or io.EOF after the last. Any other error means
// that the rest of the file cannot be read.
func (s *Stream) Next() (row Row, err error) {
	switch {
	case s.book != nil:
		if row, err = s.book.Next(); err != nil && !errors.Is(err, io.EOF) {
			err = term.InFile(s.Name, err)
		}
		return row, err
	case s.taken == len(s.clauses):
		return row, io.EOF
	}
	s.taken++
	return s.clauses[s.taken-1], nil
}

// Names returns the names of a book's columns, and has each later row keep its cells. A clause file has none.
func (s *Stream) Names() []string {
	if s.book == nil {
		return nil
	}
	return s.book.Names()
}

// Total estimates the number of rows in the file. It returns 0 if it cannot.
func (s *Stream) Total() int {
	if s.book != nil {
		return s.book.Total(s.size)
	}
	return len(s.clauses)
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

// Close closes the file.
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
