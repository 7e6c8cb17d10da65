package bookfile_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/marketterms"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/market"
)

func marketFile(t *testing.T, source string) *marketfile.File {
	t.Helper()
	f, err := marketfile.Read(strings.NewReader(source), "m.yaml", "")
	require.NoError(t, err)
	return f
}

func TestAnEmptyListInAMarketFileNamesItsLine(t *testing.T) {
	for _, key := range term.MarketKeys.Keys() {
		f, err := marketfile.Read(strings.NewReader("# A market.\n"+key+": []\n"), "m.yaml", "")
		if err == nil {
			err = mustRead(t, "type,spot,strike,expiry,rate,vol\nput,100,85,1,5%,20%\n", read.Options{Market: f})[0].Err
		}
		if strings.HasSuffix(key, "_dividends") { // an empty list says that there are none
			assert.NoError(t, err, key)
		} else {
			assert.ErrorContains(t, err, "m.yaml: line 2: "+key+": ")
		}
	}
}

func TestEachModelIsTheSameInColumnsAndInAMarketFile(t *testing.T) {
	const names, cells = "type,spot,strike,expiry,rate,vol", "put,100,85,1,5%,"
	for _, model := range marketterms.Table {
		if model.Parameters == nil {
			continue
		}
		variants := model.Variants
		if variants == nil {
			variants = []marketterms.Term{{}}
		}
		for _, variant := range variants {
			header, row, file := names, cells, model.Key+":\n"
			if model.Replaces != "vol" {
				row += "20%"
			}
			for i, p := range slices.Concat(model.Parameters, variant.Parameters) {
				value := fmt.Sprint("0.", i+1)
				header, row, file = header+","+model.Column(p), row+","+value, file+"  "+p.Key+": "+value+"\n"
			}
			own := mustRead(t, header+"\n"+row+"\n", read.Options{})[0]
			over := mustRead(t, names+"\n"+cells+"20%\n", read.Options{Market: marketFile(t, file)})[0]
			require.NoError(t, errors.Join(own.Err, over.Err), file)
			assert.EqualExportedValues(t, own.Market, over.Market, file)
			assert.Equal(t, own.Market.Vol.At(90, 0.5), over.Market.Vol.At(90, 0.5), file)
			assert.NotEqual(t, market.BlackScholes(100, 0.05, 0, 0.2), own.Market, file)
		}
	}
}
