package sheet

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/tripline-quant/tripline/internal/read/text"
)

// worksheet reads the rows of one sheet of a workbook.
type worksheet struct {
	*workbook
	tokens *tokens
	size   float64
	line   int
	merged map[position]position // the last cell of each merged range, by its first cell
	spans  map[int]span          // the merged ranges now open, by column
}

type position struct{ column, row int }

// span is a merged range: its value, and its last cell.
type span struct {
	value Cell
	last  position
}

func newWorksheet(w *workbook, part string) (*worksheet, error) {
	s := &worksheet{workbook: w, merged: map[position]position{}, spans: map[int]span{}}
	if err := s.readMerged(part); err != nil {
		return nil, err
	}
	r, err := w.open(part, MaxSheetBytes)
	s.tokens, s.size = newTokens(r), float64(w.parts[part].UncompressedSize64)
	return s, err
}

var mergedRange = regexp.MustCompile(`^[^>]*ref=["']([A-Z]+\d+):([A-Z]+\d+)`)

// readMerged finds the merged ranges, which a sheet lists after its rows.
func (s *worksheet) readMerged(part string) error {
	const tag, longest, most = "mergeCell ", 128, 1 << 20
	r, err := s.open(part, MaxSheetBytes)
	if err != nil {
		return err
	}
	w := window{r: r}
	for w.has(longest) || len(w.data) >= len(tag) {
		i := bytes.Index(w.data, []byte(tag))
		if i < 0 {
			w.data = w.data[len(w.data)-len(tag)+1:]
			continue
		}
		w.data = w.data[i+len(tag):]
		w.has(longest)
		if m := mergedRange.FindSubmatch(w.data[:min(longest, len(w.data))]); m != nil {
			s.merged[positionOf(string(m[1]))] = positionOf(string(m[2]))
		}
		if len(s.merged) > most {
			return fmt.Errorf("more than the limit of %d merged ranges", most)
		}
	}
	if err := ignoreEOF(w.err); err != nil {
		return damaged(err)
	}
	return nil
}

// positionOf reads a reference such as B7; columns count from 0.
func positionOf(reference string) position {
	digits := strings.TrimLeft(reference, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
	var p position
	for _, letter := range reference[:len(reference)-len(digits)] {
		p.column = min(26*p.column+int(letter-'A')+1, MaxColumns+1)
	}
	p.column--
	p.row, _ = strconv.Atoi(digits) // a missing row number gives 0, which matches no cell
	return p
}

func (s *worksheet) Next() (Record, error) {
	row, err := s.tokens.seek("row", "sheetData")
	if err != nil {
		return Record{}, err
	}
	if n, err := strconv.Atoi(attribute(row, "r")); err == nil {
		s.line = n - 1
	}
	s.line++
	rec := Record{Line: s.line, Cells: make([]Cell, 0, 16)}
	for column := 0; ; column++ {
		element, err := s.tokens.seek("c", "row")
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return rec, err
		}
		if at := positionOf(attribute(element, "r")); at.column >= 0 {
			column = at.column
		}
		if err := s.readCell(&rec, element, column); err != nil {
			return rec, err
		}
	}
	s.fillMerged(&rec)
	rec.Size += cellSize * len(rec.Cells)
	return rec, nil
}

// fillMerged gives each cell of a merged range its value. A range that is alone in its
// row is a title, and stays one cell.
func (s *worksheet) fillMerged(rec *Record) {
	maps.DeleteFunc(s.spans, func(_ int, open span) bool { return s.line > open.last.row })
	if len(s.spans) == 0 {
		return
	}
	for column, open := range s.spans {
		rec.put(column, open.value)
	}
	if len(slices.DeleteFunc(rec.Texts(), func(s string) bool { return s == "" })) < 2 {
		return
	}
	room := MaxColumns // a limit, so that overlapping ranges cannot make the work quadratic
	for _, first := range slices.Sorted(maps.Keys(s.spans)) {
		open := s.spans[first]
		for column := first + 1; column <= min(open.last.column, MaxColumns-1) && room > 0; column, room = column+1, room-1 {
			rec.put(column, open.value)
		}
	}
}

func (s *worksheet) readCell(rec *Record, element xml.StartElement, column int) error {
	held, err := s.tokens.content("c")
	if err != nil {
		return err
	}
	kind := attribute(element, "t")
	c := s.cell(held.value, kind, attribute(element, "s"))
	// A program that writes formulas without calculating them leaves no result, or
	// leaves 0 and asks for a calculation. Only a formula for text may give "".
	if held.formula && (held.value == "" && (kind != "str" || !held.saved) || held.value == "0" && s.uncalculated) {
		c = Cell{Text: "=formula with no saved result"}
	}
	if rec.Size += len(c.Text); column >= MaxColumns || rec.Size > MaxRowBytes {
		return fmt.Errorf("sheet row %d is over the limit of %d columns or %d MiB", s.line, MaxColumns, MaxRowBytes>>20)
	}
	if last := s.merged[position{column, s.line}]; last.row >= s.line {
		s.spans[column] = span{c, last}
	}
	rec.put(column, c)
	return nil
}

func (r *Record) put(column int, c Cell) {
	if c.Text == "" {
		return
	}
	for len(r.Cells) <= column {
		r.Cells = append(r.Cells, Cell{})
	}
	r.Cells[column] = c
}

// cell interprets a stored value by its type and style.
func (w *workbook) cell(value, kind, style string) Cell {
	x, err := strconv.ParseFloat(value, 64)
	switch {
	case value == "":
		return Cell{}
	case kind == "s" && err == nil && x >= 0 && x < float64(len(w.strings)):
		return Cell{Text: w.strings[int(x)]}
	case kind == "s":
		return Cell{Text: "#REF!"}
	case kind == "b":
		return Cell{Text: strings.ToUpper(strconv.FormatBool(x != 0))}
	case kind != "" && kind != "n" || err != nil:
		return Cell{Text: value}
	}
	return w.number(x, style)
}

// number returns a stored number as its style shows it.
func (w *workbook) number(x float64, style string) Cell {
	var format numberFormat
	if i, err := strconv.Atoi(style); err == nil && i >= 0 && i < len(w.formats) {
		format = w.formats[i]
	}
	const lastDay = 2958465
	switch {
	case format.elapsed:
		x, format.unit = math.Round(x*24*3600)/3600, "h"
	case format.date && x >= 0 && x < 1:
		return Cell{Text: time.Time{}.Add(time.Duration(x * 24 * float64(time.Hour))).Round(time.Second).Format(time.TimeOnly)}
	case format.date && x >= 0 && x <= lastDay && w.from1904:
		return Cell{Text: serialDate(x + daysTo1904)}
	case format.date && x >= 0 && x <= lastDay:
		return Cell{Text: serialDate(x)}
	}
	notation := byte('f')
	if size := math.Abs(x); size >= 1e21 || size < 1e-20 && x != 0 {
		notation = 'e'
	}
	c := Cell{strconv.FormatFloat(x, notation, -1, 64) + format.unit, Machine} // the fewest digits, as they were typed
	if format.percent {
		c.Kind = Fraction
	} else if w.from1904 {
		c.Kind = From1904
	}
	return c
}

// tokens reads XML tokens, and refuses any that is longer than MaxRowBytes.
type tokens struct {
	*xml.Decoder
	budget *io.LimitedReader
}

func newTokens(r io.Reader) *tokens {
	budget := &io.LimitedReader{R: r}
	return &tokens{xml.NewDecoder(bufio.NewReaderSize(budget, 32<<10)), budget}
}

func (t *tokens) next() (xml.Token, error) {
	t.budget.N = MaxRowBytes
	token, err := t.RawToken()
	switch {
	case t.budget.N == 0:
		return nil, fmt.Errorf("a cell is longer than the limit of %d MiB", MaxRowBytes>>20)
	case errors.Is(err, io.EOF):
		return nil, damaged(io.ErrUnexpectedEOF)
	case err != nil:
		return nil, damaged(err)
	}
	return token, nil
}

// seek returns the next element of a name, or io.EOF at the end of its parent.
func (t *tokens) seek(name, parent string) (xml.StartElement, error) {
	for {
		token, err := t.next()
		switch e := token.(type) {
		case nil:
			return xml.StartElement{}, err
		case xml.StartElement:
			if e.Name.Local == name {
				return e, nil
			}
		case xml.EndElement:
			if e.Name.Local == parent || e.Name.Local == "chartsheet" {
				return xml.StartElement{}, io.EOF
			}
		}
	}
}

// content is what a cell or a shared string holds.
type content struct {
	value          string // without phonetic guides
	saved, formula bool   // whether it has a value, even an empty one, and a formula
}

// content reads the rest of the named element.
func (t *tokens) content(name string) (c content, _ error) {
	var b strings.Builder
	inValue, phonetic := false, false
	for b.Len() <= MaxRowBytes {
		token, err := t.next()
		switch e := token.(type) {
		case nil:
			return c, err
		case xml.StartElement:
			inValue = e.Name.Local == "v" || e.Name.Local == "t"
			c.saved = c.saved || inValue
			c.formula, phonetic = c.formula || e.Name.Local == "f", phonetic || e.Name.Local == "rPh"
		case xml.CharData:
			if inValue && !phonetic {
				b.Write(e)
			}
		case xml.EndElement:
			if inValue = false; e.Name.Local == name {
				c.value = text.Trim(unescaped(b.String()))
				return c, nil
			}
		}
	}
	return c, fmt.Errorf("a cell is longer than the limit of %d MiB", MaxRowBytes>>20)
}

// escapes matches a run of the codes, such as _x000A_, by which a workbook holds what
// XML cannot. Each is a unit of UTF-16.
var escapes = regexp.MustCompile(`(?:_x[0-9A-Fa-f]{4}_)+`)

func unescaped(s string) string {
	if !strings.Contains(s, "_x") {
		return s
	}
	return escapes.ReplaceAllStringFunc(s, func(run string) string {
		var units []uint16
		for ; run != ""; run = run[len("_x000A_"):] {
			unit, _ := strconv.ParseUint(run[2:6], 16, 16) // it matched
			units = append(units, uint16(unit))
		}
		return string(utf16.Decode(units))
	})
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
