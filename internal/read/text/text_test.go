package text

import (
	"io"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDecode(t *testing.T) {
	for name, file := range map[string]string{
		"UTF-8":             "a é€\n",
		"UTF-8, mark":       "\ufeffa é€\r\n",
		"Windows-1252":      "a \xe9\x80\r",
		"one stray byte":    "a \xe9€\n",
		"UTF-16LE":          "\xff\xfea\x00 \x00\xe9\x00\xac\x20\n\x00",
		"UTF-16BE":          "\xfe\xff\x00a\x00 \x00\xe9\x20\xac\x00\n",
		"UTF-16LE, no mark": "a\x00 \x00\xe9\x00\xac\x20\n\x00",
		"UTF-16BE, no mark": "\x00a\x00 \x00\xe9\x20\xac\x00\n",
		"UTF-32LE":          "\xff\xfe\x00\x00a\x00\x00\x00 \x00\x00\x00\xe9\x00\x00\x00\xac\x20\x00\x00\n\x00\x00\x00",
	} {
		assert.Equal(t, "a é€\n", Decode([]byte(file)), name)
	}
}

func TestCharactersSplitAcrossReadsAreNotLegacy(t *testing.T) {
	want := strings.Repeat("€é辽", 3000)
	r := NewReader(iotest.OneByteReader(strings.NewReader(want)))
	got, err := io.ReadAll(r)
	require.NoError(t, err)
	assert.Equal(t, want, string(got))
	assert.False(t, r.Legacy())
}

func TestNumbersThatShowTheirMark(t *testing.T) {
	for s, want := range map[string]float64{
		"100": 100, "0.125": 0.125, "0,125": 0.125, ".5": 0.5, "5.": 5, "+2": 2, "1e-3": 0.001, "1,5E+02": 150, "1.234e2": 123.4,
		"1,234.5": 1234.5, "1.234,5": 1234.5, "1\u00a0234,5": 1234.5, "1’234.5": 1234.5, "1,234,567": 1234567, "1,23,456.5": 123456.5,
		"−0.5": -0.5, "(0.5)": -0.5, "0.5-": -0.5, "$1,200.00": 1200, "12,5 €": 12.5, "１２．５": 12.5, "1234,567": 1234.567,
	} {
		got, err := Number(s, AnyMark)
		require.NoError(t, err, s)
		assert.Equal(t, want, got, s)
	}
	for _, s := range []string{"", ".", "-", "NaN", "inf", "0x10", "1_000", "1e999", "1.2.3", "12 5", "1,2,3", "--1", "5%", "1e", "about 5", "1,234.567,8"} {
		_, err := Number(s, AnyMark)
		assert.Error(t, err, s)
	}
}

func TestAmbiguousNumbersNeedAMark(t *testing.T) {
	for s, want := range map[string][2]float64{"1,234": {1234, 1.234}, "58.126": {58.126, 58126}, "-1.500": {-1.5, -1500}} {
		_, err := Number(s, AnyMark)
		require.ErrorIs(t, err, ErrWhichMark, s)
		assert.Equal(t, AnyMark, MarkOf(s))
		for i, mark := range []Mark{Point, Comma} {
			got, err := Number(s, mark)
			require.NoError(t, err)
			assert.Equal(t, want[i], got, s)
		}
	}
	_, err := Number("0.25", Comma)
	require.ErrorContains(t, err, "decimal mark")
	assert.Equal(t, Comma, MarkOf("2,5 %"))
	assert.Equal(t, Point, MarkOf("1,234.5"))
}

func TestNumbersAndPercentsAreCorrectlyRounded(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		s := strconv.FormatFloat(random.Float64()*1000, 'f', random.IntN(15), 64)
		want, _ := strconv.ParseFloat(s, 64)
		got, _ := Number(s, Point)
		require.Equal(t, want, got, s)
	}
	for s, want := range map[string]float64{"6.4%": 0.064, "1,1 %": 0.011, "(0.7%)": -0.007, "300%": 3, "29bp": 0.0029, "5 BPS": 0.0005} {
		got, unit, err := Fraction(s, AnyMark)
		require.NoError(t, err, s)
		assert.True(t, unit, s)
		assert.Equal(t, want, got, s)
	}
	require.NoError(t, CheckBare(1.5, BareVol))
	require.ErrorContains(t, CheckBare(30, BareVol), "write 30% or 0.3, or 3000%")
}

func TestPrecision(t *testing.T) {
	for s, want := range map[string]float64{"10.7430": 5e-5, "15": 0.5, "1.25e-3": 5e-6, "1,234.5": 0.05, "6,82": 0.005} {
		assert.InEpsilon(t, want, Precision(s, Point), 1e-12, s)
	}
}

func TestTimes(t *testing.T) {
	style := Style{Today: time.Date(2026, 12, 21, 0, 0, 0, 0, time.UTC)}
	for s, want := range map[string]float64{
		"30": 30, "6m": 0.5, "6M": 0.5, "30d": 30.0 / 365, "2w": 14.0 / 365, "1,5 years": 1.5, "1y6m": 1.5, "200y": 200, "2029-12-21": 1096.0 / 365,
	} {
		got, err := style.Time(s)
		require.NoError(t, err, s)
		assert.Equal(t, want, got, s)
	}
	for _, s := range []string{
		"2027-06-18", "2027/6/18", "20270618", "18 Jun 2027", "June 18, 2027", "18-JUN-27", "18Jun2027", "18/06/2027", "6/18/27",
		"18.06.2027", "46556", "2027-06-18T00:00:00Z", "6/18/2027 12:00:00 AM",
	} {
		got, err := style.Time(s)
		require.NoError(t, err, s)
		assert.Equal(t, 179.0/365, got, s)
	}
	for s, cause := range map[string]string{
		"03/04/2027": "which is the day", "365": "365d", "2027-02-30": "no day 30", "2020-01-01": "before today", "soon": "tenor",
		"6x": "tenor", "Jun 27": "tenor", "13/13/2027": "calendar",
	} {
		_, err := style.Time(s)
		require.ErrorContains(t, err, cause, s)
	}
	_, err := Style{}.Time("2027-06-18")
	require.ErrorIs(t, err, ErrNoToday)
}

func TestDateOrder(t *testing.T) {
	for order, want := range map[Order]string{DayFirst: "2027-04-03", MonthFirst: "2027-03-04"} {
		date, err := Date("03/04/2027", order)
		require.NoError(t, err)
		assert.Equal(t, want, date.Format(time.DateOnly))
	}
	assert.Equal(t, DayFirst, OrderOf("25/04/2027"))
	assert.Equal(t, MonthFirst, OrderOf("4/25/2027"))
	assert.Equal(t, AnyOrder, OrderOf("2027-04-25"))
}

func TestWords(t *testing.T) {
	assert.Equal(t, "downin", Key(" Ｄown–In. "))
	assert.Equal(t, 1, Distance("yeild", "yield"))
	assert.Equal(t, 3, Distance("kitten", "sitting"))
	assert.Equal(t, "trinomial", Closest("trinomal", []string{"binomial", "trinomial"}))
	assert.Empty(t, Closest("fourier", []string{"binomial", "pde"}))
}
