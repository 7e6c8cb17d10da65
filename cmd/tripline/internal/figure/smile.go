package figure

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/market"
)

func drawSmile(ctx context.Context, j *job) (picture.Picture, error) {
	var m market.Market
	var asset string
	if err := j.eachRow(ctx, 1, func(row Row) error {
		all := markets(row.Market)
		i := slices.IndexFunc(all, func(m market.Market) bool { return m.Vol.Smile() != nil })
		if i < 0 {
			return refusal("the market has no implied_vols by strike")
		}
		if m = all[i]; severalAssets(row.Problem) {
			asset = row.Market.Assets[i].Name
		}
		return nil
	}); err != nil {
		return nil, err
	}
	smile := m.Vol.Smile()
	j.Undrawn = 0 // the other rows share the market
	strike := picture.Axis{Label: "strike"}
	fit, residuals := picture.Chart{X: strike, Y: picture.Axis{Label: "implied vol, %"}}, picture.Chart{X: strike, Y: picture.Axis{Label: "fit less quote, bp", Least: 2}}
	local := picture.Chart{X: picture.Axis{Label: "spot"}, Y: picture.Axis{Label: "local vol before each expiry, %"}}
	atSpot := picture.Chart{X: timeAxis(j.drawn[0]), Y: picture.Axis{Label: "local vol at today's spot, %", Least: 2}, Series: []picture.Series{{Key: "at today's spot", Colour: picture.Black}}}

	quotes := slices.DeleteFunc(smile.Quotes(), func(q market.FittedQuote) bool { return q.Fitted == 0 })
	expiries := slices.CompactFunc(slices.Clone(quotes), func(a, b market.FittedQuote) bool { return a.Expiry == b.Expiry })
	squares, before := 0.0, 0.0
	for i, e := range expiries {
		middle, colour := (before+e.Expiry)/2, len(local.Series)+1
		level := 100 * smile.Vol().At(m.Spot, middle)
		atSpot.Series[0].Add(before, level)
		atSpot.Series[0].Add(e.Expiry, level)
		before = e.Expiry
		when := When(j.drawn[0], e.Expiry)
		line, marks := picture.Series{Name: when, Key: when + ", fitted", Colour: colour}, picture.Series{Key: when + ", quoted", Colour: colour, Stroke: picture.None}
		off, slice := picture.Series{Key: when, Colour: colour, Markers: true}, picture.Series{Key: when, Colour: colour}
		for _, q := range quotes {
			if q.Expiry == e.Expiry {
				line.Add(q.Strike, 100*q.Fitted)
				marks.Add(q.Strike, 100*q.Vol)
				off.Add(q.Strike, 1e4*(q.Fitted-q.Vol))
				squares += (q.Fitted - q.Vol) * (q.Fitted - q.Vol)
			}
		}
		for _, spot := range linspace(0.9*line.Points[0].X, 1.1*line.Points[len(line.Points)-1].X, 200) {
			slice.Add(spot, 100*smile.Vol().At(spot, middle))
		}
		if i%(1+(len(expiries)-1)/mostLines) == 0 {
			fit.Series, residuals.Series, local.Series = append(fit.Series, line, marks), append(residuals.Series, off), append(local.Series, slice)
		}
	}
	remark := fmt.Sprintf("%d quotes, fitted to %.2g bp RMS; a line for each expiry", len(quotes), 1e4*math.Sqrt(squares/float64(len(quotes))))
	return picture.Panels{Heading: j.heading("The smile and its local volatility", asset, remark), Charts: []picture.Chart{fit, residuals, local, atSpot}}, nil
}
