package vendors

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/tripline-quant/tripline/internal/read/text"
)

func TestEachEntryIsWellFormedAndHasASource(t *testing.T) {
	strict := yaml.NewDecoder(bytes.NewReader(table))
	strict.KnownFields(true)
	require.NoError(t, strict.Decode(new([]Vendor)))
	for _, v := range All {
		assert.True(t, v.Sources != nil || v.Unchecked != "", v.Name)
		assert.Equal(t, v.Marks == nil, v.Own == nil, v.Name)
		for _, hour := range []string{v.Expires, v.Monthly} {
			assert.Equal(t, hour != "", text.ClockOf("2027-04-16 "+hour, time.Time{}).Known, v.Name)
		}
	}
}

func TestEachFormOfASymbolGivesTheSameOption(t *testing.T) {
	for _, s := range []string{
		"ABC270416P00060500", "O:ABC270416P00060500", "ABC   270416P00060500", "ABC 04/16/2027 60.50 P", "-ABC270416P60.5", ".ABC270416P60.5",
		"ABC_041627P60.5", "ABC 16APR27 60.5 P", "ABC Apr 16 '27 $60.50 Put", "27 Apr 60.50 (ABC2716P60.5-E)", "ABC|20270416|60.50P",
		"ABC-16APR27-60d5-P", "ABC_USDC-16APR27-60d5-P", "ABC-USD-270416-60.5-P", "ABC-270416-60.5-P",
	} {
		o, ok := ReadSymbol(s)
		require.True(t, ok, s)
		strike, _ := text.Number(o.Strike, text.Point)
		expiry, _ := text.Date(o.Expiry, text.AnyOrder)
		assert.Equal(t, []any{"ABC", "P", 60.5, "2027-04-16"}, []any{o.Root, o.Type[:1], strike, expiry.Format(time.DateOnly)}, s)
	}
	for _, s := range []string{"", "ABC", "BTC-25JUN27", "BTC-PERPETUAL", "ABC270416P60"} {
		_, ok := ReadSymbol(s)
		assert.False(t, ok, s)
	}
}

func TestIndexOptionsAreEuropeanHoweverTheTickerIsWritten(t *testing.T) {
	for _, ticker := range []string{"^SPX", "I:SPX", "$SPX.X", "NKY Index", "NSE_INDEX|Nifty 50", ".STOXX50E", "HSI"} {
		require.NotNil(t, OfRoot(ticker), ticker)
		assert.Equal(t, "european", OfRoot(ticker).Exercise)
	}
	for _, ticker := range []string{"", "SPY", "OEX", "SPXL", "SPX.L", "SPX LN Equity"} {
		assert.Nil(t, OfRoot(ticker), ticker)
	}
}

func TestAnIndexElsewhereDoesNotMakeAnOptionInTheUSEuropean(t *testing.T) {
	for symbol, exercise := range map[string]string{"DAX270618P00040000": "", "SPX270618P05000000": "european"} {
		o, ok := ReadSymbol(symbol)
		assert.True(t, ok)
		assert.Equal(t, exercise, o.Exercise, symbol)
	}
}
