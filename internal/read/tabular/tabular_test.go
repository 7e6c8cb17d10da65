package tabular_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/text"
)

func isHeader(cells []string) bool {
	return len(cells) > 1 && tabular.TimeRank(tabular.TitleOf(cells[0])) > 0
}

// first returns the time, in days, and the value of a table's first row.
func first(t *testing.T, source string, style text.Style) (days, value float64, _ error) {
	t.Helper()
	table, err := tabular.Read(strings.NewReader(source), func(cells []string) int { return map[bool]int{true: tabular.Sure}[isHeader(cells)] }, 10)
	require.NoError(t, err)
	f, err := table.Begin(style).Frame(isHeader, 2)
	require.NoError(t, err)
	when, err := f.TakeTimes("time", func(c *tabular.Column) int { return tabular.TimeRank(c.Title) })
	if err != nil {
		return 0, 0, err
	}
	times, err := f.Times(when)
	if err != nil {
		return 0, 0, err
	}
	value, _, err = f.Ratio(f.Fields(f.Named("v")[0], "v")[0])
	return 365 * times[0], value, err
}

func TestACellIsSettledByItsColumnAndThenItsTable(t *testing.T) {
	today := text.Style{Today: time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)}
	for source, want := range map[string][2]float64{
		"t,v\nON,1.250\n":                             {1, 1.25},
		"t;v\n1w;1.250\n2w;2,5\n":                     {7, 1250},
		"t;v;w\n1w;1.250;2,5\n2w;2.5;1\n":             {7, 1.25},
		"t;v;w\n1w;1,250;2,5\n":                       {7, 1.25},
		"t,v\n02/03/2027,1\n02/13/2027,1\n":           {33, 1},
		"t,v\n02.03.2027,1\n":                         {60, 1},
		"t,v\n46390,1\n":                              {2, 1}, // a spreadsheet's 3 January
		"# note\nt (days),v_bp\n---,---\n90,25\n":     {90, 0.0025},
		"t,v\n(months),in %\n12,25\n":                 {365, 0.25},
		"dte,expiry,v\n31,2027-01-31,1\n":             {30, 1},
		"t,as_of,v\n1w,2026-12-31,1\n2w,2027-01-01,2": {14, 2},
	} {
		days, value, err := first(t, source, today)
		assert.NoError(t, err, source)
		assert.InDeltaSlice(t, want[:], []float64{days, value}, 1e-12, source)
	}
	for source, want := range map[string]string{
		"t;v\n1w;1,250\n":     "line 2, column 2: v: \"1,250\" is ambiguous",
		"t,v\n02/03/2027,1\n": "--date-order",
		"t,v\n-1,1\n":         "must not be negative",
	} {
		_, _, err := first(t, source, today)
		assert.ErrorContains(t, err, want, source)
	}
}

func TestATableMayStandInForTheValuationDate(t *testing.T) {
	for _, source := range []string{"expiry,dte,v\n2027-01-31,30,1\n", "expiry,quote_date,v\n2027-01-31,2027-01-01,1\n"} {
		days, _, err := first(t, source, text.Style{})
		assert.NoError(t, err, source)
		assert.InDelta(t, 30, days, 1e-12, source)
	}
	_, _, err := first(t, "expiry,v\n2027-01-31,1\n", text.Style{})
	assert.ErrorIs(t, err, text.ErrNoToday)
}
