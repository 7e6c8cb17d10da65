// Package table finds a book's header, decides which of the file's columns gives which term,
// and yields the records under it. It reads ahead, in bounded memory, to resolve an
// ambiguous name or value from the later rows.
package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// How far ahead the table looks.
const (
	lookaheadRows  = 10_000
	lookaheadBytes = 8 << 20
)

// Table yields the records of a book in order.
type Table struct {
	*sheet.File
	// First is the header of the first record, or nil if a JSON file has none.
	First *Header

	source     func() (Record, error)
	sample     sampler
	survey     Survey
	ahead      []Record // surveyed but not yet returned
	aheadBytes int
	previewed  int   // how many of them Preview has returned
	err        error // what ended the source
}

// Open reads the start of a book. Its error means that no row could be trusted.
func Open(file io.Reader, l *Layout, o read.Options) (t *Table, err error) {
	t = new(Table)
	switch t.File, err = sheet.Open(file, l.Judge()); {
	case err != nil:
	case t.Rows == nil:
		err = t.openWorkbook(l, o.Sheet)
	case o.Sheet != "":
		err = errors.New("--sheet: this file is not a workbook")
	case !t.Keyed:
		err = t.openGrid(l)
	default:
		l.keyed = true
		t.source = (&objects{lookahead: lookahead{rows: t.Rows}, layout: l}).next
		if t.readAhead() {
			t.First = t.ahead[0].Header
		} else if !errors.Is(t.err, io.EOF) {
			err = t.err
		}
	}
	if err != nil || t.First == nil {
		return t, err
	}
	if !t.Keyed || o.Uniform || len(o.Columns) > 0 {
		return t, t.First.check(l)
	}
	if t.First.Portfolio {
		return t, nil
	}
	return t, t.First.Err
}

func (t *Table) openGrid(l *Layout) error {
	g, err := newGrid(t.Rows, l)
	if err == nil {
		t.source, t.sample, t.First = g.next, g.sample, g.header
	}
	return err
}

// openWorkbook opens the wanted sheet, or else the first visible one with a complete header.
func (t *Table) openWorkbook(l *Layout, want string) error {
	headless := func(err error) bool { return errors.Is(err, errEmpty) || errors.Is(err, errNoHeader) }
	var names []string
	var failure error
	for _, entry := range t.Sheets {
		name := text.Quote(entry.Name)
		if names = append(names, name); want == "" && entry.Hidden() || want != "" && !strings.EqualFold(want, entry.Name) {
			continue
		}
		err := t.openSheet(l, entry)
		if err == nil {
			if len(t.Sheets) > 1 && want == "" {
				t.First.Notices = slices.Insert(t.First.Notices, 0, fmt.Sprintf("reading sheet %s of %d; --sheet chooses another", name, len(t.Sheets)))
			}
			return nil
		}
		if err = fmt.Errorf("sheet %s: %w", name, err); !headless(err) && !errors.Is(err, errNotABook) {
			return err
		}
		if failure == nil || headless(failure) {
			failure = err
		}
	}
	return cmp.Or(failure, fmt.Errorf("no such sheet: give --sheet with one of %s", strings.Join(names, ", ")))
}

// errNotABook marks a sheet with only a few known names on it, such as a page of notes.
var errNotABook = errors.New("not a book")

func (t *Table) openSheet(l *Layout, entry sheet.Sheet) error {
	if err := t.Choose(entry); err != nil {
		return err
	}
	if err := t.openGrid(l); err != nil {
		return err
	}
	if err := t.First.checkRequired(l); err != nil && l.knownNames(t.First.Names) < SureHeader && !t.First.namesClause(t.sample) {
		return fmt.Errorf("%w: %w", errNotABook, err)
	}
	return nil
}

// Next returns the next record, or io.EOF after the last. A row that holds a call and a put gives two.
func (t *Table) Next() (rec Record, _ error) {
	if len(t.ahead) == 0 && !t.readAhead() {
		return rec, t.err
	}
	rec, t.ahead[0], t.previewed = t.ahead[0], Record{}, max(t.previewed-1, 0)
	if t.aheadBytes -= rec.Size; len(t.ahead) > 1 {
		t.ahead = t.ahead[1:]
	} else {
		t.ahead = t.ahead[:0] // so that the next record needs no allocation
	}
	return rec, nil
}

// readAhead queues the records of one more row, and reports whether there was one.
func (t *Table) readAhead() bool {
	var rec Record
	if t.err == nil {
		rec, t.err = t.source()
	}
	for ; t.err == nil && rec.Header != nil; rec.Header = rec.Header.puts {
		t.survey.note(&rec)
		t.ahead, t.aheadBytes = append(t.ahead, rec), t.aheadBytes+rec.Size
	}
	return t.err == nil
}

// Survey reads as far ahead as it may, and returns what all the rows so far show.
func (t *Table) Survey() *Survey {
	for more := true; more && len(t.ahead) < lookaheadRows && t.aheadBytes < lookaheadBytes; {
		more = t.readAhead()
	}
	return &t.survey
}

// Seen is [Table.Survey] for the rows that have been read, and waits for no more.
func (t *Table) Seen() *Survey { return &t.survey }

// Ahead reads as far ahead as it may, and returns the records that Next has yet to.
func (t *Table) Ahead() []Record {
	t.Survey()
	return t.ahead
}

// Preview reads as far ahead as it may, and returns the records that neither it nor Next has returned before.
// It also reports whether they are the last.
func (t *Table) Preview() (fresh []Record, last bool) {
	ahead := t.Ahead()
	fresh, t.previewed = ahead[t.previewed:], len(ahead)
	return fresh, t.err != nil
}

// Frozen returns a table with the present survey and no more records, which another goroutine may use.
func (t *Table) Frozen() *Table { return &Table{File: t.File, survey: t.survey, err: io.EOF} }

// Names returns the names of the file's columns. In JSON they are the keys of all the objects that can be read ahead.
func (t *Table) Names() (names []string) {
	if !t.Keyed {
		return t.First.Names[:t.First.Named]
	}
	for _, rec := range t.Ahead() {
		for _, name := range rec.Header.Names {
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

// Total estimates the number of records, given the size of the file and how many Next has
// returned. It returns 0 if there is no estimate.
func (t *Table) Total(fileSize int64, returned int) int {
	seen := returned + len(t.ahead)
	if t.err != nil {
		return seen
	} else if share := t.Progress(fileSize); share > 0 {
		return int(float64(seen) / min(1, share))
	}
	return 0
}
