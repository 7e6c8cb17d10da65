package bookfile

import (
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/cells"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/text"
)

var sides = map[string]read.Side{"lower": read.Lower, "upper": read.Upper, "exact": read.Exact}

// readExpected gives a row its own expected price and Greeks, if it has any.
func (p *parser) readExpected(r *cells.Row, row *read.Row) {
	if p.ignoreExpected {
		return
	}
	if r.Given(column.Expected) {
		row.Expected, row.Accuracy, row.HasExpected = r.Number(column.Expected), accuracy(r, column.Expected, column.Accuracy), true
	}
	if row.HasExpected {
		row.Side = cells.Word(r, column.Bound, sides, "lower, upper or exact")
	}
	for i := range column.ExpectedRho - column.ExpectedDelta + 1 {
		if c := column.ExpectedDelta + i; r.Given(c) {
			row.ExpectedGreeks = append(row.ExpectedGreeks, read.Greek{Index: int(i), Value: r.Number(c), Accuracy: accuracy(r, c, column.DeltaAccuracy+i)})
		}
	}
	if row.HasExpected || row.ExpectedGreeks != nil {
		row.RelativeAccuracy = r.NotNegative(column.RelativeAccuracy, r.Ratio(column.RelativeAccuracy, 1))
	}
}

// accuracy reads the stated accuracy of a figure, which by default is half a unit of its last digit.
func accuracy(r *cells.Row, figure, stated column.Column) float64 {
	if r.Given(stated) {
		return r.NotNegative(stated, r.Number(stated))
	}
	return r.Read(figure, r.Text(figure), func(style text.Style, s string) (float64, error) {
		_, err := text.Number(s, style.Mark)
		return text.Precision(s, style.Mark), err
	})
}
