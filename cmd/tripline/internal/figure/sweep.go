package figure

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/internal/progress"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/solvers"
)

// drawSweep plots against the first swept term. It draws a line for each contract and each combination of the other
// swept terms.
func drawSweep(ctx context.Context, j *job) (picture.Picture, error) {
	const mostMarked = 25
	swept := slices.IndexFunc(j.Set, func(o read.Override) bool { return len(o.Values) > 1 })
	if swept < 0 {
		return nil, refusal("nothing is swept: give --set NAME=FROM:TO:STEP, as in --set vol=10%:50%:5%")
	}
	along, s := j.Set[swept], j.Settings
	q := quantities[max(0, slices.Index(Quantities(), j.Quantity))]
	s.Greeks = q.name != quantities[0].name
	chart := picture.Chart{X: picture.Axis{Label: overridden(along)}}
	if _, unit := splitUnit(along.Values[0]); unit != "" {
		chart.X.Label += " (" + unit + ")"
	}

	var all []solvers.Result
	lines, task := j.lines(swept), progress.Of(ctx).Task()
	defer task.End()
	for k, rows := range lines {
		task.Show(fmt.Sprintf("line %d", k+1), k, min(len(lines), mostLines))
		if len(chart.Series) == mostLines {
			j.Undrawn += len(rows)
			continue
		}
		results, xs, before := priceAffordably(ctx, rows, s), make([]float64, len(rows)), len(j.drawn)
		for i, row := range rows {
			xs[i], _ = splitUnit(row.Set[swept])
			if err := results[i].Err; err != nil {
				j.leaveOut(row, err)
				continue
			}
			j.noteFaults(row, results[i])
			j.drawn = append(j.drawn, row)
		}
		if all = append(all, results...); len(j.drawn) > before {
			name := strings.TrimSpace(rows[0].BaseID() + " " + j.otherValues(rows[0], swept))
			series := q.series(name, xs, results)
			series.Markers = len(rows) <= mostMarked
			chart.Series = append(chart.Series, series)
		}
	}
	chart.Y = q.axis(j.drawn)
	chart.Heading = j.heading(fmt.Sprintf("%s%s against %s", strings.ToUpper(q.name[:1]), q.name[1:], overridden(along)), caveat(s, all))
	return chart, j.nothingDrawn()
}

// lines groups the rows by contract and by their values of all the swept terms but the first.
func (j *job) lines(first int) (lines [][]Row) {
	type key struct {
		contract int
		label    string
	}
	index := map[key]int{}
	for _, row := range j.Rows {
		k := key{label: j.otherValues(row, first)}
		if j.Terms == nil {
			k.contract = row.Index
		}
		if _, seen := index[k]; !seen {
			index[k], lines = len(lines), append(lines, nil)
		}
		lines[index[k]] = append(lines[index[k]], row)
	}
	return lines
}

// otherValues returns a row's label without the first swept term.
func (j *job) otherValues(row Row, first int) string {
	return strings.TrimSpace(strings.TrimPrefix(row.Label, j.Set[first].Name+"="+row.Set[first]))
}

func priceAffordably(ctx context.Context, rows []Row, s solvers.Settings) []solvers.Result {
	if i := slices.IndexFunc(rows, func(row Row) bool { return row.Err == nil }); i >= 0 {
		s, _, _, _ = affordable(ctx, rows[i].Problem, s) // the row's result will have any error
	}
	return input.Price(ctx, rows, s)
}

// splitUnit splits a swept value, such as 5% or 3m, into its number and its unit.
func splitUnit(value string) (x float64, unit string) {
	digits := strings.TrimRightFunc(value, func(r rune) bool { return !unicode.IsDigit(r) })
	x, _ = strconv.ParseFloat(digits, 64) // a sweep writes its own values
	return x, value[len(digits):]
}
