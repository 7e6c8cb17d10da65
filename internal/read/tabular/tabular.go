// Package tabular is what the readers of a market's tables share: smiles, curves, dividends, correlations, holidays
// and fixings. Package sheet gives it cells, and package text their values, as they do for a book. It adds titles,
// headers and units, the evidence for a decimal mark and an order of dates, and messages that name their place.
//
// A [Table] is a file's cells, and can be cached. A [Reading] gives them their meaning on one valuation date.
package tabular

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
)

// Sure is the score of a row that is certainly a header.
const Sure = 1 << 20

// maxCells bounds the rows of a table times its columns, and is well above real use.
const maxCells = 10_000_000

// Table is the cells of a file. It is immutable.
type Table struct {
	// Records leaves out blank rows, rules, code fences, a vendor's footer and Comments.
	Records  []sheet.Record
	Comments []string

	separator byte
	// shown has the unions of the decimal marks and orders of dates in the whole table, and byColumn those in each column.
	shown    text.Style
	byColumn []text.Style
}

// Read reads a table of up to limit rows. The separator of delimited text is the one that gives a line the best score.
func Read(file io.Reader, score func(cells []string) int, limit int) (*Table, error) {
	return ReadNested(file, sheet.Judge{Score: score}, limit)
}

// ReadNested is [Read] for a table whose rows may lie deep in a JSON file, where the judge finds them.
func ReadNested(file io.Reader, judge sheet.Judge, limit int) (*Table, error) {
	judge.Sure, judge.Matters = Sure, func(string) bool { return false }
	records, separator, err := sheet.ReadAll(file, judge, limit+sheet.MaxTitleRows)
	if err != nil {
		return nil, err
	}
	t, keys := &Table{separator: separator}, map[string]bool{}
	for _, r := range records {
		for i := 0; IsKeys(&r) && i < len(r.Cells); i++ {
			keys[r.Cells[i].Text] = true
		}
		switch all := strings.Join(r.Texts(), " "); {
		case strings.HasPrefix(all, "#") && !IsGap(r.At(0).Text) && judge.Score(r.Texts()) < Sure:
			t.Comments = append(t.Comments, all)
		case strings.Trim(all, "-=+:` ") != "" && !vendors.IsFooter(all):
			t.Records = append(t.Records, r)
			t.survey(&r)
		}
	}
	if len(t.Records) == 0 {
		return nil, errors.New("the file is empty")
	}
	if width := max(len(t.byColumn), len(keys)); width*len(t.Records) > maxCells {
		return nil, fmt.Errorf("%d rows of %d columns is over the limit of %d cells", len(t.Records), width, maxCells)
	}
	return t, nil
}

// SharesTicker is a [sheet.Judge.Shares] that keeps apart the lists of several assets or currencies, which are named as in ABC or USD.
func SharesTicker(key string, isList bool) string {
	if isList && ticker.MatchString(key) {
		return "ticker"
	}
	return ""
}

var ticker = regexp.MustCompile(`^\^?[A-Z][A-Z0-9./-]*$`)

// IsKeys reports whether a record is the header that package sheet makes of the keys of JSON objects.
func IsKeys(r *sheet.Record) bool { return r.Line == 0 && r.Size == 0 }

func (t *Table) survey(r *sheet.Record) {
	for i, c := range r.Cells {
		if i == len(t.byColumn) {
			t.byColumn = append(t.byColumn, text.Style{})
		}
		own := &t.byColumn[i]
		if !IsNumber(c.Text) {
			own.Order |= text.OrderOf(c.Text)
		} else if c.Kind == sheet.Typed {
			own.Mark |= text.MarkOf(c.Text)
		}
		t.shown.Mark, t.shown.Order = t.shown.Mark|own.Mark, t.shown.Order|own.Order
	}
}

// Top returns the records among which the header must be.
func (t *Table) Top() []sheet.Record { return t.Records[:min(len(t.Records), sheet.MaxTitleRows)] }

// CheckRow refuses a row whose cells cannot be trusted. In delimited text it may have lost or gained a separator, which
// would put its values under the wrong headers. It must have the least cells, and no figure beyond the header's width.
func (t *Table) CheckRow(row *sheet.Record, least, width int) error {
	spare := row.Cells[min(width, len(row.Cells)):]
	if row.Fault == nil && (slices.ContainsFunc(spare, func(c sheet.Cell) bool { return IsFigure(c.Text) }) || t.separator != 0 && len(row.Cells) < least) {
		return AtLine(row.Line, fmt.Errorf("it has %d cells but the header has %d: leave a gap empty, and put quotes around a value that holds the separator",
			len(row.Cells), width))
	}
	return AtLine(row.Line, row.Fault)
}

// AtLine puts a line's number, if it has one, before an error that may be nil.
func AtLine(line int, err error) error {
	if err == nil || line == 0 {
		return err
	}
	return fmt.Errorf("line %d: %w", line, err)
}

// Reading is one reading of a table.
type Reading struct {
	*Table
	// Style has today's date. It settles the decimal mark and the order of dates if the table does not show them.
	Style text.Style
	// Notices are what the user should know of how the table was read.
	Notices []string
}

// Begin returns a reading of t.
func (t *Table) Begin(style text.Style) *Reading { return &Reading{Table: t, Style: style} }

// Notify adds a notice, unless it has been given.
func (r *Reading) Notify(format string, args ...any) {
	if notice := fmt.Sprintf(format, args...); !slices.Contains(r.Notices, notice) {
		r.Notices = append(r.Notices, notice)
	}
}
