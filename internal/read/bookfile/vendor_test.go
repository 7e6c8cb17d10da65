package bookfile_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// under returns the options of some flags, of which a rate of 4% is always one.
func under(flags string) read.Options {
	o := read.Options{Set: []read.Override{{Name: "rate", Values: []string{"4%"}}}}
	for flag := range strings.SplitSeq(flags, ";") {
		switch name, value, _ := strings.Cut(flag, " "); name {
		case "today":
			o.Today, _ = text.Date(value, text.AnyOrder)
		case "column":
			o.Columns = append(o.Columns, value)
		case "ignore":
			o.Ignore = append(o.Ignore, value)
		case "for":
			o.Vary = value
		case "set":
			term, value, _ := strings.Cut(value, "=")
			o.Set = append(o.Set, read.Override{Name: term, Values: []string{value}})
		}
	}
	return o
}

func TestVendorsFilesStateThePlainContracts(t *testing.T) {
	const dated, put, both = "today 2026-12-21", "put,a,80,75,179d,25%", "call,a,80,75,179d,22% put,a,80,75,179d,25%"
	for name, c := range map[string]struct{ file, flags, want, notice string }{
		"a volume": {"Strike,Expiry,Type,Vol,IV,Underlying_Price\n75,179d,put,2,0.25,80", "", put, `taking vol from "IV", and not from "Vol"`},
		"a ticker": {"underlying,underlying_last,type,expiration,strike,impliedvol\nABC,80,put,06/18/2027,75,0.25", dated, put, `taking spot from "underlying_last"`},
		"twice":    {"asof,T,expiry,type,strike,spot,vol\n2026-12-21,0.4904,2027-06-18,put,75,80,0.25", "", put, `taking expiry from "expiry"`},
		"Yahoo": {
			"contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,volume,impliedVolatility\nABC270618P00075000,2026-12-18 20:59:00+00:00,75.0,3,2.9,3.1,7,0.25",
			dated + ";set spot=80", put, "",
		},
		"Barchart": {
			"Symbol,Price~,Type,Strike,Exp Date,DTE,Bid,Ask,Open Int,IV,Time\nABC,80,Put,75,06/18/27,179,2.9,3.1,\"1,204\",25.00%,12/21/26\n\"Downloaded from Barchart.com as of 12-21-2026\"",
			dated, put, `and not from "DTE" or "Time"`,
		},
		"days with no date": {"spot,Type,Strike,Exp Date,DTE,IV\n80,Put,75,06/18/27,179,25%", "", put, `taking expiry from "DTE"`},
		"Cboe": {
			"\nABC Inc,Last: 80,Change: 1\nExpiration Date,Calls,Last Sale,Bid,Ask,Volume,IV,Strike,Puts,Last Sale,Bid,Ask,Volume,IV\n" +
				"Fri Jun 18 2027,ABC270618C00075000,8,8,9,1,0.22,75.00,ABC270618P00075000,3,2.9,3.1,2,0.25",
			dated + ";set spot=80", both, "a call and a put",
		},
		"Cboe, older": {
			"ABC (ABC INC),80,-0.27,\nCalls,Bid,Ask,Vol,IV,Puts,Bid,Ask,Vol,IV,\n27 Jun 75.00 (ABC2718F75),8,9,0,0.22,27 Jun 75.00 (ABC2718R75-E),3,4,1,0.25,",
			dated + ";set spot=80", both, `taking vol from "IV"`,
		},
		"marked sides": {
			"[QUOTE_DATE],[UNDERLYING_LAST],[EXPIRE_DATE],[DTE],[C_IV],[C_BID],[STRIKE],[P_BID],[P_IV]\n2026-12-21,80,2027-06-18,179.0,0.22,8,75,3,0.25", "", both, "valuation date",
		},
		"OptionMetrics": {
			"secid,date,exdate,cp_flag,strike_price,best_bid,best_offer,impl_volatility\n5,20261221,20270618,P,75000,2.9,3.1,0.25", "set spot=80", put, "in thousandths",
		},
		"a low strike": {"date,exdate,cp_flag,strike_price,impl_volatility\n20261221,20270618,P,200000,0.9", "set spot=7000", "put,a,7000,200,179d,90%", "in thousandths"},
		"Deribit": {
			`[{"instrument_name": "BTC-22DEC26-75-P", "creation_timestamp": 1797883200000, "mark_iv": 25, "underlying_price": 80, "index_price": 79}]`,
			"set yield=0", "put,e,80,75,12h,25%", "read as percents",
		},
		"an index":     {"symbol,spot,iv\nSPXW  270618P00075000,80,0.25", dated, "put,e,80,75,179d,25%", "European"},
		"its root":     {"root,type,strike,expiry,spot,iv\nSPXW,P,75,179d,80,0.25\nSPY,P,75,179d,80,0.25", "", "put,e,80,75,179d,25% " + put, "European"},
		"hours":        {"type,spot,strike,expiry,vol,today\nput,80,75,2026-12-21 15:00,25%,2026-12-21 09:00", "", "put,a,80,75,6h,25%", ""},
		"a high vol":   {"type,spot,strike,expiry,vol\nput,80,75,4d,3.4\nput,80,75,4d,0.6\nput,80,75,4d,0.7", "", "put,a,80,75,4d,340% put,a,80,75,4d,60% put,a,80,75,4d,70%", ""},
		"a long type":  {"option_type,S,K,T,sigma,barrier\neuropean_call,80,75,1,0.25,0\nDown-and-Out Put,80,75,1,0.25,70", "", "call,e,80,75,1,25% put,a,80,75,1,25%,do,70", ""},
		"apart":        {"type,S,K,T,vol,Knock Type,Barrier Type,H\nput,80,75,1,0.25,KO,Down,70\nput,80,75,1,0.25,,,", "", "put,a,80,75,1,25%,do,70 put,a,80,75,1,25%", "together"},
		"a trade's":    {"type,S,K,T,vol,direction,date,symbol\nput,80,75,179d,0.25,Buy,2020-01-02,ABC", "", put, ""},
		"by flags":     {"Art;Kurs;Basis;Tage;Vola;dividend\nput;80;7500;179;25;1", "column type=Art;column spot=Kurs;column strike=Basis/100;column expiry=Tage/365;column vol=Vola/100;ignore dividend", put, ""},
		"set settles":  {"type,S,K,T,vol,sigma,dividend\nput,80,75,179d,0.1,0.2,0", "set vol=25%;set yield=0", put, ""},
		"a far strike": {"type,S,K,T,vol\nput,80,75000,1,0.25", "", "put,a,80,75000,1,25%", "--column strike=K/1000"},
	} {
		want := mustRead(t, "type,exercise,spot,strike,expiry,vol,barrier_type,barrier\n"+strings.ReplaceAll(c.want, " ", "\n")+"\n", under(""))
		rows, notices, err := readAll(strings.NewReader(c.file+"\n"), under(c.flags))
		if assert.NoError(t, err, name) && assert.Len(t, rows, len(want), name) {
			for i, row := range rows {
				require.NoError(t, want[i].Err)
				assert.NoError(t, row.Err, name)
				assert.Equal(t, want[i].Problem, row.Problem, name)
			}
			assert.Contains(t, notices, c.notice, name)
		}
	}
}

func TestWhatValuesDoNotDecideIsRefused(t *testing.T) {
	const start = "type,spot,strike,expiry,"
	for _, c := range []struct{ file, flags, cause string }{
		{start + "iv,implied vol\nput,80,75,1,0.2,0.3", "", "--column vol=iv or --column 'vol=implied vol'"},
		{start + "Vol,bid\nput,80,75,1,2,3", "", "missing required column: vol"},
		{start + "vol\nput,80,75,1,0.2", "column vol=sigm", `no column is named "sigm"`},
		{start + "vol\nput,80,75,1,0.2", "column vol=vol/0", "must be a positive number"},
		{start + "iv\nput,80,75,1,-99.99", "", "marks a missing value"},
		{start + "iv\nput,80,75,1,1.0000000000000003e-05", "", "marks a missing value"},
		{start + "vol\nput,80,75,1,25\nput,80,75,1,30\nput,80,75,1,2.5", "", "--column vol=vol/100"},
		{start + "vol,exercise\neuropean put,80,75,1,0.2,american", "", "contradicts"},
		{start + "vol\ndigital call,80,75,1,0.2", "", "must be call or put"},
		{start + "vol,T\n" + strings.Repeat("put,80,75,1,0.2,1\n", 300) + "put,80,75,1,0.2,2", "", `it differs from "T"`},
	} {
		rows, _, err := readAll(strings.NewReader(c.file+"\n"), under(c.flags))
		if err == nil {
			err = rows[len(rows)-1].Err
		}
		assert.ErrorContains(t, err, c.cause)
	}
}

func TestAQuoteIsTheMiddleOfBidAndAsk(t *testing.T) {
	rows := mustRead(t, "symbol,spot,bid,ask,iv\nABC270618P00075000,80,2.5,3.5,0\nBTC-18JUN27-75-P,80,0.025,0.075,\nABC270618P00075000,80,--,N/A,\n", under("today 2026-12-21;for vol"))
	assert.InDelta(t, 3, rows[0].Varied.Quote, 1e-12)
	assert.InDelta(t, 4, rows[1].Varied.Quote, 1e-12)
	assert.False(t, rows[2].Varied.HasQuote)
}
