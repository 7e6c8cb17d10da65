package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// delimited reads the rows of CSV, or of text with another separator.
type delimited struct {
	window
	separator byte
	line      int
	width     int  // the cells in the latest row that had several
	afterCR   bool // the last row ended in CR, so an LF that follows is part of the same line end
}

// newDelimited chooses the separator that gives the best header.
func newDelimited(r io.Reader, judge Judge) *delimited {
	d := &delimited{window: window{r: r}, separator: ','}
	most := 0
	for start, lines := 0, 0; lines < MaxTitleRows && most < judge.Sure && d.has(start); {
		end := d.find(start, '\n', '\r')
		if line := string(d.data[start:end]); line != "" {
			lines++
			if separator, n := judge.Separator(line); n > most {
				d.separator, most = separator, n
			}
		}
		start = end + 1
	}
	return d
}

// Separator returns the separator that gives a line the best score, and that score.
func (judge Judge) Separator(line string) (best byte, most int) {
	for _, separator := range []string{",", ";", "\t", "|"} {
		if n := judge.Score(strings.SplitN(line, separator, MaxColumns)); n > most {
			best, most = separator[0], n
		}
	}
	return best, most
}

func (d *delimited) Next() (Record, error) {
	if d.afterCR && d.has(0) && d.data[0] == '\n' {
		d.data = d.data[1:]
	}
	if !d.has(0) {
		return Record{}, d.err
	}
	d.line++
	rec := Record{Line: d.line}
	end := d.find(0, '\n', '\r')
	switch {
	case end > MaxRowBytes:
		return rec, fmt.Errorf("line %d is longer than the limit of %d MiB", d.line, MaxRowBytes>>20)
	case end == len(d.data) && !errors.Is(d.err, io.EOF):
		return rec, d.err
	case bytes.Count(d.data[:end], []byte{d.separator}) >= MaxColumns:
		return rec, fmt.Errorf("line %d has more than the limit of %d columns", d.line, MaxColumns)
	case bytes.IndexByte(d.data[:end], '"') < 0:
		rec.Cells = d.split(end)
	default:
		end = d.splitWithQuotes(&rec, end)
	}
	if len(rec.Cells) > 1 && rec.Fault == nil {
		d.width = len(rec.Cells)
	}
	rec.Size, rec.Cut = end+cellSize*len(rec.Cells), end == len(d.data)
	d.afterCR = !rec.Cut && d.data[end] == '\r'
	d.data = d.data[min(end+1, len(d.data)):]
	return rec, nil
}

// splitWithQuotes fills a record whose first line, up to end, has quotes, and returns where the row ends. A stray quote
// must not join two rows into one. A cell that is only a quote is read as a ditto mark, and any other stray quote fails
// its own line.
func (d *delimited) splitWithQuotes(rec *Record, end int) int {
	plain := d.split(end)
	dittos := list.Count(plain, func(c Cell) bool { return c.Text == `"` })
	allDittos := dittos == bytes.Count(d.data[:end], []byte{'"'})
	cells, last, ok := d.splitQuoted()
	switch {
	case ok && last > end && d.joinsRows(plain, d.data[end:last], allDittos):
	case ok && allDittos && len(cells) != d.width && len(plain) == d.width:
	case ok:
		rec.Cells, d.line = cells, d.line+bytes.Count(d.data[:last], []byte{'\n'})
		return last
	}
	if rec.Cells = plain; !allDittos {
		rec.Fault = errors.New("a quoted cell is not closed, or has text after its closing quote")
	}
	return end
}

// joinsRows reports whether a quoted cell that spans lines is more likely a stray quote between two rows. That is so if
// the first line and one of the joined lines both have enough cells to be a row, and are alike: if the first has
// figures, or words, the other has one in the same column. After ditto marks, fewer cells are enough.
func (d *delimited) joinsRows(first []Cell, joined []byte, dittos bool) bool {
	const fewest = 3
	least := max(d.width, fewest)
	if dittos {
		least = max(d.width*2/3+1, fewest)
	}
	isFigure := func(s string) bool { return strings.ContainsAny(s[:1], "0123456789.-") }
	return len(first) >= least && slices.ContainsFunc(strings.FieldsFunc(string(joined), func(r rune) bool { return r == '\n' || r == '\r' }), func(line string) bool {
		other, has, shares := strings.Split(line, string(d.separator)), map[bool]bool{}, map[bool]bool{}
		for i, c := range first[:min(len(first), len(other))] {
			if s := text.Trim(other[i]); c.Text != "" && s != "" && !strings.Contains(c.Text+s, `"`) {
				if has[isFigure(c.Text)] = true; isFigure(c.Text) == isFigure(s) {
					shares[isFigure(s)] = true
				}
			}
		}
		return len(other) >= least && len(shares) == len(has)
	})
}

// split cuts a line with no quotes into cells, which share one string.
func (d *delimited) split(end int) []Cell {
	cells := make([]Cell, 0, 1+bytes.Count(d.data[:end], []byte{d.separator}))
	for value := range strings.SplitSeq(string(d.data[:end]), string(d.separator)) {
		cells = append(cells, Cell{Text: text.Trim(value)})
	}
	return cells
}

// splitQuoted cuts a row that has quotes, and may span lines, into cells. It
// returns where the row ends.
func (d *delimited) splitQuoted() (cells []Cell, end int, ok bool) {
	cells = make([]Cell, 0, 16)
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
		cells = append(cells, Cell{Text: text.Trim(value)})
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
