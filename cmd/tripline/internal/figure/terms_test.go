package figure_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/picture"
)

func TestADiagramHasEveryKindOfTrigger(t *testing.T) {
	flow := draw[picture.Flow](t, "states", example(t, "soft-call-convertible"))
	assert.Equal(t, []picture.Arrow{
		{Label: "1. S ≥ 130 in 20 of the last 30 observations, on 504 dates from 2027-03-16 to 2029-03-15, by the issuer's choice", To: 1},
		{Label: "2. on 4 dates from 2027-09-15 to 2029-03-15; pays 1", To: -1, Tip: "stays"},
		{Label: "3. on 2028-03-15, by the holder's choice; pays 100", To: -1, Tip: "ends"},
	}, flow.Boxes[0].Arrows)
	assert.Equal(t, "2. after 30d; pays max(S, 100 + 2 * since(coupons))", flow.Boxes[1].Arrows[1].Label)
	assert.Contains(t, flow.Boxes[0].Lines, "on default: 40")
}

func TestAStateIsShadedOnlyWhileItCanBeOccupied(t *testing.T) {
	region := line(t, draw[picture.Chart](t, "boundary", example(t, "employee-option", "yield=4%")), "vested: exercise region")
	require.NotEmpty(t, region)
	assert.False(t, slices.ContainsFunc(region, func(p picture.Point) bool { return p.X < 3 }))
}

func TestTheIssuerCallsWhereTheBondIsWorthItsCap(t *testing.T) {
	region := line(t, draw[picture.Chart](t, "boundary", example(t, "convertible")), "callable: issuer's call region")
	lower := slices.DeleteFunc(region, func(p picture.Point) bool { return math.IsNaN(p.Y) || math.IsInf(p.Y, 0) })
	require.NotEmpty(t, lower)
	for _, p := range lower { // with a coupon below the rate, not until the holder would convert
		assert.InDelta(t, 100, p.Y, 1)
	}
}

func TestLevelsAreToldApart(t *testing.T) {
	labels := func(name string) []string {
		return list.Map(draw[picture.Chart](t, "value", example(t, name)).XRules, func(r picture.Rule) string { return r.Label })
	}
	assert.Equal(t, []string{"coupon 80", "autocall 105", "strike 65"}, labels("phoenix"))
	assert.Equal(t, []string{"→ live at 90", "ends at 130", "strike 100"}, labels("knock-in-knock-out"))
	assert.Contains(t, draw[picture.Flow](t, "states", example(t, "phoenix")).Boxes[0].Arrows[2].Label, "3. autocall: S ≥ 105")
}
