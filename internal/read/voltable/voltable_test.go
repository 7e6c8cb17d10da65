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

// read returns a table's quotes in order, and its notices, on 1 January 2027.
func read(source string, request voltable.Request) ([]market.Quote, string, error) {
	table, err := voltable.Read(strings.NewReader(source))
	if err != nil {
		return nil, "", err
	}
	r := table.Begin(text.Style{Today: time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)})
	all, _, err := voltable.Quotes(r, request)
	slices.SortFunc(all, func(a, b market.Quote) int {
		return cmp.Or(cmp.Compare(a.Expiry, b.Expiry), cmp.Compare(a.Strike, b.Strike))
	})
	return all, strings.Join(r.Notices, "\n"), err
}

func at(spot float64) voltable.Request {
	return voltable.Request{Market: market.Market{Spot: spot}, Asset: "ABC"}
}

// expect checks the expiry, the strike and the vol of each quote, and returns the notices.
func expect(t *testing.T, want [][3]float64, source string, request voltable.Request) string {
	t.Helper()
	got, notices, err := read(source, request)
	if assert.NoError(t, err, source) && assert.Len(t, got, len(want), source) {
		for i, q := range got {
			terms := []float64{q.Expiry, q.Strike, q.Vol}
			assert.InDeltaSlice(t, want[i][:], terms, 2e-9, source)
		}
	}
	return notices
}

var layouts = []string{
	"expiry,strike,vol\n0.2,1800,0.25\n0.2,2000,0.22\n1,1800,0.24\n1,2000,0.215\n1,2200,0.2\n",
	"Vols of 1 January\n\nIV (%);Strike;Maturity\n20;2200;2028-01-01\n25;1800;2027-03-15\n22;2000;2027-03-15\n24;1800;2028-01-01\n21,5;2000;2028-01-01\n",
	"expiry,1800,2000,2200\n73d,25%,22%,\n1y,24%,21.5%,20%\n",
	"\t90%\t100%\t110%\n73d\t25\t22\tn/a\n12m\t24\t21.5\t20\n",
	"strike,73d,1y\n1800,0.25,0.24\n2000,0.22,0.215\n2200,,0.2\n",
	"days,moneyness,iv\n73,0.9,0.25\n73,1,0.22\n365,0.9,0.24\n365,1,0.215\n365,1.1,0.2\n",
	",expiry,1800,2000,2200\n0,73d,0.25,0.22,\n1,1y,0.24,0.215,0.2\n",
	"Unnamed: 0,expiry_date,90%,ATM,110%\n7,2027-03-15,0.25,0.22,-999\n8,2028-01-01,0.24,0.215,0.2\n",
	"tenor,forward,1800,2000,2200\n73d,2000,25.000,22.000,0\n1y,2000,24.000,21.500,20.000\n",
	"t_days,expiry,strike,iv\n73,2027-03-15,1800,0.25\n73,2027-03-15,2000,0.22\n365,2028-01-01,1800,0.24\n365,2028-01-01,2000,0.215\n365,2028-01-01,2200,0.2\n",
	"date,tenor,k,vol\n2026-12-31,1y,1800,0.9\n2027-01-01,73d,1800,0.25\n2027-01-01,73d,2000,0.22\n2027-01-01,1y,1800,0.24\n2027-01-01,1y,2000,0.215\n2027-01-01,1y,2200,0.2\n",
	"ticker,t,k,vol\nXYZ,1y,18,0.9\nABC,73d,1800,0.25\nABC,73d,2000,0.22\nABC,1y,1800,0.24\nABC,1y,2000,0.215\nABC,1y,2200,0.2\n",
	"underlying,t,k,vol\nESH7,73d,1800,0.25\nESH7,73d,2000,0.22\nESZ7,1y,1800,0.24\nESZ7,1y,2000,0.215\nESZ7,1y,2200,0.2\n",
	"t,k,vol\ndays,USD,%\n73,1800,25\n73,2000,22\nvol (bp),k,t\n2400,1800,1y\n2150,2000,1y\n2000,2200,1y\nSource: the desk\n",
	`[{"t": 0.2, "k": 1800, "iv": 0.25}, {"k": 2000, "iv": 0.22, "t": 0.2}, {"t": 0.2, "k": 2200}, {"t": 1, "k": 1800, "iv": 0.24, "note": "x"},
	{"t": 1, "k": 2000, "iv": 0.215}, {"t": 1, "k": 2200, "iv": 0.2}]`,
}

func TestATableIsReadAsPeopleKeepIt(t *testing.T) {
	for _, source := range layouts {
		expect(t, [][3]float64{{0.2, 1800, 0.25}, {0.2, 2000, 0.22}, {1, 1800, 0.24}, {1, 2000, 0.215}, {1, 2200, 0.2}}, source, at(2000))
	}
	notices := expect(t, [][3]float64{{1. / 365, 99, 0.3}, {1. / 365, 101, 0.2}, {350. / 365, 99, 0.25}}, "x,99,101\nO/N,30,20\nDec-27,25,\n", at(100))
	assert.Contains(t, notices, "third Friday")
}

var chains = []string{
	"expiration,type,strike,iv\n73d,C,90,0.4\n73d,C,100,0.25\n73d,C,110,0.22\n73d,P,90,0.3\n73d,P,100,0.26\n73d,P,110,0.1\n",
	"expiry,strike,call_iv,put_iv\n73d,90,40,30\n73d,100,25,26\n73d,110,22,10\n",
	"expiry,strike,IV (put),IV (call)\n73d,90,30,40\n73d,100,26,25\n73d,110,10,22\n",
	"expirDate,strike,cBidIv,cAskIv,pBidIv,pAskIv\n3/15/2027,90,0,0.8,0.29,0.31\n3/15/2027,100,0.24,0.26,0.25,0.27\n3/15/2027,110,0.21,0.23,0.1,0.3\n",
	"contractSymbol,lastTradeDate,impliedVolatility\nABC270315C00090000,2026-12-30,0.00001\nABC270315C00100000,2026-12-31,0.25\nABC270315C00110000,2026-12-31,0.22\n" +
		"ABC270315P00090000,2026-12-31,0.3\nABC270315P00100000,2026-12-31,0.26\nABC270315P00110000,2026-11-30,0.1\n",
	"Expiration Date,Bid,Vol,IV,Strike,Bid,Vol,IV\nMon Mar 15 2027,13,5,0.4,90,1.5,0,0.3\nMon Mar 15 2027,4.4,7,0.25,100,4.6,3,0.26\nMon Mar 15 2027,0.9,1,0.22,110,10,0,0.1\n",
	"expiry,bid,IV,strike,bid.1,IV.1\n73d,1.5,0.3,90,13,0.4\n73d,4.6,0.26,100,4.4,0.25\n73d,10,0.1,110,0.9,0.22\n",
	"Calls\nexpiry,strike,iv\n73d,90,0.4\n73d,100,0.25\n73d,110,0.22\nPuts\nexpiry,strike,iv\n73d,90,0.3\n73d,100,0.26\n73d,110,0.1\n",
	"date,exdate,cp_flag,strike_price,impl_volatility\n20270101,20270315,C,90000,-99.99\n20270101,20270315,C,100000,0.25\n20270101,20270315,C,110000,0.22\n" +
		"20270101,20270315,P,90000,0.3\n20270101,20270315,P,100000,0.26\n",
	"EXPIRY_DT,OPTION_TYP,STRIKE_PR,IV\n15-Mar-2027,CE,90,40\n15-Mar-2027,CE,100,24\n15-Mar-2027,CE,100,26\n15-Mar-2027,CE,110,22\n15-Mar-2027,PE,90,30\n",
	"strike,expiry,iv\n90.00P,73d,0.3\n100C,73d,0.25\n110.00C,73d,0.22\n90.00C,73d,0.4\n",
	"symbol,iv\nXYZ270315P00095000,0.6\nABC270315P00090000,0.3\nABC270315C00100000,0.25\nABC1270315C00110000,0.22\n",
	"details.contract_type,details.expiration_date,details.strike_price,iv\nput,73d,90,0.3\ncall,73d,100,0.25\ncall,73d,110,0.22\n",
	`{"results": [{"details": {"contract_type": "call", "expiry": "73d", "strike_price": 90}},
		{"details": {"contract_type": "put", "expiry": "73d", "strike_price": 90}, "greeks": {"iv": 0.3}, "day": {"t": 5}, "underlying_asset": {"price": 100, "bid": 99}},
		{"details": {"contract_type": "call", "expiry": "73d", "strike_price": 100}, "greeks": {"iv": 0.25}},
		{"details": {"contract_type": "call", "expiry": "73d", "strike_price": 110}, "greeks": {"iv": 0.22}}], "status": "OK"}`,
	`{"chain": [{"strikes": [90, 100, 110], "vol": 0.9, "options": [{"expiry": "73d", "calls": [{"strike": 90, "iv": 0.4}, {"strike": 100, "iv": 0.25},
		{"strike": 110, "iv": 0.22}], "puts": [{"strike": 90, "iv": 0.3}]}]}]}`,
	`{"symbol": "ABC", "volatility": 29, "dte": 0, "putMap": {"a": {"90": [{"putCall": "PUT", "volatility": 30, "strike": 90, "dte": 73}]}},
		"callMap": {"a": {"100": [{"putCall": "CALL", "volatility": 25, "strike": 100, "dte": 73}], "110": [{"putCall": "CALL", "volatility": 22, "strike": 110, "dte": 73}]}}}`,
	`{"data": [{"expiry": "73d", "strike": 90, "put_options": {"option_greeks": {"iv": 30}}}, {"expiry": "73d", "strike": 100, "call_options": {"option_greeks": {"iv": 25}}},
		{"expiry": "73d", "strike": 110, "call_options": {"option_greeks": {"iv": 22}}, "put_options": {"option_greeks": {"iv": 10}}}]}`,
	`{"data": {"options": [{"option": "ABC270315P00090000", "iv": 0.3}, {"option": "ABC270315C00100000", "iv": 0.25}, {"option": "ABC270315C00110000", "iv": 0.22}]}}`,
	`{"XYZ": {"2027-03-15": [{"k": 95, "iv": 0.6}]}, "ABC": {"2027-03-15": [{"k": 90, "iv": 0.3}, {"k": 100, "iv": 0.25}, {"k": 110, "iv": 0.22}]}}`,
}

func TestAChainGivesItsSideOutOfTheMoney(t *testing.T) {
	for _, source := range chains {
		expect(t, [][3]float64{{0.2, 90, 0.3}, {0.2, 100, 0.25}, {0.2, 110, 0.22}}, source, at(100))
	}
	carried := at(100)
	carried.Market.Rate = market.Flat(0.05)
	expect(t, [][3]float64{{0.2, 90, 0.3}, {0.2, 100, 0.26}, {0.2, 110, 0.22}}, chains[0], carried)
	expect(t, [][3]float64{{0.2, 90, 0.3}, {0.2, 110, 0.22}}, "expiry,type,strike,iv\n73d,call,90,0.3\n73d,call,110,0.22\n", at(100))
}

func TestWildWingsAreLeftOutWithANotice(t *testing.T) {
	for _, source := range []string{
		"expiry,strike,iv\n73d,20,3.7\n73d,70,0.4\n73d,100,0.25\n",
		"expiry,strike,iv\n73d,20,370\n73d,70,40\n73d,100,25\n73d,200,1.5\n",
		"expiry,strike,bid,iv\n73d,50,0,0.7\n73d,60,0,0.45\n73d,70,0.1,0.4\n73d,100,4,0.25\n",
		"expiry,type,strike,iv\n73d,P,60,0.9\n73d,P,70,0.4\n73d,P,100,0.25\n", // the put at 60 would cost more than that at 70
	} {
		assert.Contains(t, expect(t, [][3]float64{{0.2, 70, 0.4}, {0.2, 100, 0.25}}, source, at(100)), "far wing")
	}
}

func TestASteepWingWithNoArbitrageKeepsEveryQuote(t *testing.T) {
	const week = 7. / 365
	want := [][3]float64{{week, 70, 0.62}, {week, 80, 0.46}, {week, 90, 0.27}, {week, 100, 0.1}}
	for _, source := range []string{
		"expiry,70,80,90,100\n7d,62%,46%,27%,10%\n",
		"expiry,type,strike,bid,iv\n7d,P,70,0,0.62\n7d,P,80,0,0.46\n7d,P,90,0,0.27\n7d,P,100,0.5,0.1\n",
	} {
		assert.Empty(t, expect(t, want, source, at(100)))
	}
}

func TestWhatATableSaysOfItsQuotesIsNotIgnored(t *testing.T) {
	for want, source := range map[string]string{
		`"vol_type" is not read`:    "expiry,strike,vol,vol_type\n1y,100,20,Normal\n",
		`"strike_type" is not read`: "expiry,strike_type,strike,vol\n1y,Percent,90,22\n1y,Percent,110,19\n",
		"not by forward":            "Vols by forward moneyness\nexpiry,moneyness,vol\n1y,0.9,22\n1y,1,20\n",
		`has both "DEF" and "XYZ"`:  "symbol,iv\nXYZ270315P00095000,0.6\nDEF270315P00090000,0.3\n",
		// At 0.8% for a year, Black and Scholes's call at the money costs 0.335.
		"0.8 with no percent sign is ambiguous": "expiry,strike,bid,ask,iv\n1y,105,0.33,0.34,0.8\n",
	} {
		_, _, err := read(source, at(105))
		assert.ErrorContains(t, err, want, source)
	}
	expect(t, [][3]float64{{1, 34.5, 0.2}}, "expiry,StrikeType,StrikePillar,strike,vol,vol_type\n1y,Percent,100,34.5,20,lognormal\n", at(34.5))
	expect(t, [][3]float64{{0.2, 90, 0.3}, {0.2, 95, 0.2}}, "symbol,iv\nSPX270315P00090000,0.3\nSPXW270315P00095000,0.2\n", at(100))
}

func TestAUnitBelongsToTheWholeColumn(t *testing.T) {
	// At 320% for a day, Black and Scholes's call at the money costs 6.67.
	const day = 1. / 365
	high := [][3]float64{{day, 80, 4}, {day, 100, 3.2}, {day, 120, 3.5}}
	expect(t, high, "expiry,strike,bid,ask,iv\n1d,80,0.9,1.1,4\n1d,100,6.5,6.8,3.2\n1d,120,1.4,1.6,3.5\n", at(100))
	expect(t, high, "expiry,strike,iv (fraction)\n1d,80,4\n1d,100,3.2\n1d,120,3.5\n", at(100))
	expect(t, [][3]float64{{1, 100, 0.028}, {1, 102, 0.032}}, "expiry,strike,bid,ask,iv\n1y,100,1.1,1.15,2.8\n1y,102,0.5,0.6,3.2\n", at(100))
	expect(t, [][3]float64{{7 * day, 100, 0.05}}, "expiry,strike,bid,ask,iv\n7d,100,0.27,0.28,5\n", at(100))
	expect(t, [][3]float64{{day, 85, 3.1}, {day, 100, 0.9}}, "expiry,strike,iv\n1d,85,3.1\n1d,100,0.9\n", at(100))
	expect(t, [][3]float64{{1, 25, 0.8}, {1, 50, 0.7}, {1, 75, 0.75}}, "tenor,25,50,75\n1y,80,70,75\n", at(50))
}

func fx() voltable.Request {
	zero := func(halfYear, year float64) market.Curve {
		return market.ZeroRates(market.Pillar{Time: 0.5, Value: halfYear}, market.Pillar{Time: 1, Value: year})
	}
	return voltable.Request{
		Market:     market.Market{Spot: 1.2, Rate: zero(0.038, 0.04), Yield: zero(0.02, 0.025)},
		Convention: market.SmileConvention{Delta: market.AdjustedSpotDelta, ATM: market.DeltaNeutralATM},
	}
}

var byDelta = []string{
	"tenor,atm,rr25,bf25,rr10,bf10\n6M,8.7,-1.44,0.40,,\n1Y,9,-1.6,0.45,,\n",
	"tenor,atm_vol,rr_25,bf_25\n6M,0.087,-0.0144,0.004\n1Y,0.09,-0.016,0.0045\n",
	"EURUSD\nTerm;ATM (%);25D RR;25D Fly\n6M;8,7;-1,44;0,40\n1Y;9;-1,6;0,45\n",
	"tenor,25P,ATM,25C\n6M,9.82%,8.7%,8.38%\n1Y,10.25%,9%,8.65%\n",
	"Expiry,25D Put,ATM,25 delta call,RR25 (bp),BF25 (bp)\n0.5,9.82,8.7,8.38,-144,40\n1,10.25,9,8.65,-160,45\n",
	",6M,1Y\nATM,8.7,9\n25RR,-1.44,-1.6\n25BF,0.4,0.45\n",
	"tenor,ATM Bid,ATM Ask,25D RR,25D BF\n6M,8.6,8.8,-1.44,0.40\n1Y,8.5,9.5,-1.6,0.45\n",
	"tenor,pillar,vol\n6M,25P,9.82\n6M,ATM,8.7\n6M,25C,8.38\n1Y,25P,10.25\n1Y,ATM,9\n1Y,25C,8.65\n",
	"tenor,delta,vol\n6M,-0.25,9.82\n6M,ATM,8.7\n6M,0.25,8.38\n1Y,-0.25,10.25\n1Y,ATM,9\n1Y,0.25,8.65\n",
	`[{"atm": 8.7, "bf25": 0.4, "rr25": -1.44, "tenor": "6M"}, {"tenor": "1Y", "atm": 9, "rr25": -1.6, "bf25": 0.45}]`,
	"date,pair,tenor,atm,rr25,bf25\n2026-12-31,EURUSD,6M,8,-1,0.4\n2027-01-01,EURUSD,6M,8.7,-1.44,0.40\n2027-01-01,EURUSD,1Y,9,-1.6,0.45\n",
	",25P,ATM,25C\n6M,9.82,8.7,8.38\n1Y,10.25,9,8.65\n",
}

// The strikes are those of QuantLib 1.29's BlackDeltaCalculator.
func TestASmileByDeltaIsReadInEachLayout(t *testing.T) {
	for _, source := range byDelta {
		expect(t, [][3]float64{
			{0.5, 1.156251932, 0.0982}, {0.5, 1.208559684, 0.087}, {0.5, 1.259736719, 0.0838},
			{1, 1.139401693, 0.1025}, {1, 1.213212205, 0.09}, {1, 1.289259866, 0.0865},
		}, source, fx())
	}
}

func TestAMistakeByDeltaIsRefused(t *testing.T) {
	for want, source := range map[string]string{
		"1y: rr25 needs bf25":                  "tenor,atm,rr25\n1y,9,-1.6\n",
		"no vol at the money":                  "tenor,rr25,bf25\n1y,-1.6,0.4\n",
		"is a strangle":                        "tenor,atm,rr25,25d strangle\n1y,9,-1.6,0.4\n",
		"the unit of -0.016 is in doubt":       "tenor,atm,rr25,bf25\n1y,9,-0.016,0.004\n",
		"the unit of -1.6 is in doubt":         "tenor,atm,rr25,bf25\n1y,0.09,-1.6,0.4\n",
		"with no percent sign is ambiguous":    "tenor,atm,rr25,bf25\n1y,1.4,-0.6,0.2\n",
		"the butterfly make it 8.6%":           "tenor,atm,rr25,bf25,25C\n1y,9,-1.6,0.4,9\n",
		"25C: no strike has a spot-adjusted":   "tenor,25P,ATM,25C\n10y,60,60,60\n",
		"the vol of 25C comes to -0.6%":        "tenor,atm,rr25,bf25\n1y,9%,-20%,0.4%\n",
		`"1.3" is not a quote by delta`:        ",25P,ATM,1.3\n1y,9,9,9\n",
		`"2.5P" is not an amount`:              "tenor,2.5P,ATM,25C\n1y,9,9,9\n",
		`"delta_type" is not read`:             "tenor,delta_type,atm,rr25,bf25\n1y,spot,9,-1,0.3\n5y,forward,9,-1,0.3\n",
		"look like deltas":                     "tenor,0.1,0.25,0.5,0.75,0.9\n1y,9,9,9,9,9\n",
		`"rr25" is not read, and could change`: "tenor,strike,vol,rr25\n1y,1.2,9,-1.6\n",
	} {
		_, _, err := read(source, fx())
		assert.ErrorContains(t, err, want, source)
	}
}

func TestAMistakeInATableNamesItsPlace(t *testing.T) {
	for want, source := range map[string]string{
		"line 3, column 3": "expiry,strike,vol\n1,1800,0.25\n1,2000,high\n",
		"line 2, column 2": "expiry,strike,vol\n1,-1800,0.25\n",
		"line 2, column 1: strike: nothing says whether a delta": "Delta,6m,1y\n25,25%,24%\n75,20%,21%\n",
		"line 1, column 2: strike: nothing says whether a delta": "Expiry/Delta,25,75\n6m,25%,20%\n1y,24%,21%\n",
		"line 2, column 2: strike: give strikes as amounts":      "Vols by K/F\n,90%,110%\n6m,25%,20%\n1y,24%,21%\n",
		"line 3: it has": "expiry,1800,2000\n6m,25%,22%\n1y,24%,21%,20%\n",
		`line 2, column 1: expiry: "Spot Wk" is not`:     "expiry,90%,100%\nSpot Wk,40,30\n6m,34,27\n",
		`line 2, column 1: expiry: "1X" is not`:          "SPX,90%,100%\n1X,40,30\n6m,34,27\n",
		"its row looks like vols":                        "1X,40,30,22\n6m,34,27,22\n",
		"no header is understood":                        ",expiry,90,100\n0\n",
		"there are no quotes":                            ",6m,1y\nATM,,\n",
		"and another has none":                           "t,vol\n1y,0.2\nt,k,vol\n2y,2000,0.2\n",
		"only numbers the rows":                          ",1800,2000\n0,25,22\n1,24,21\n",
		"look like deltas":                               "tenor,10,25,50,75,90\n6m,34,27.5,22,19,18\n",
		"needs smile_convention":                         "tenor,atm_vol,rr_25,bf_25\n6M,8.7,-1.44,0.40\n",
		`"skew" is not read, and could change`:           "tenor,vol,skew\n6M,20,-0.1\n",
		`"stirke" is not read, and could change`:         "tenor,vol,stirke\n6M,20,1800\n",
		"90 with no unit is ambiguous":                   "expiry,vol\n7,0.3\n30,0.25\n90,0.2\n",
		"line 3, column 3: vol: 22 with no percent sign": "expiry,strike,vol\n1,2000,0.25\n1,2100,22\n",
		"0.22 is ambiguous among values":                 "expiry,strike,vol\n1,2000,25\n1,2100,0.22\n",
		"3.2 with no percent sign is ambiguous":          "expiry,strike,iv\n1d,1600,4\n1d,2000,3.2\n1d,2400,3.5\n",
		`but the column "t_days" says 46`:                "expiry,t_days,strike,iv\n2027-03-15,46,2000,0.2\n",
		`has both "DEF" and "XYZ"`:                       "ticker,t,k,vol\nXYZ,1y,1800,0.2\nDEF,1y,2000,0.2\n",
		"must be call or put":                            "expiry,type,strike,iv\n1y,C,2000,0.2\n1y,P,1800,0.2\n1y,F,2100,0.2\n",
	} {
		_, _, err := read(source, at(2000))
		assert.ErrorContains(t, err, want, source)
	}
}

func FuzzQuotes(f *testing.F) {
	for _, source := range slices.Concat(layouts, chains, byDelta) {
		f.Add(source)
	}
	f.Fuzz(func(t *testing.T, source string) {
		for _, request := range []voltable.Request{at(100), fx()} {
			if all, _, err := read(source, request); err == nil {
				require.NotEmpty(t, all)
				for _, q := range all {
					assert.True(t, q.Expiry > 0 && q.Strike >= 0 && q.Vol > 0, q)
				}
			}
		}
	})
}
