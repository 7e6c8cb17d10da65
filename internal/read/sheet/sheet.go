// Package sheet reads tables as people save them: delimited text, JSON objects or an
// xlsx workbook, in any common encoding. It yields rows of cells in bounded memory,
// and knows nothing of what they mean.
package sheet

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// Limits on a table, well above real use. There is no limit on the number of rows.
const (
	MaxRowBytes  = 1 << 20
	MaxColumns   = 16_384
	MaxTitleRows = 100 // the header must come within this many rows
)

// Rows yields the records of a table, then io.EOF.
type Rows interface {
	Next() (Record, error)
}

// Judge is the caller's knowledge of what a table means, which a reader needs to detect its format.
type Judge struct {
	// Score says how much some cells look like the header. The separator of delimited text is
	// the one that gives a line the best score. The search stops at a score of Sure or more.
	Score func(cells []string) int
	Sure  int
	// Matters reports whether a key beside a JSON file's array of rows cannot be ignored.
	Matters func(key string) bool
	// Marks, if not nil, reports whether a JSON object that has a key is surely a row.
	Marks func(key string) bool
	// Shares, if not nil, returns the name under which the rows inside a JSON object take one of its members, or "" if
	// they do not. Of a list of rows, they take its key as the value.
	Shares func(key string, isList bool) string
}

// Shared begins the key of a cell that a row takes from an object around it.
const Shared = "$."

// File is an open table.
type File struct {
	// Rows is nil for a workbook until [File.Choose] has chosen one of its Sheets.
	Rows
	Sheets []Sheet
	// Separator is 0 unless the file is delimited text.
	Separator byte
	// Keyed says that the file is JSON, in which each record has its own Keys.
	Keyed bool

	decoded  *text.Reader
	text     *window
	workbook *workbook
}

// IsWorkbook reports whether a file that starts with head is a binary workbook (xlsx or xls), and not text.
func IsWorkbook(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("\xd0\xcf\x11\xe0"))
}

// Open reads the start of a table, and detects its format from the content.
func Open(unread io.Reader, judge Judge) (*File, error) {
	inPlace, file := sectionOf(unread), bufio.NewReader(unread)
	head, _ := file.Peek(4) // an error comes again with the next read
	switch {
	case IsWorkbook(head) && head[0] != 'P':
		return nil, errors.New("this is an old .xls workbook or one with a password: save it as plain .xlsx or CSV")
	case IsWorkbook(head):
		w, err := readWorkbook(file, inPlace)
		if err != nil {
			return nil, err
		}
		return &File{workbook: w, Sheets: w.sheets}, nil
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		return nil, errors.New("the file is compressed: pipe it through gunzip")
	}
	f := &File{decoded: text.NewReader(file)}
	start := window{r: f.decoded}
	f.Keyed = startsJSON(&start)
	rest := io.MultiReader(bytes.NewReader(start.data), f.decoded)
	if f.Keyed {
		rows := &objects{window: window{r: rest}, judge: judge}
		f.Rows, f.text = rows, &rows.window
	} else {
		grid := newDelimited(rest, judge)
		f.Rows, f.text, f.Separator = grid, &grid.window, grid.separator
	}
	return f, ignoreEOF(start.err)
}

// Choose starts to read one of a workbook's sheets.
func (f *File) Choose(s Sheet) (err error) {
	f.Rows, err = newWorksheet(f.workbook, s.part)
	return err
}

// Progress estimates the share of a file of the given size that has been read, or
// returns 0 if it cannot.
func (f *File) Progress(size int64) float64 {
	if s, ok := f.Rows.(*worksheet); ok {
		return float64(s.tokens.InputOffset()) / s.size
	}
	if size <= 0 {
		return 0
	}
	return float64(f.text.consumed()*f.decoded.UnitSize) / float64(size)
}

// Legacy reports whether any byte so far was not UTF-8, and so was read as Windows-1252.
func (f *File) Legacy() bool { return f.decoded != nil && f.decoded.Legacy() }

// ReadAll returns the rows of a small table that are not blank, and fails if there are more than limit. From a workbook
// it reads the first visible sheet. For JSON it adds a header row of keys, and adds another wherever the keys change.
func ReadAll(file io.Reader, judge Judge, limit int) (records []Record, separator byte, _ error) {
	f, err := Open(file, judge)
	for i := 0; err == nil && f.Rows == nil; i++ {
		if i == len(f.Sheets) {
			err = errors.New("the workbook has no visible sheet")
		} else if !f.Sheets[i].Hidden() {
			err = f.Choose(f.Sheets[i])
		}
	}
	for keys := ""; err == nil; {
		var r Record
		if r, err = f.Next(); err != nil || r.Width() == 0 {
			continue
		}
		if joined := strings.Join(r.Keys, "\x00"); joined != keys {
			header := Record{Cells: list.Map(r.Keys, func(key string) Cell { return Cell{Text: key} })}
			records, keys = append(records, header), joined
		}
		if r.Keys, separator = nil, f.Separator; len(records) >= limit {
			return nil, 0, fmt.Errorf("more than the limit of %d rows", limit)
		}
		records = append(records, r)
	}
	return records, separator, ignoreEOF(err)
}

func ignoreEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
