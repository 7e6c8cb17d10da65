package book

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/tripline-quant/tripline/internal/text"
)

// delimited is a source of the rows of CSV and its relatives.
type delimited struct {
	window
	separator byte
	line      int
	afterCR   bool // so that a line feed ends no line of its own
}

// newDelimited chooses the separator that gives the best header.
func newDelimited(r io.Reader) *delimited {
	d := &delimited{window: window{r: r}, separator: ','}
	most := 0
	for start, lines := 0, 0; lines < MaxTitleRows && most < sureHeader && d.has(start); {
		end := d.find(start, '\n', '\r')
		if line := string(d.data[start:end]); line != "" {
			lines++
			if separator, n := bestSeparator(line); n > most {
				d.separator, most = separator, n
			}
		}
		start = end + 1
	}
	return d
}

// bestSeparator returns the separator that finds the most known names in a line.
func bestSeparator(line string) (best byte, most int) {
	for _, separator := range []string{",", ";", "\t", "|"} {
		if n := knownNames(strings.SplitN(line, separator, MaxColumns)); n > most {
			best, most = separator[0], n
		}
	}
	return best, most
}

// IsHeader reports whether a line of text is surely the header of a book.
func IsHeader(line string) bool {
	_, n := bestSeparator(line)
	return n >= sureHeader
}

func (d *delimited) next() (record, error) {
	if d.afterCR && d.has(0) && d.data[0] == '\n' {
		d.data = d.data[1:]
	}
	if !d.has(0) {
		return record{}, d.err
	}
	d.line++
	rec := record{line: d.line}
	end := d.find(0, '\n', '\r')
	switch {
	case end > MaxRowBytes:
		return rec, fmt.Errorf("line %d is longer than the limit of %d MiB", d.line, MaxRowBytes>>20)
	case end == len(d.data) && !errors.Is(d.err, io.EOF):
		return rec, d.err
	case bytes.Count(d.data[:end], []byte{d.separator}) >= MaxColumns:
		return rec, fmt.Errorf("line %d has more than the limit of %d columns", d.line, MaxColumns)
	case bytes.IndexByte(d.data[:end], '"') < 0:
		rec.cells = d.split(end)
	default:
		if cells, last, ok := d.splitQuoted(); ok {
			d.line += bytes.Count(d.data[:last], []byte{'\n'})
			rec.cells, end = cells, last
		} else {
			rec.cells, rec.fault = d.split(end), errors.New("a quoted cell is not closed, or has text after its closing quote")
		}
	}
	rec.size, rec.cut = end+cellSize*len(rec.cells), end == len(d.data)
	d.afterCR = !rec.cut && d.data[end] == '\r'
	d.data = d.data[min(end+1, len(d.data)):]
	return rec, nil
}

// split cuts a line with no quotes into cells, which share one string.
func (d *delimited) split(end int) []cell {
	cells := make([]cell, 0, 1+bytes.Count(d.data[:end], []byte{d.separator}))
	for value := range strings.SplitSeq(string(d.data[:end]), string(d.separator)) {
		cells = append(cells, cell{text: text.Trim(value)})
	}
	return cells
}

// splitQuoted cuts a row that has quotes, and may span lines, into cells. It
// returns where the row ends.
func (d *delimited) splitQuoted() (cells []cell, end int, ok bool) {
	cells = make([]cell, 0, 16)
	for i := 0; len(cells) < MaxColumns; i++ {
		var value string
		if i = d.skipSpaces(i); d.has(i) && d.data[i] == '"' {
			if value, i, ok = d.quoted(i + 1); !ok {
				break
			}
		} else {
			start := i
			for !d.endsCell(i) {
				i++
			}
			value = string(d.data[start:i])
		}
		cells = append(cells, cell{text: text.Trim(value)})
		if !d.has(i) || d.data[i] != d.separator {
			return cells, i, i < len(d.data) || errors.Is(d.err, io.EOF)
		}
	}
	return nil, 0, false
}

// quoted reads a cell from just after its opening quote.
func (d *delimited) quoted(start int) (value string, end int, ok bool) {
	for i := start; ; i += 2 {
		if i = d.find(i, '"', '"'); i == len(d.data) {
			return "", 0, false
		}
		if !d.has(i+1) || d.data[i+1] != '"' {
			end = d.skipSpaces(i + 1)
			return strings.ReplaceAll(string(d.data[start:i]), `""`, `"`), end, d.endsCell(end)
		}
	}
}

func (d *delimited) skipSpaces(i int) int {
	for d.has(i) && d.data[i] == ' ' {
		i++
	}
	return i
}

func (d *delimited) endsCell(i int) bool {
	return !d.has(i) || d.data[i] == d.separator || d.data[i] == '\n' || d.data[i] == '\r'
}
