package cells

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// Spelling says how to rewrite a column's cells for a clause file, which knows nothing of the book's decimal
// mark, order of dates or units.
type Spelling struct {
	// Suffix is the unit of a bare number. Times/Over is the factor of --column, if Times is not 0.
	Suffix      string
	Times, Over float64
	// Time says that the term is a time, so that a serial number is a date. Pairs says that it is a list of time:amount.
	Time, Pairs bool
	// Vol says that it is a volatility, so that 0.3 in a column of percents is ambiguous.
	Vol bool
}

// Spell returns the file's ith cell as --set would have it. What is not a number or a date is left as it is written.
func (r *Row) Spell(i int, how Spelling) string {
	cell := r.Record.At(i)
	cell.Text = text.Plain(cell.Text)
	spell := r.spellOne
	if how.Pairs {
		spell = r.spellPairs
	}
	s, err := spell(cell, how)
	r.FailAt(i, err)
	return s
}

func (r *Row) spellPairs(cell sheet.Cell, _ Spelling) (string, error) {
	if cell.Kind == sheet.Nested {
		list, ok := sheet.Flattened(cell.Text, " ")
		if !ok {
			return "", fmt.Errorf("%s is not a list that this column can hold", text.Quote(cell.Text))
		}
		cell = sheet.Cell{Text: list, Kind: sheet.Machine}
	}
	if column.IsZero(cell.Text) {
		return "", nil
	}
	pairs := strings.FieldsFunc(cell.Text, func(c rune) bool { return strings.ContainsRune(" \t\r\n;|", c) })
	for i, pair := range pairs {
		colon := strings.LastIndex(pair, ":")
		if colon < 0 {
			continue // the clause file's reader refuses it
		}
		when, whenErr := r.spellOne(sheet.Cell{Text: pair[:colon], Kind: cell.Kind}, Spelling{Time: true})
		amount, err := r.spellOne(sheet.Cell{Text: strings.TrimSuffix(pair[colon+1:], ","), Kind: cell.Kind}, Spelling{})
		if err = cmp.Or(whenErr, err); err != nil {
			return "", err
		}
		pairs[i] = when + ":" + amount
	}
	return strings.Join(pairs, " "), nil
}

// localDate matches a date that may have its day or its month first, and any time of day.
var localDate = regexp.MustCompile(`^(\d\d?(?:/\d\d?/|\.\d\d?\.|-\d\d?-)\d\d(?:\d\d)?)([ T].*:.*)?$`)

func (r *Row) spellOne(cell sheet.Cell, how Spelling) (string, error) {
	if cell.Kind == sheet.Nested {
		return "", fmt.Errorf("must be one value, not %s", text.Quote(cell.Text))
	}
	if how.Time && how.Suffix == "" && how.Times == 0 {
		cell.Text = cell.Dated()
		if date, err := text.Date(cell.Text, text.AnyOrder); err == nil && column.IsBare(cell.Text) {
			return date.Format(time.DateOnly), nil
		}
	}
	if _, _, err := text.Fraction(cell.Text, text.AnyMark); err == nil || errors.Is(err, text.ErrWhichMark) {
		return r.spellNumber(cell, how)
	} else if how.Times > 0 {
		return "", err
	}
	m := localDate.FindStringSubmatch(cell.Text)
	if m == nil {
		return cell.Text, nil
	}
	date, err := r.Date(m[1])
	return date.Format(time.DateOnly) + m[2], err
}

func (r *Row) spellNumber(cell sheet.Cell, how Spelling) (string, error) {
	var hasUnit bool
	x, err := r.resolve(cell.Style(r.Style), cell.Text, func(style text.Style, s string) (x float64, err error) {
		x, hasUnit, err = text.Fraction(s, style.Mark)
		return x, err
	})
	switch {
	case err != nil:
		return "", err
	case how.Times > 0:
		return strconv.FormatFloat(x*how.Times/how.Over, 'f', -1, 64), nil
	case hasUnit || cell.Kind == sheet.Fraction:
		return asPercent(x), nil
	case how.Vol && how.Suffix == "%" && x > 0 && x < 1:
		return "", fmt.Errorf("%s in a column of percents is ambiguous: write %[1]s%% or %.12g%%", cell.Text, 100*x)
	}
	return strconv.FormatFloat(x, 'f', -1, 64) + how.Suffix, nil
}

// asPercent writes x as a percent that reads back as x, bit for bit.
func asPercent(x float64) string {
	short := strconv.FormatFloat(100*x, 'g', 12, 64) + "%"
	if back, _, _ := text.Fraction(short, text.Point); back == x {
		return short
	}
	digits, exponent, _ := strings.Cut(strconv.FormatFloat(x, 'e', -1, 64), "e")
	power, _ := strconv.Atoi(exponent) // FormatFloat wrote it
	return digits + "e" + strconv.Itoa(power+2) + "%"
}
