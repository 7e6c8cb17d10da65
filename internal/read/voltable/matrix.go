package voltable

import (
	"cmp"
	"errors"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// side returns the column of a matrix's row labels, given its first row of quotes.
func side(row *sheet.Record) int {
	return slices.IndexFunc(row.Cells, func(c sheet.Cell) bool { return c.Text != "" })
}

// isLabel reports whether s can head a row or a column of a matrix.
func isLabel(s string) bool { return isFigure(s) || isATM(s) }

func isATM(s string) bool { return text.Key(s) == "atm" }

// isMatrixHeader reports whether a row is a corner and labels, above a row of quotes.
func isMatrixHeader(row, next *sheet.Record) bool {
	corner := side(next)
	if isFigure(row.At(corner).Text) || !isLabel(next.At(corner).Text) || len(row.Cells) <= corner {
		return false
	}
	labels := list.Count(row.Cells[corner+1:], func(c sheet.Cell) bool { return isLabel(c.Text) })
	_, named := readTitle(row.At(corner).Text)
	return labels >= 2 || labels == 1 && (named || row.At(corner).Text == "")
}

// matrix reads quotes with strikes along one side and expiries along the other.
func (r *reading) matrix(titles, rows []sheet.Record) ([]entry, error) {
	header, corner := &rows[0], side(&rows[1])
	across, err := r.columnLabels(header, corner)
	if err != nil {
		return nil, err
	}
	body := slices.DeleteFunc(slices.Clone(rows[1:]), func(row sheet.Record) bool { return !slices.ContainsFunc(row.Texts(), isFigure) })
	var down []field
	for i := range body {
		if err := r.checkWidth(&body[i], across[len(across)-1].column, header.Width()); err != nil {
			return nil, err
		}
		down = append(down, fieldOf(&body[i], corner, ""))
	}
	words := cornerWords(header.At(corner).Text)
	downIs, err := r.orient(down, across, words)
	if err != nil {
		return nil, err
	}
	units, acrossIs := matrixUnits(words, titles), expiry+strike-downIs
	var entries []entry
	for i := range body {
		for _, label := range across {
			var e entry
			e[downIs], e[acrossIs], e[vol] = down[i], label, fieldOf(&body[i], label.column-1, "")
			for t := range e {
				e[t].unit = units[t]
			}
			entries = append(entries, e)
		}
	}
	return entries, nil
}

// columnLabels returns the labels of the header. A column such as "forward" is ignored,
// but one such as "25P" or "9O" is refused.
func (r *reading) columnLabels(header *sheet.Record, corner int) (labels []field, _ error) {
	var ignored []string
	for i := corner + 1; i < header.Width(); i++ {
		switch f := fieldOf(header, i, ""); {
		case isLabel(f.Text):
			labels = append(labels, f)
		case strings.ContainsAny(f.Text, "0123456789") || strings.HasPrefix(text.Key(f.Text), "atm"):
			return nil, f.fail(strike, errors.New(text.Quote(f.Text)+" is not an amount, a percent of the spot or an expiry; quotes by delta are not read"))
		case f.Text != "":
			ignored = append(ignored, text.Quote(f.Text))
		}
	}
	r.tellIgnored(ignored)
	return labels, nil
}

// byForward matches the words for strikes that are deltas, or are measured from the forward.
var byForward = regexp.MustCompile(`(?i)delta|Δ|(forward|fwd|log)[ _-]*money|% *(of )?(the )?(forward|fwd)|\batmf\b`)

var cornerSeparator = regexp.MustCompile(`[\\/|]| x | by `)

// cornerWords returns the terms that a corner cell such as "expiry (days) \ strike" names, in order.
func cornerWords(corner string) (words []title) {
	corner = strings.NewReplacer("K/F", "forward moneyness", "K / F", "forward moneyness").Replace(corner)
	for _, part := range cornerSeparator.Split(corner, -1) {
		if t, known := readTitle(strings.TrimSpace(part)); known {
			words = append(words, t)
		} else if byForward.MatchString(part) {
			words = append(words, title{term: strike, unit: ofTheForward})
		}
	}
	return words
}

// matrixUnits returns the units that the corner, or a title above the matrix, gives.
func matrixUnits(words []title, titles []sheet.Record) (units [numTerms]string) {
	for _, row := range titles {
		for _, s := range row.Texts() {
			words = append(words, cornerWords(s)...)
		}
	}
	for _, t := range words {
		if units[t.term] = cmp.Or(units[t.term], t.unit); t.unit == ofTheForward {
			units[t.term] = t.unit
		}
	}
	return units
}

// orient returns the term that labels the rows: expiry or strike. It trusts the labels more than the corner cell,
// because a single word there may name either side.
func (r *reading) orient(down, across []field, words []title) (term, error) {
	timesDown, timesAcross := slices.ContainsFunc(down, showsTime), slices.ContainsFunc(across, showsTime)
	if timesDown && timesAcross {
		return 0, errors.New("both sides of the matrix have tenors or dates, but one must have strikes; quotes by delta are not read")
	}
	for _, evidence := range [][2]bool{
		{timesDown, timesAcross},
		{slices.ContainsFunc(across, showsStrike), slices.ContainsFunc(down, showsStrike)},
		{len(words) > 1 && words[0].term == expiry, len(words) > 1 && words[0].term == strike},
		{near(across, r.spot), near(down, r.spot)},
		{len(words) == 1 && words[0].term == expiry, len(words) == 1 && words[0].term == strike},
	} {
		switch evidence {
		case [2]bool{true, false}:
			return expiry, nil
		case [2]bool{false, true}:
			return strike, nil
		}
	}
	return 0, errors.New(`nothing says which side of the matrix has the expiries: write them as tenors, or put "expiry \ strike" in its corner`)
}

func showsTime(f field) bool { return isTime(f.Text) }

func showsStrike(f field) bool {
	return f.Kind == sheet.Fraction || strings.HasSuffix(f.Text, "%") || isATM(f.Text)
}

// near reports whether the middle label is a number that could be a strike at this spot.
func near(labels []field, spot float64) bool {
	s := labels[len(labels)/2].Text
	return slices.ContainsFunc([]text.Mark{text.Point, text.Comma}, func(mark text.Mark) bool {
		x, err := text.Number(s, mark)
		return err == nil && math.Abs(math.Log(x/spot)) < math.Ln2
	})
}
