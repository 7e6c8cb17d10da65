package clause_test

import (
	"fmt"
	"hash/crc32"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/clause"
)

const anyMarket = "market: {spot: 100, rate: 0, vol: 20%}\n"

// daysOf returns the days from today to each date of a rule, in a file that has some other terms.
func daysOf(t *testing.T, terms, rule string) (days []float64) {
	t.Helper()
	p := problemOf(t, anyMarket+terms+"\nstates: {a: {triggers: [{pay: 1, then: stay, at: {"+rule+"}}]}}")
	for _, at := range p.Contract.Start.Triggers[0].Barrier.Dates {
		days = append(days, math.Round(at*365*24*60)/(24*60))
	}
	return days
}

// ruleOf returns the expiry of a contract and the ends of its schedule, for a shape of testdata/schedules.py.
func ruleOf(shape string, today time.Time) (expiry, ends string) {
	after := func(days int) string {
		date := today.AddDate(0, 0, days)
		if strings.HasSuffix(shape, "month-ends") {
			date = date.AddDate(0, 1, 1-date.Day()).AddDate(0, 0, -1)
		}
		return date.Format(time.DateOnly)
	}
	switch shape {
	case "running", "running-month-ends":
		return after(363 + today.Day()%6), ""
	case "tenor":
		return "6m", ""
	}
	return "2y", ", from: " + after(-40) + ", to: " + after(327+today.Day()%5)
}

// The record is what testdata/schedules.py printed with QuantLib 1.29. That program describes it.
func TestSchedulesAreQuantLibsOnEachDayOfAYear(t *testing.T) {
	record, err := os.ReadFile("testdata/schedules.txt")
	require.NoError(t, err)
	for line := range strings.Lines(string(record)) {
		fields := strings.Fields(line)
		for i, want := range fields[4:] {
			if month := time.Month(i + 1); !testing.Short() || month == time.May {
				listed := listMonth(t, month, fields[0], fields[1], fields[2], fields[3])
				assert.Equal(t, want, fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(listed))), "%v in %v:\n%s", fields[:4], month, listed)
			}
		}
	}
}

func listMonth(t *testing.T, month time.Month, shape, calendar, roll, every string) string {
	var listed strings.Builder
	for today := time.Date(2027, month, 1, 0, 0, 0, 0, time.UTC); today.Month() == month; today = today.AddDate(0, 0, 1) {
		expiry, ends := ruleOf(shape, today)
		terms := fmt.Sprintf("valuation_date: %s\nexpiry: %s", today.Format(time.DateOnly), expiry)
		rule := fmt.Sprintf("every: %s%s, end_of_month: %v", every, ends, strings.HasSuffix(shape, "month-ends"))
		if roll != "none" {
			terms, rule = terms+"\ncalendar: "+calendar, rule+", roll: "+roll
		}
		days := daysOf(t, terms, rule)
		if shape == "tenor" {
			require.InDelta(t, 181, days[len(days)-1], 3, "the expiry, or the business day before it")
			days = days[:len(days)-1]
		}
		for _, day := range days {
			fmt.Fprint(&listed, day, " ")
		}
		listed.WriteString("\n")
	}
	return listed.String()
}

func TestRulesThatQuantLibLacks(t *testing.T) {
	const friday = "valuation_date: 2027-01-15\ncalendar: nyse\n"
	for _, c := range []struct {
		terms, rule string
		want        []float64
	}{
		{friday + "expiry: 6m", "every: 3m, roll: following", []float64{90, 182.5}},
		{friday + "expiry: 0.5", "every: 3m, from: 2026-10-15", []float64{0, 90, 182.5}},
		{friday + "expiry: 6m", "every: 2m, from: 2m, roll: following", []float64{122, 182.5}},
		{"valuation_date: 2027-07-01\nexpiry: 2028-01-01", "every: 1m, from: 2m", []float64{92, 123, 153, 184}},
		{friday + "expiry: 3m", "every: 1m, end_of_month: true", []float64{16, 44, 75, 91.25}},
		{friday + "expiry: 2027-04-15", "every: 1m, end_of_month: true, roll: following", []float64{17, 45, 75, 90}},
		{friday + "expiry: 2027-04-30", "every: 1m, from: 2027-01-29, end_of_month: true", []float64{44, 75, 105}},
		{"valuation_date: 2027-01-15 03:00\nexpiry: 2027-03-15 21:00", "every: 1m", []float64{0.75, 31.75, 59.75}},
		{"valuation_date: 2027-01-15 21:00\nexpiry: 2027-03-15 03:00\ncalendar: nyse", "every: 1m, roll: following", []float64{31.25, 58.25}},
		{"valuation_date: 2027-01-15 03:00\nexpiry: 2027-03-15 21:00", "every: 1m, from: 2027-01-15 09:00", []float64{31.25, 59.75}},
		{"valuation_date: 2027-01-15 03:00\nexpiry: 2027-01-19 21:00\ncalendar: nyse", "every: 1bd", []float64{0.75, 4.75}},
	} {
		assert.Equal(t, c.want, daysOf(t, c.terms, c.rule), "%s\n%s", c.terms, c.rule)
	}
}

func TestAccrualRunsFromTheLatestDateThatHasBeenPaid(t *testing.T) {
	// The coupon of Saturday 15 May is paid on the Monday, and that of Sunday 15 November was paid on the 16th.
	for today, want := range map[string]float64{"2027-05-15": 180, "2027-05-16": 181, "2027-05-17": 0, "2027-05-18": 1} {
		p := problemOf(t, anyMarket+"valuation_date: "+today+`
calendar: nyse
expiry: 2028-05-15
schedules: {coupons: {every: 6m, roll: following}}
states: {a: {cap: 365 * since(coupons)}}`)
		assert.InDelta(t, want, p.Contract.Start.Cap.Value.At(100, 0), 1e-9, today)
	}
}

func TestEndOfMonthNeedsMonthsAndADate(t *testing.T) {
	for source, want := range map[string]string{
		"valuation_date: 2027-01-15\nschedules: {s: {every: 30d, end_of_month: true}}": "whole months",
		"valuation_date: 2027-01-15\nschedules: {s: {periods: 4, end_of_month: true}}": "whole months",
		"valuation_date: 2027-01-15\nschedules: {s: {every: 1m, end_of_month: 2}}":     `cannot be "2"`,
		"schedules: {s: {every: 1m, end_of_month: true}}":                              "valuation_date",
	} {
		f, err := clause.Read(strings.NewReader(anyMarket + source + "\nexpiry: 1y\nstates: {a: {payoff: 1}}"))
		require.NoError(t, err)
		_, err = f.Problem()
		assert.ErrorContains(t, err, want)
	}
}

func TestTimesOfDayCountWhereverThereIsADate(t *testing.T) {
	const hour, contract = 1.0 / 24 / 365, `
expiry: 2026-12-21 15:00
states: {a: {cap: "t < 2026-12-21 13:00 ? 1 : 2", triggers: [{up: 120, window: [2026-12-21T10:00, 21 Dec 2026 2:00 PM]}]}}`
	const terms = `spot: 100, rate: [[2026-12-21 12:00, 1%], [1y, 2%]], vol: 20%, cash_dividends: "2026-12-21T08:00:5 2026-12-21T11:00:1"`
	read := func(source string) *clause.File {
		f, err := clause.Read(strings.NewReader(source))
		require.NoError(t, err)
		return f
	}
	name := filepath.Join(t.TempDir(), "market.yaml")
	require.NoError(t, os.WriteFile(name, []byte("{valuation_date: 2026-12-21 09:00, "+terms+"}"), 0o600))
	dated, err := clause.OpenMarket(name)
	require.NoError(t, err)
	nine := time.Date(2026, 12, 21, 9, 0, 0, 0, time.UTC)
	for name, f := range map[string]*clause.File{
		"the file":           read("valuation_date: 2026-12-21 09:00\nmarket: {" + terms + "}" + contract),
		"the caller":         read("market: {" + terms + "}" + contract).On(nine),
		"the caller's first": read("valuation_date: 2026-12-21 07:00\nmarket: {" + terms + "}" + contract).On(nine),
		"the market":         read(contract).Under(dated),
		"the market's hour":  read("valuation_date: 2026-12-21" + contract).Under(dated),
	} {
		p, err := f.Problem()
		require.NoError(t, err, name)
		require.Len(t, p.Market.Dividends, 1, name)
		window, limit := p.Contract.Start.Triggers[0].Barrier.Window, p.Contract.Start.Cap.Value
		assert.InDeltaSlice(t, []float64{hour, 2 * hour, 3 * hour, 5 * hour, 6 * hour},
			[]float64{window.Start, p.Market.Dividends[0].Time, p.Market.Rate.Dates()[0], window.End, p.Contract.Expiry}, 1e-15, name)
		assert.Equal(t, []float64{1, 2}, []float64{limit.At(100, 3.9*hour), limit.At(100, 4.1*hour)}, name)
	}
	_, err = read("valuation_date: 2026-12-21 10:00" + contract).Under(dated).Problem()
	require.ErrorContains(t, err, "time of day")
	assert.Contains(t, strings.Join(read(anyMarket+"valuation_date: 2026-12-20\nexpiry: 2026-12-21 15:00\nstates: {a: {payoff: 1}}").Notices(), "\n"), "time of day")
}

// Four in the afternoon in New York is five on the next morning in Singapore.
func TestARuleKeepsToItsOwnZoneWhereverItIsValued(t *testing.T) {
	for _, c := range []struct {
		expiry, rule string
		want         []float64
	}{
		{"2027-01-22", "every: 1bd", []float64{0, 1, 2, 3, 4, 8, 9, 10, 11}},
		{"2027-01-22", "every: 1bd, from: 2027-01-14 16:00 EST", []float64{4, 8, 9, 10, 11}},
		{"2027-01-22", "every: 1w, roll: preceding", []float64{4, 11}},
		{"2027-03-31", "every: 1m, end_of_month: true, roll: modified-following", []float64{18, 46, 79}},
	} {
		for i := range c.want {
			c.want[i] += 0.25
		}
		for _, now := range []string{"10:00 EST", "23:00 SGT", "15:00 UTC"} {
			terms := fmt.Sprintf("calendar: nyse\nvaluation_date: 2027-01-11 %s\nparams: {last: %s 16:00 EST}\nexpiry: last", now, c.expiry)
			assert.Equal(t, c.want, daysOf(t, terms, c.rule), "%s at %s", c.rule, now)
		}
	}
}
