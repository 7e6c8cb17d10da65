package bookfile_test

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/bookfile"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// The clean book, of which the tests below save the same two contracts in other ways.
const (
	names  = "id,type,exercise,spot,strike,expiry,rate,yield,vol,barrier_type,barrier\n"
	first  = "Société,put,american,1234.5,1250,0.2,0.05,0.02,0.3,down-in,1100\n"
	second = "b,call,european,100.125,105,1,-0.005,0,0.25,,\n"
	clean  = names + first + second

	firstObject = `{"id": "Société", "type": "put", "spot": 1234.5, "strike": 1250, "expiry": 0.2, "rate": 0.05, "yield": 0.02, "vol": 0.3, ` +
		`"barrier_type": "down-in", "barrier": 1100}`
	secondObject = `{"id": "b", "type": "call", "exercise": "european", "spot": 100.125, "strike": 105, "expiry": 1, "rate": -5e-3, "vol": 0.25, "barrier": null}`
	array        = "[\n" + firstObject + ",\n" + secondObject + "\n]\n"
)

// today is 73 days, or 0.2 years, before 4 March 2027.
var today = read.Options{Style: text.Style{Today: time.Date(2026, 12, 21, 0, 0, 0, 0, time.UTC)}}

func readAll(file io.Reader, options read.Options) (rows []read.Row, notices string, err error) {
	r, err := bookfile.NewReader(file, options)
	for err == nil {
		var row read.Row
		if row, err = r.Next(); err == nil {
			rows = append(rows, row)
		} else if errors.Is(err, io.EOF) {
			return rows, strings.Join(r.Notices(), "\n"), nil
		}
	}
	return rows, "", err
}

func mustRead(t *testing.T, file string, options read.Options) []read.Row {
	t.Helper()
	rows, _, err := readAll(strings.NewReader(file), options)
	require.NoError(t, err)
	return rows
}

func assertClean(t *testing.T, rows []read.Row) {
	t.Helper()
	want := []solvers.Problem{
		{Contract: products.American(products.Put(1250), 0.2).KnockIn(boundary.DownTo(1100)), Market: market.BlackScholes(1234.5, 0.05, 0.02, 0.3)},
		{Contract: products.European(products.Call(105), 1), Market: market.BlackScholes(100.125, -0.005, 0, 0.25)},
	}
	require.Len(t, rows, len(want))
	for i, id := range []string{"Société", "b"} {
		require.NoError(t, rows[i].Err)
		assert.Equal(t, id, rows[i].ID)
		assert.Equal(t, i+1, rows[i].Index)
		assert.Equal(t, want[i], rows[i].Problem)
	}
}

func with(s string, oldNew ...string) string { return strings.NewReplacer(oldNew...).Replace(s) }

func encoded(e encoding.Encoding, s string) string {
	s, err := e.NewEncoder().String(s)
	if err != nil {
		panic(err)
	}
	return s
}

func dated(near, far string) string { return with(clean, ",0.2,", ","+near+",", ",1,", ","+far+",") }

var savedBooks = map[string]string{
	"clean":                clean,
	"semicolons":           with(clean, ",", ";"),
	"tabs":                 with(clean, ",", "\t"),
	"decimal commas":       with(clean, ",", ";", ".", ","),
	"quoted decimal comma": names + `Société,put,,"1234,5",1250,"0,2","0,05",2%,30%,DI,1100` + "\n" + `b,call,e,"100,125",105,1,"-0,005",0,"0,25",,`,
	"sep line":             "sep=;\n" + with(clean, ",", ";"),
	"markdown":             "|" + with(names+strings.Repeat(":--,", 10)+"--:\n"+first+second, ",", " | ", "\n", " |\n|"),
	"code fence":           "```csv\n" + clean + "```\n",
	"byte-order mark":      "\ufeff" + clean,
	"UTF-16 with tabs":     encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), with(clean, ",", "\t", "\n", "\r\n")),
	"UTF-16BE, no mark":    encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
	"Windows-1252":         encoded(charmap.Windows1252, clean),
	"CRLF":                 with(clean, "\n", "\r\n"),
	"CR":                   with(clean, "\n", "\r"),
	"no last line end":     strings.TrimSpace(clean),
	"end-of-file mark":     clean + "\x1a",
	"blank rows":           "\n" + names + "\n,,,,,,,,,,\n" + first + "  \n" + second + "\n\n",
	"title rows":           "[draft] Book, by type\nRate:,5%\n\n" + clean,
	"group titles":         ",terms,,market,,,,,,barrier,\n" + clean,
	"comments":             "# exported\n" + names + "# puts, then calls\n" + first + "# the calls,,,,,,,,,,\n" + second,
	"stray spaces":         with(clean, ",", " ,\u00a0 "),
	"all quoted":           `"` + strings.TrimSuffix(with(clean, ",", `","`, "\n", "\"\n\""), `"`),
	"trailing separators":  with(clean, "\n", ",\n"),
	"short row":            names + first + with(second, ",,\n", "\n"),
	"letter case":          strings.ToUpper(names) + with(first+second, "put", "PUT", "american", "American", "down-in", "Down-In"),
	"column order":         "vol,barrier,strike,spot,id,barrier_type,yield,rate,expiry,type,exercise\n0.3,1100,1250,1234.5,Société,down-in,0.02,0.05,0.2,put,\n0.25,,105,100.125,b,,,-0.005,1,call,european\n",
	"other columns":        with(clean, "barrier\n", "barrier,desk,notional,ccy,date\n", "\n", ",\"two\nlines\",1e6,EUR,2020-01-01\n"),
	"symbols":              "Trade ID,C/P,Style,S,K,T,r,q,sigma,Barrier Type,H\n" + with(first+second, "put", "P", "call", "C", "down-in", "DI"),
	"words":                "ID,Option Type,Exercise Style,Spot Price,X,Maturity,Risk-free rate,Dividend Yield,Volatility,BarrierType,Barrier level\n" + with(first+second, "down-in", "Down and In"),
	"placeholders":         with(clean, ",,\n", ",None,n/a\n", "down-in", "DownIn"),
	"zero for no barrier":  with(clean, ",,\n", ",,0\n"),
	"percents":             with(clean, "0.05", "5%", "0.02", "200bp", "0.3", "30 %", "-0.005", "(0.5%)"),
	"thousands commas":     with(clean, "1234.5", `"1,234.50"`, "1250", `"1,250"`, "1100", `"$1,100"`),
	"thousands points":     with(clean, ",", ";", "1234.5", "1.234,5", "1250", "1.250", ".", ","),
	"thousands spaces":     with(clean, "1234.5", "1\u202f234.5", "1250", "1'250"),
	"exponents":            with(clean, "1250", "1.25E+03", "-0.005", "−5e-3"),
	"tenors":               dated("73d", "12M"),
	"ISO dates":            dated("2027-03-04", "2027-12-21T00:00:00Z"),
	"day first":            dated("04/03/2027", "21/12/2027"),
	"month first":          dated("3/4/2027", "12/21/2027"),
	"named months":         dated("4-Mar-27", `"December 21, 2027"`),
	"serial dates":         dated("46450", "46742"),
	"units in names":       with(dated("73", "365"), "expiry", "Expiry (days)", "vol", "Vol %", "0.3", "30", "0.25", "25"),
	"row of units":         with(dated("73", "365"), "barrier\n", "barrier\n,,,USD,USD,[days],-,,%,,USD\n", "0.3", "30", "0.25", "25"),
	"joined files":         names + first + "\ufeff" + names + second,
	"joined, reordered":    names + first + with(names+second, "spot,strike", "strike,spot", "100.125,105", "105,100.125"),

	"JSON":                 array,
	"JSON on one line":     with(array, "\n", "", ": ", ":", ", ", ","),
	"JSON indented":        with(array, ", ", ",\r\n\t", "{", "{\r\n\t"),
	"JSON Lines":           firstObject + "\n" + secondObject + "\n",
	"JSON Lines in fence":  "```jsonl\n" + firstObject + "\n" + secondObject + "\n```\n",
	"JSON with comments":   "// exported\n" + with(array, ",\n", ",\n// a call\n"),
	"JSON in an object":    `{"trades": ` + array + "}",
	"JSON trailing commas": with(array, "}", ",}", "\n]", ",]"),
	"JSON with text":       with(array, "0.3", `"30%"`, "0.2,", `"73d",`, "é", `\u00e9`, `"spot"`, `"Spot Price"`),
	"JSON in UTF-16":       encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), array),
}

func TestBooksAsPeopleSaveThem(t *testing.T) {
	for name, file := range savedBooks {
		t.Run(name, func(t *testing.T) {
			assertClean(t, mustRead(t, file, today))
			rows, _, err := readAll(iotest.OneByteReader(strings.NewReader(file)), today)
			require.NoError(t, err)
			assertClean(t, rows)
		})
	}
}

func TestRowsThatStraddleBuffers(t *testing.T) {
	const rows = 3000
	for _, file := range []string{names + strings.Repeat(with(first, "Société", "\"é\r\n\""), rows), "[" + strings.Repeat(firstObject+",", rows) + "]"} {
		all := mustRead(t, file, today)
		require.Len(t, all, rows)
		for _, row := range all {
			require.Equal(t, 1234.5, row.Market.Spot, row.Err)
		}
	}
}

func TestOptionsSettleWhatTheFileCannot(t *testing.T) {
	options := today
	options.Order = text.MonthFirst
	assertClean(t, mustRead(t, dated("03/04/2027", "1"), options))

	const file = "type;spot;strike;expiry;rate;vol\nput;1.250;100;1;5%;30%\n"
	assert.ErrorContains(t, mustRead(t, file, today)[0].Err, "--decimal")
	for mark, want := range map[text.Mark]float64{text.Point: 1.25, text.Comma: 1250} {
		assert.Equal(t, want, mustRead(t, file, read.Options{Style: text.Style{Mark: mark}})[0].Market.Spot)
	}
}

func TestValuationDateColumn(t *testing.T) {
	file := with(dated("04/03/2027", "2027-12-21"), "barrier\n", "barrier,valuation_date\n", "\n", ",21/12/2026\n")
	assertClean(t, mustRead(t, file, read.Options{}))
	assertClean(t, mustRead(t, file, today))
	assert.ErrorContains(t, mustRead(t, with(file, "21/12/2026", "22/12/2026"), today)[0].Err, "is not the date of --today")
}

func TestNotices(t *testing.T) {
	for file, want := range map[string]string{
		clean:                       "",
		savedBooks["other columns"]: `ignoring unknown columns: "desk", "notional", "ccy", "date"`,
		savedBooks["Windows-1252"]:  "the file is not UTF-8, so it is read as Windows-1252; if ids look wrong, save it as UTF-8",
		dated("30", "90"):           "row 1 (line 2): an expiry of 30 is read as years; write 30d for days",
		dated("30y", "90d"):         "",
	} {
		_, notices, err := readAll(strings.NewReader(file), today)
		require.NoError(t, err)
		assert.Equal(t, want, notices)
	}
}

func FuzzReader(f *testing.F) {
	for _, name := range []string{"clean", "decimal commas", "UTF-16 with tabs", "other columns", "day first", "row of units", "JSON", "JSON in an object"} {
		f.Add([]byte(savedBooks[name]))
	}
	f.Add([]byte(everyTerm))
	f.Add([]byte(`{"data": {"spot": 64, "rate": 0, "calls": [{"strike": 60, "dte": 46, "greeks": {"iv": 25}, "bid": 4.9, "ask": 5}]}, "id": 1}`))
	f.Add([]byte("IV,BID,STRIKE,BID,IV,S,r,dte,\n,25,1,60,2,50,64,0,46,\n"))
	f.Add(saved(f, cleanWorkbook(f)))
	f.Fuzz(func(t *testing.T, file []byte) {
		rows, _, _ := readAll(bytes.NewReader(file), today)
		for i, row := range rows {
			require.Equal(t, i+1, row.Index)
			require.NotEmpty(t, row.ID)
			if row.Err == nil {
				require.NoError(t, row.Validate())
			}
		}
	})
}

func BenchmarkReader(b *testing.B) {
	const rows = 1000
	chain := "symbol,quote_date,spot,rate,iv,bid,ask\n" + strings.Repeat("ABC270416P00065000,2027-03-01,64,0.04,25,2.6,2.7\n", rows)
	for name, file := range map[string]string{"CSV": names + strings.Repeat(first, rows), "JSON": strings.Repeat(firstObject+"\n", rows), "chain": chain} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				r, err := bookfile.NewReader(strings.NewReader(file), read.Options{})
				for err == nil {
					_, err = r.Next()
				}
				require.ErrorIs(b, err, io.EOF)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows), "ns/row")
		})
	}
}
