package voltable_test

import (
	"cmp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/voltable"
	"github.com/tripline-quant/tripline/market"
)

func quotes(source string) ([]market.Quote, error) {
	table, err := voltable.Read(strings.NewReader(source))
	if err != nil {
		return nil, err
	}
	all, _, err := table.Quotes(text.Style{Today: time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)}, 2000)
	slices.SortFunc(all, func(a, b market.Quote) int {
		return cmp.Or(cmp.Compare(a.Expiry, b.Expiry), cmp.Compare(a.Strike, b.Strike))
	})
	return all, err
}

func TestATableIsReadAsPeopleKeepIt(t *testing.T) {
	want := [][3]float64{{0.2, 1800, 0.25}, {0.2, 2000, 0.22}, {1, 1800, 0.24}, {1, 2000, 0.215}, {1, 2200, 0.2}}
	for name, source := range map[string]string{
		"a list":             "expiry,strike,vol\n0.2,1800,0.25\n0.2,2000,0.22\n1,1800,0.24\n1,2000,0.215\n1,2200,0.2\n",
		"in any order":       "Vols of 1 January\n\nIV (%);Strike;Maturity\n20;2200;2028-01-01\n25;1800;2027-03-15\n22;2000;2027-03-15\n24;1800;2028-01-01\n21,5;2000;2028-01-01\n",
		"a matrix with gaps": "expiry,1800,2000,2200\n73d,25%,22%,\n1y,24%,21.5%,20%\n",
		"in percent of spot": "\t90%\t100%\t110%\n73d\t25\t22\tn/a\n12m\t24\t21.5\t20\n",
		"turned":             "strike,73d,1y\n1800,0.25,0.24\n2000,0.22,0.215\n2200,,0.2\n",
		"by moneyness":       "days,moneyness,iv\n73,0.9,0.25\n73,1,0.22\n365,0.9,0.24\n365,1,0.215\n365,1.1,0.2\n",
	} {
		got, err := quotes(source)
		require.NoError(t, err, name)
		require.Len(t, got, len(want), name)
		for i, q := range got {
			read := []float64{q.Expiry, q.Strike, q.Vol}
			assert.InDeltaSlice(t, want[i][:], read, 1e-9, name)
		}
	}
}

func TestAMistakeInATableNamesItsPlace(t *testing.T) {
	for want, source := range map[string]string{
		"line 3, column 3": "expiry,strike,vol\n1,1800,0.25\n1,2000,high\n",
		"line 2, column 2": "expiry,strike,vol\n1,-1800,0.25\n",
		"line 2, column 1: strike: give strikes as amounts": "Delta,6m,1y\n25,25%,24%\n75,20%,21%\n",
		"line 1, column 2: strike: give strikes as amounts": "Expiry/Delta,25,75\n6m,25%,20%\n1y,24%,21%\n",
		"line 2, column 2: strike: give strikes as amounts": "Vols by K/F\n,90%,110%\n6m,25%,20%\n1y,24%,21%\n",
		"line 3: it has": "expiry,1800,2000\n6m,25%,22%\n1y,24%,21%,20%\n",
	} {
		_, err := quotes(source)
		assert.ErrorContains(t, err, want)
	}
}
