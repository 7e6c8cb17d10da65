package bookfile_test

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/bookfile"
	"github.com/tripline-quant/tripline/internal/read/sheet"
)

const (
	fewNames = "type,spot,strike,expiry,rate,vol"
	fewCells = "put,100,100,1,0.05,0.3"
)

func TestColumnsThatWouldChangePricesAreRefused(t *testing.T) {
	for cause, columns := range map[string]string{
		"misspelling":     "yeild,yields,barier,barrier_typ,rebat,exercize,window_stat,afer,grwoth,observation,parisien,cash_dividend,strike2",
		"duplicate":       "spot,S,Sigma,days to expiry",
		"is ambiguous":    "dividend,rf,b,cost of carry",
		"seems to state":  "is_american,European,Knock-In Level,KO,Dividend amount,yield_pa,KO rebate,obs_count,fixings,window length",
		"cannot be given": "yield (EUR),rebate (%),barrier (% of spot)",
	} {
		for column := range strings.SplitSeq(columns, ",") {
			_, _, err := readAll(strings.NewReader(fewNames+","+column+"\n"+fewCells+",1\n"), today)
			assert.ErrorContains(t, err, cause, column)
			assert.ErrorContains(t, err, column)
		}
	}
}

func TestOrdinaryColumnsAreIgnored(t *testing.T) {
	const ordinary = "desk,trader,book,notes,comment,currency,notional,quantity,price,delta,date,trade date,ticker,underlying,source,division,owner,status,name,expected_loss,bond,round"
	for column := range strings.SplitSeq(ordinary, ",") {
		assert.NoError(t, oneRow(t, column+"=EUR").Err, column)
	}
}

func TestUnreadableFiles(t *testing.T) {
	long := strings.Repeat("x", sheet.MaxRowBytes+1)
	for _, c := range []struct{ file, cause string }{
		{"", "the file is empty"},
		{"\ufeff\r\n\r\n", "the file is empty"},
		{fewCells + "\n", "no header"},
		{"\x89PNG\r\n\x1a\n\x00\x00", "no header"},
		{strings.Repeat("title\n", sheet.MaxTitleRows) + clean, "no header"},
		{"type,spot,strike,expiry,rate,vlo\n", `missing required column: vol (is it "vlo"?)`},
		{"\x1f\x8b\x08\x00", "compressed"},
		{"\xd0\xcf\x11\xe0", "old .xls"},
		{"PK\x03\x04", "damaged"},
		{clean + long, "line 4 is longer than the limit of 1 MiB"},
		{clean + strings.Repeat(",", sheet.MaxColumns), "limit of 16384 columns"},
		{`[{"id": "` + long + `"}]`, "row 1 is longer than the limit of 1 MiB"},
		{"[" + firstObject, "cut short"},
		{"[" + firstObject[:40], "cut short"},
		{array + array, "text follows"},
		{with(array, `"vol": 0.3`, `"vol": 0.3, "vol": 0.2`), "duplicate column"},
		{`{"trades": ` + array + `, "yield": 0.02}`, "other keys follow the array"},
		{`{"type": ["put"], "strike": [100]}`, "a JSON book is an array of objects"},
		{`{"type": {"0": "put"}, "spot": {"0": 100}}`, "a JSON book is an array of objects"},
		{`[["type", "spot"], ["put", 100]]`, "a JSON book is an array of objects"},
	} {
		_, _, err := readAll(strings.NewReader(c.file), today)
		assert.ErrorContains(t, err, c.cause, "%.80q", c.file)
	}
}

func TestABadRowFailsAlone(t *testing.T) {
	const good = fewCells + ",x\n"
	csv := func(bad string) string { return fewNames + ",note\n" + good + bad + "\n" + good }
	lines := func(bad string) string { return firstObject + "\n" + bad + "\n" + firstObject }
	for file, cause := range map[string]string{
		csv("put,100,100,1,0,05,0,3,x"):            "row 2 (line 3): it has 9 cells but the header has 7",
		csv("put,1,250,100,1,0.05,0.3,"):           "it has 8 cells",
		csv("put,100,100"):                         "there is none for expiry",
		csv(fewCells + `,"open`):                   "a quoted cell is not closed",
		csv(",200,200,,,,Total"):                   "column type: a value is required",
		csv("#N/A,#N/A,#N/A,#N/A,#N/A,#N/A,"):      "column type: must be call or put",
		csv(fewCells + ",European"):                `"European" in the unknown column "note" would be ignored`,
		csv(fewCells + ",Down and In"):             "name that column barrier_type",
		lines(with(firstObject, "yield", "yeild")): `row 2: column "yeild" looks like a misspelling of yield`,
		lines(with(firstObject, "1250,", "1250")):  "row 2: it is not valid JSON",
		lines(with(firstObject, "1250", "NaN")):    `row 2, column strike: "NaN" is not a number`,
		lines("7,"):                                "is not a JSON object",

		with(csv("put,100,100,1,0.05,0.2,x"), "vol", "vol (%)", "0.3", "30"): "0.2 in a column of percents is ambiguous: write 0.2% or 20%",
	} {
		rows := mustRead(t, file, today)
		require.Len(t, rows, 3, cause)
		assert.NoError(t, rows[0].Err)
		assert.ErrorContains(t, rows[1].Err, cause)
		assert.NoError(t, rows[2].Err)
	}
}

func TestDatesThatNothingSettles(t *testing.T) {
	assert.ErrorContains(t, mustRead(t, dated("2027-03-04", "1"), read.Options{})[0].Err, "give --today or a valuation_date column")
	bothOrders := dated("04/03/2027", "21/12/2027") + with(second, ",1,", ",12/21/2027,")
	assert.ErrorContains(t, mustRead(t, bothOrders, today)[0].Err, "--date-order")
}

func TestAFailedReadLosesNoRowAndInventsNone(t *testing.T) {
	broken := errors.New("the network went away")
	for _, start := range []string{names + first + second[:len(second)-5], "[" + firstObject + "," + secondObject[:50]} {
		rows, _, err := readAll(io.MultiReader(strings.NewReader(start), iotest.ErrReader(broken)), today)
		assert.ErrorIs(t, err, broken)
		assert.Len(t, rows, 1)
	}
}

// endless repeats some text, and counts what is read.
type endless struct {
	text string
	read int
}

func (e *endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = e.text[(e.read+i)%len(e.text)]
	}
	e.read += len(p)
	return len(p), nil
}

func TestReadingAheadIsBounded(t *testing.T) {
	for name, c := range map[string]struct{ start, repeated string }{
		"a line with no end":    {names, "x"},
		"a quote with no end":   {names + `"`, first},
		"an object with no end": {`[{"id": "`, "x"},
		"dates left open":       {names, with(first, "0.2", "03/04/2027")},
	} {
		rest := &endless{text: c.repeated}
		r, err := bookfile.NewReader(io.MultiReader(strings.NewReader(c.start), rest), today)
		if err == nil {
			var row read.Row
			row, err = r.Next()
			err = errors.Join(err, row.Err)
		}
		assert.Error(t, err, name)
		assert.Less(t, rest.read, 4*sheet.MaxRowBytes, name)
	}
}
