package book_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/tripline-quant/tripline/book"
	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

func firstRow(t *testing.T, file io.Reader, o book.Options) book.Row {
	t.Helper()
	r, err := book.NewReader(file, o)
	require.NoError(t, err)
	row, err := r.Next()
	require.NoError(t, errors.Join(err, row.Err))
	_, err = r.Next()
	require.ErrorIs(t, err, io.EOF)
	return row
}

func TestEachOptionReachesTheProblem(t *testing.T) {
	name := filepath.Join(t.TempDir(), "market.yaml")
	require.NoError(t, os.WriteFile(name, []byte("spot: 90\nrate: 3%\n"), 0o666))
	over, err := clause.OpenMarket(name)
	require.NoError(t, err)
	const file = "type,spot,strike,expiry,level,dividend,expected\nput,1,100,2027-03-15,25,none,unknown\n"
	row := firstRow(t, strings.NewReader(file), book.Options{
		Today:   time.Date(2027, 1, 1, 0, 0, 0, 0, time.FixedZone("", 9*3600)),
		Columns: map[string]string{"vol": "level/100"},
		Ignore:  []string{"dividend"},
		Set:     map[string]string{"yield": "1%", "rate": "4%"},
		Market:  over,
	})
	want := solvers.Problem{Contract: products.American(products.Put(100), 73.0/365), Market: market.BlackScholes(90, 0.04, 0.01, 0.25)}
	assert.Equal(t, book.Row{ID: "1", Quantity: 1, Problem: want}, row)
}

func TestTheDecimalMarkAndDateOrderSettleAnAmbiguousBook(t *testing.T) {
	const file = "type;spot;strike;expiry;rate;vol\nput;1000;1,250;02/03/2027;5%;20%\n"
	today := time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)
	assert.Equal(t, products.American(products.Put(1250), 33.0/365),
		firstRow(t, strings.NewReader(file), book.Options{Today: today, Decimal: "point", DateOrder: "mdy"}).Problem.Contract)
	assert.Equal(t, products.American(products.Put(1.25), 60.0/365),
		firstRow(t, strings.NewReader(file), book.Options{Today: today, Decimal: "comma", DateOrder: "dmy"}).Problem.Contract)
}

func TestASheetIsChosenByName(t *testing.T) {
	f := excelize.NewFile()
	for sheet, strike := range map[string]int{"Sheet1": 100, "Other": 80} {
		_, err := f.NewSheet(sheet)
		require.NoError(t, err)
		require.NoError(t, f.SetSheetRow(sheet, "A1", &[]any{"type", "spot", "strike", "expiry", "rate", "vol"}))
		require.NoError(t, f.SetSheetRow(sheet, "A2", &[]any{"put", 100, strike, 1, 0.05, 0.2}))
	}
	saved, err := f.WriteToBuffer()
	require.NoError(t, err)
	assert.Equal(t, products.American(products.Put(80), 1), firstRow(t, saved, book.Options{Sheet: "Other"}).Problem.Contract)
}

func TestABookThatCannotBeTrustedIsRefused(t *testing.T) {
	const file = "type,spot,strike,expiry,rate\nput,100,100,1,5%\n"
	for cause, o := range map[string]book.Options{
		"missing required column: vol": {},
		`not "," and ""`:               {Decimal: ","},
		`not "" and "ymd"`:             {DateOrder: "ymd"},
		"did you mean vol?":            {Set: map[string]string{"voll": "20%"}},
		`no column is named "IV"`:      {Columns: map[string]string{"vol": "IV"}},
	} {
		r, err := book.NewReader(strings.NewReader(file), o)
		assert.Nil(t, r)
		assert.ErrorContains(t, err, cause)
	}
}

func TestARowNamesAClauseFileInTheFolder(t *testing.T) {
	row := firstRow(t, strings.NewReader("clause,quantity,expiry\nphoenix.yaml,-2.5,1y\n"), book.Options{Folder: "../examples"})
	require.NoError(t, row.QuantityErr)
	assert.Equal(t, []float64{-2.5, 1}, []float64{row.Quantity, row.Problem.Contract.Expiry})
}
