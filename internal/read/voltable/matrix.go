package voltable

import (
	"cmp"
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// cornerOf returns the column of a matrix's row labels, given its first row of quotes. That is the first with a value,
// unless it only numbers the rows, as the index of a data frame does.
func cornerOf(header, row *sheet.Record) int {
	first := slices.IndexFunc(row.Cells, func(c sheet.Cell) bool { return c.Text != "" })
	next := header.At(first + 1).Text
	if isIndex := cornerWords(header.At(first).Text) == nil && !tabular.IsTime(row.At(first).Text); isIndex && !isLabel(next) &&
		(cornerWords(next) != nil || tabular.IsTime(row.At(first+1).Text)) {
		return first + 1
	}
	return first
}

// isLabel reports whether s can head a row or a column of a matrix.
func isLabel(s string) bool {
	_, isPillar := pillarOf(s)
	return isPillar || tabular.IsFigure(s)
}

// isMatrixHeader reports whether a row is a corner and labels, above a row of quotes. If the next row's own label cannot be
// read, it is still a row of quotes unless it is more like a header than this one.
func isMatrixHeader(row, next *sheet.Record) bool {
	corner := cornerOf(row, next)
	if tabular.IsFigure(row.At(corner).Text) || len(row.Cells) <= corner {
		return false
	}
	cells, below := row.Texts()[corner+1:], next.Texts()[corner+1:]
	labels, named := list.Count(cells, isLabel), cornerWords(row.At(corner).Text) != nil
	if label := next.At(corner).Text; !isLabel(label) {
		quotes := list.Count(below, tabular.IsNumber)
		if quotes == 0 || quotes < list.Count(below, isLabel) || cornerWords(label) != nil || !named && labels < quotes {
			return false
		}
	}
	return labels >= 2 || labels == 1 && (named || row.At(corner).Text == "")
}

// matrix reads quotes with strikes or deltas along one side and expiries along the other.
func (r *reading) matrix(titles, rows []sheet.Record) ([]*entry, error) {
	header, corner := &rows[0], cornerOf(&rows[0], &rows[1])
	across, others, err := r.columnLabels(header, corner)
	if err != nil {
		return nil, err
	}
	body := slices.DeleteFunc(slices.Clone(rows[1:]), func(row sheet.Record) bool {
		return !tabular.HasFigure(row.Texts()) || slices.Equal(row.Texts(), header.Texts())
	})
	var down []tabular.Field
	for i := range body {
		if err := r.CheckRow(&body[i], across[len(across)-1].Column, header.Width()); err != nil {
			return nil, err
		}
		down = append(down, tabular.FieldOf(&body[i], corner, "", ""))
	}
	words := cornerWords(header.At(corner).Text)
	if err := r.checkLabels(header.At(corner).Text, down, across); err != nil {
		return nil, err
	}
	timesDown, err := r.orient(down, across, words)
	if err != nil {
		return nil, err
	}
	r.namesStrikes = slices.ContainsFunc(words, func(m meaning) bool { return m.term == strike })
	units := matrixUnits(words, titles)
	var entries []*entry
	for i := range body {
		for _, label := range across {
			e := &entry{expiry: label, strike: down[i], vol: tabular.FieldOf(&body[i], label.Column-1, vol, units[vol])}
			if timesDown {
				e.expiry, e.strike = down[i], label
				e.spot, e.forward = tabular.FieldOf(&body[i], others["spot"]-1, "spot", ""), tabular.FieldOf(&body[i], others["forward"]-1, "forward", "")
			}
			e.expiry.Name, e.expiry.Unit, e.strike.Name, e.strike.Unit = expiry, units[expiry], strike, units[strike]
			entries = append(entries, e)
		}
	}
	return entries, nil
}

// columnLabels returns the labels of the header, and the columns, from 1, of any spot and forward. A column such as "source"
// is ignored, but one such as "9O" or "skew" is refused.
func (r *reading) columnLabels(header *sheet.Record, corner int) (labels []tabular.Field, others map[string]int, _ error) {
	var ignored []string
	others = map[string]int{}
	for i := corner + 1; i < header.Width(); i++ {
		f := tabular.FieldOf(header, i, strike, "")
		switch m, _ := meaningOf(tabular.TitleOf(f.Text)); {
		case isLabel(f.Text):
			labels = append(labels, f)
		case m.term == "spot" || m.term == "forward":
			others[m.term] = i + 1
		case strings.Contains(tabular.Words(f.Text), "strangle") || marketStrangle.MatchString(text.Key(f.Text)):
			return nil, nil, f.Errorf("%s is a strangle, which brokers quote in another way: give the smile's own butterfly, as in bf25", text.Quote(f.Text))
		case strings.ContainsAny(f.Text, "0123456789") || strings.HasPrefix(text.Key(f.Text), "atm") || otherSmile.MatchString(tabular.Words(f.Text)) ||
			m.term == kind || m.term == vol || text.Key(f.Text) == "skew":
			return nil, nil, f.Errorf("%s is not an amount, a percent of the spot, an expiry, or a quote by delta such as ATM, 25P or rr25", text.Quote(f.Text))
		case f.Text != "":
			ignored = append(ignored, f.Text)
		}
	}
	r.Ignore(ignored)
	return labels, others, nil
}

// checkLabels refuses labels that are something else: the numbers of the rows, or the first vols of a table with no header.
func (r *reading) checkLabels(corner string, down, across []tabular.Field) error {
	if cornerWords(corner) != nil {
		return nil
	}
	numbered := len(down) > 1
	for i, f := range down {
		numbered = numbered && f.Text == strconv.Itoa(i)
	}
	if numbered {
		return errors.New("the first column only numbers the rows: add a column called expiry")
	}
	numbers := list.Map(across, func(f tabular.Field) float64 {
		x, _, _ := r.Ratio(f) // what is not a number counts as 0
		return x
	})
	if corner != "" && !slices.IsSorted(numbers) && slices.Min(numbers) > 0 && slices.Max(numbers) < map[bool]float64{false: r.Market.Spot, true: 1}[showsStrike(across[0])] {
		return tabular.AtLine(across[0].Line, errors.New(text.Quote(corner)+` is not an expiry, and its row looks like vols: give the table a header, with "expiry \ strike" in its corner`))
	}
	return nil
}

var (
	// byForward matches the words for strikes that are measured from the forward.
	byForward       = regexp.MustCompile(`(?i)(forward|fwd|log)[ _-]*money|% *(of )?(the )?(forward|fwd)|\batmf\b`)
	byDelta         = regexp.MustCompile(`(?i)delta|Δ`)
	cornerSeparator = regexp.MustCompile(`[\\/|]| x | by `)
)

// cornerWords returns the terms that a corner cell such as "expiry (days) \ strike" names, in order, with their units.
func cornerWords(corner string) (words []meaning) {
	corner = strings.NewReplacer("K/F", "forward moneyness", "K / F", "forward moneyness").Replace(corner)
	for _, part := range cornerSeparator.Split(corner, -1) {
		t := tabular.TitleOf(strings.TrimSpace(part))
		switch m, _ := meaningOf(t); {
		case m.term == expiry:
			words = append(words, m)
		case m.term == strike:
			words = append(words, meaning{term: strike, unit: strikeUnit(t, m)})
		case m.term == vol:
			words = append(words, meaning{term: vol, unit: tabular.UnitOf(t.After)})
		case byDelta.MatchString(part):
			words = append(words, meaning{term: strike, unit: deltaUnit(part)})
		case byForward.MatchString(part):
			words = append(words, meaning{term: strike, unit: ofTheForward})
		}
	}
	return words
}

// matrixUnits returns the unit that the corner, or a title above the matrix, gives each term.
func matrixUnits(words []meaning, titles []sheet.Record) map[string]string {
	for _, row := range titles {
		for _, s := range row.Texts() {
			words = append(words, cornerWords(s)...)
		}
	}
	units := map[string]string{}
	for _, m := range words {
		if units[m.term] = cmp.Or(units[m.term], m.unit); m.unit == ofTheForward || strings.HasSuffix(m.unit, delta) {
			units[m.term] = m.unit
		}
	}
	return units
}

// orient reports whether the expiries label the rows. It trusts the labels more than the corner cell, because a single
// word there may name either side.
func (r *reading) orient(down, across []tabular.Field, words []meaning) (timesDown bool, _ error) {
	timesDown, timesAcross := slices.ContainsFunc(down, showsTime), slices.ContainsFunc(across, showsTime)
	if timesDown && timesAcross {
		return false, errors.New("both sides of the matrix have tenors or dates, but one must have strikes; write a delta as in 25P or 25C")
	}
	for _, evidence := range [][2]bool{
		{timesDown, timesAcross},
		{slices.ContainsFunc(across, showsStrike), slices.ContainsFunc(down, showsStrike)},
		{len(words) > 1 && words[0].term == expiry, len(words) > 1 && words[0].term == strike},
		{near(across, r.Market.Spot), near(down, r.Market.Spot)},
		{len(words) == 1 && words[0].term == expiry, len(words) == 1 && words[0].term == strike},
	} {
		if evidence[0] != evidence[1] {
			return evidence[0], nil
		}
	}
	return false, errors.New(`nothing says which side of the matrix has the expiries: write them as tenors, or put "expiry \ strike" in its corner`)
}

func showsTime(f tabular.Field) bool { return tabular.IsTime(f.Text) }

func showsStrike(f tabular.Field) bool {
	_, isPillar := pillarOf(f.Text)
	return f.Kind == sheet.Fraction || strings.HasSuffix(f.Text, "%") || isPillar
}

// near reports whether the middle label is a number that could be a strike at this spot.
func near(labels []tabular.Field, spot float64) bool {
	s := labels[len(labels)/2].Text
	return slices.ContainsFunc([]text.Mark{text.Point, text.Comma}, func(mark text.Mark) bool {
		x, err := text.Number(s, mark)
		return err == nil && math.Abs(math.Log(x/spot)) < math.Ln2
	})
}
