package bookfile

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// IsHeader reports whether a line of text is surely the header of a book.
func IsHeader(line string) bool {
	_, n := new(layout).judge().Separator(line)
	return n >= sureHeader
}

func (r *Reader) open(file io.Reader) (err error) {
	switch r.file, err = sheet.Open(file, r.layout.judge()); {
	case err != nil:
	case r.file.Rows == nil:
		err = r.openWorkbook()
	case r.options.Sheet != "":
		err = errors.New("--sheet: this file is not a workbook")
	case r.file.Keyed:
		r.source = &objects{rows: r.file, layout: r.layout}
	default:
		r.source, err = newTable(r.file, r.layout)
	}
	return err
}

// openWorkbook takes the named sheet, or else the first visible one with a
// complete header, as the reader's source.
func (r *Reader) openWorkbook() error {
	var names []string
	var failure error
	for _, entry := range r.file.Sheets {
		names = append(names, text.Quote(entry.Name))
		if want := r.options.Sheet; want == "" && entry.Hidden() || want != "" && !strings.EqualFold(want, entry.Name) {
			continue
		}
		err := r.openSheet(entry)
		if err == nil {
			if len(r.file.Sheets) > 1 && r.options.Sheet == "" {
				r.notices = append(r.notices, fmt.Sprintf("reading sheet %s of %d; --sheet chooses another", text.Quote(entry.Name), len(r.file.Sheets)))
			}
			return nil
		}
		if err = fmt.Errorf("sheet %s: %w", text.Quote(entry.Name), err); !headless(err) && !errors.Is(err, errNotABook) {
			return err
		}
		if failure == nil || headless(failure) {
			failure = err
		}
	}
	if failure == nil {
		return fmt.Errorf("no such sheet: give --sheet with one of %s", strings.Join(names, ", "))
	}
	return failure
}

func headless(err error) bool { return errors.Is(err, errEmpty) || errors.Is(err, errNoHeader) }

// errNotABook marks a sheet with a few known names on it, such as a page of notes.
var errNotABook = errors.New("not a book")

func (r *Reader) openSheet(entry sheet.Sheet) error {
	if err := r.file.Choose(entry); err != nil {
		return err
	}
	t, err := newTable(r.file, r.layout)
	if err != nil {
		return err
	}
	if err := t.header.complete(r.set); err != nil && r.layout.knownNames(t.header.names) < sureHeader {
		return fmt.Errorf("%w: %w", errNotABook, err)
	}
	r.source = t
	return nil
}
