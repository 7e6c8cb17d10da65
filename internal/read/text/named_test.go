package text_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/internal/read/text"
)

func TestATimeMayBeAWordOrAMonth(t *testing.T) {
	style := text.Style{Today: time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)}
	// The third Fridays of 2027 include 15 January, 21 May and 17 December.
	for s, days := range map[string]float64{
		"ON": 1, "o/n": 1, "T/N": 2, "SN": 3, "SW": 7, "Jan-27": 14, "MAY27": 140, "May '27": 140, "December 2027": 350, "dec-2027": 350,
	} {
		years, err := style.Time(s)
		assert.NoError(t, err, s)
		assert.InDelta(t, days, 365*years, 1e-9, s)
	}
	for _, s := range []string{"Apr 30", "30-Apr", "Dex-27", "Dec-275", "Dec-26", "NO"} {
		_, err := style.Time(s)
		assert.Error(t, err, s)
	}
	_, err := text.Date("Dec-27", text.AnyOrder)
	assert.Error(t, err, "a month is no date for a fixing or a holiday")
}
