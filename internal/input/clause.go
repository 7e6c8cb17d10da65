package input

import (
	"io"
	"path/filepath"
	"strings"

	"github.com/tripline-quant/tripline/internal/clause"
)

// readClauses reads a whole clause file. Its row is named after the file.
func (s *Stream) readClauses(file io.Reader, options Options) error {
	var name string
	if s.file != nil {
		name = strings.TrimSuffix(filepath.Base(s.Name), filepath.Ext(s.Name))
	}
	f, err := clause.Read(file, clause.Options{Style: options.Style, Name: name, Set: s.Set})
	if err != nil {
		return err
	}
	s.clauses, s.terms = f.Rows, &f.Terms
	return nil
}

// Terms returns the words of a clause file, or nil for a book.
func (s *Stream) Terms() *clause.Terms { return s.terms }
