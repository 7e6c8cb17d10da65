package figure

import (
	"context"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
)

// timeAxis is in dates if a row has a valuation date.
func timeAxis(row Row) picture.Axis {
	if row.Today.IsZero() {
		return picture.Axis{Label: "years from today"}
	}
	return picture.Axis{Label: "date", Today: row.Today}
}

func drawSurface(ctx context.Context, j *job) (picture.Picture, error) {
	const across, deep = 40, 24 // cells
	surface := picture.Surface{X: picture.Axis{Label: "spot"}, Y: timeAxis(j.Rows[0]), Z: picture.Axis{Label: "value"}}
	remark := ""
	err := j.eachRow(ctx, 1, func(row Row) error {
		p, s := row.Problem, j.Settings
		s.Surface, s.Span = true, j.span(p)
		r, err := price(ctx, p, s)
		if err != nil {
			return err
		}
		j.review(row, r)
		surface.Z.Least = quantities[0].axis([]Row{row}).Least
		surface.Xs, surface.Ys = spotsIn(s.Span, across, p), evenly(0, p.Contract.Expiry, deep)
		for _, t := range surface.Ys {
			values := make([]float64, len(surface.Xs))
			for i, spot := range surface.Xs {
				values[i] = r.Surface.At(spot, t)
			}
			surface.Heights = append(surface.Heights, values)
		}
		if len(p.Contract.States()) > 1 {
			remark = "on entering the state " + p.Contract.Start.Name
		}
		return nil
	})
	surface.Heading = j.heading("Value over spot and time", remark)
	return surface, err
}
