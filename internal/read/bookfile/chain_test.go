package bookfile_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestChainsStateThePlainContracts(t *testing.T) {
	const (
		dated, given     = "today 2027-03-01", "today 2027-03-01;set spot=64;set vol=25%"
		call, put        = "call,a,64,60,46d,25%", "put,a,64,65,46d,25%"
		both, european   = call + " put,a,64,60,46d,50%", "call,e,64,60,46d,25% put,e,64,65,46d,25%"
		quoted, intraday = "type,spot,strike,expiry,iv,bid,ask\n", "root,quote_datetime,expiration,type,spot,strike,iv"
		row              = `"strike": 60, "expiry": "46d", "iv": 0.25`
	)
	for name, c := range map[string]struct{ file, flags, want, notice string }{
		"high fractions":      {quoted + "call,24,24,1d,4,1.98,2.02", "", "call,a,24,24,1d,400%", "taken to be American"},
		"low percents":        {quoted + "call,1000,1000,4d,0.5,0.25,0.27", "", "call,a,1000,1000,4d,0.5%", "read as percents"},
		"remote strikes":      {"type,spot,strike,expiry,iv\ncall,24,36,1d,3.5\ncall,24,46,1d,5.25", "", "call,a,24,36,1d,350% call,a,24,46,1d,525%", ""},
		"a fraction over ten": {"type,strike,iv\ncall,2,12.5\ncall,60,0.25", "set spot=64;set expiry=3d", "call,a,64,2,3d,1250% call,a,64,60,3d,25%", ""},
		"settled by a flag":   {"type,spot,strike,expiry,iv\ncall,24,24,1d,4", "column vol=iv*1", "call,a,24,24,1d,400%", ""},
		"a scenario's spot":   {quoted + "call,64,60,46d,0.25,4.9,5", "set spot=6400", "call,a,6400,60,46d,25%", ""},
		"a scenario's expiry": {"type,spot,strike,iv,bid,ask\ncall,64,65,0.25,1.9,2", "set expiry=6h", "call,a,64,65,6h,25%", "far from those"},
		"a wrong spot":        {quoted + "put,24,65,46d,0.25,2.6,2.7", "", "put,a,24,65,46d,25%", "no-arbitrage bounds"},
		"low strikes too":     {"exdate,cp_flag,strike_price\n46d,C,500\n46d,C,60000", given, "call,a,64,0.5,46d,25% " + call, "in thousandths"},
		"divided already":     {"exdate,cp_flag,strike_price\n46d,C,60\n46d,C,6000", given, call + " call,a,64,6000,46d,25%", ""},
		"a short header":      {"IV,BID,STRIKE,BID,IV,\n,25,-,60,-,50,", "set spot=64;set expiry=46d", both, "the header lacks"},
		"camel case": {
			"stkPx,expirDate,yte,strike,cMidIv,pMidIv,trade_date\n64,4/16/2027,0.126,60,0.25,0.5,3/1/2027", "", both, `from "trade_date"`,
		},
		"lower case":            {"spot,dte,strike,cmidiv,pmidiv\n64,46,60,0.25,0.5", "", both, ""},
		"harmless names":        {"strike,call_price,put_price,call_iv,put_iv,spot,expiry,quoted\n60,5,1,0.25,0.5,64,46d,yes", "", both, ""},
		"CE and PE":             {"SYMBOL,EXPIRY_DT,STRIKE_PR,OPTION_TYP\nABC,16-Apr-2027,60,CE\nABC,16-Apr-2027,65,PE", given, european, ""},
		"foreign indices":       {"ticker,type,strike,expiry\nNKY Index,call,60,46d\nODAX,put,65,46d", given, european, "index options in Asia"},
		"a broker's":            {"Holdings\n\nSymbol,Qty (Quantity)\nABC 04/16/2027 60.00 C,3\n-ABC270416P65,-3", given, call + " " + put, ""},
		"any name":              {"option,bid\nABC270416C00060000,0", given, call, ""},
		"lettered":              {"Strike,expiry\n60.00C,46d\n65.00P,46d", given, call + " " + put, ""},
		"Chinese":               {"类型,标的最新价,行权价,剩余日,隐含波动率\n认购,64,60,46,25\n认沽,64,65,46,25", "", call + " " + put, ""},
		"the user's own vol":    {"type,spot,strike,expiry,vol,bid,ask\ncall,100,100,1,0.3,0.118,0.121", "", "call,a,100,100,1,30%", ""},
		"a flag for one side":   {"strike,expiry,spot,c_iv,p_iv\n24,1d,24,4,5", "column vol=p_iv*1", "call,a,24,24,1d,400% put,a,24,24,1d,500%", ""},
		"a flag for both":       {"strike,expiry,spot,c_iv,p_iv\n24,1d,24,4,5", "column vol=iv/100", "call,a,24,24,1d,4% put,a,24,24,1d,5%", ""},
		"a flag for repeats":    {"IV,Bid,strike,IV.1,Bid.1\n25,,60,50,", "set spot=64;set expiry=46d;column vol=IV.1/100", both, ""},
		"a named far strike":    {"type,spot,K,expiry,iv\ncall,64,60000,46d,0.25", "column strike=K", "call,a,64,60000,46d,25%", "over 100 times"},
		"a replaced spot":       {"type,spot,strike,expiry,iv\ncall,0.4,60,46d,0.25", "set spot=64", call, ""},
		"an exponent":           {"type,spot,strike,yte,iv\ncall,64,60,1.25E-01,0.25", "", "call,a,64,60,0.125,25%", ""},
		"days by a flag":        {"type,spot,strike,T,vol\ncall,64,60,46,0.25\ncall,64,60,365,0.25", "column expiry=T/365", call + " call,a,64,60,1,25%", ""},
		"a week or seven years": {"type,spot,strike,T,iv\ncall,64,60,7,0.25", "", "call,a,64,60,7,25%", "write 7d for days"},
		"no days left":          {"type,spot,strike,dte,iv\ncall,64,60,0,0.25", "", "call,a,64,60,0,25%", "no hours left"},
		"others' names":         {"type,S,K,T,sigma\ncall,64,60,46d,0.25", "", call, "taken to be American"},
		"a share":               {"ticker,type,strike,expiry\nSPX.L,call,60,46d\nSPX LN Equity,put,65,46d", given, call + " " + put, ""},
		"a note":                {"type,spot,strike,expiry,vol,note\ncall,64,60,46d,25%,\"levels\n1,2,3,4,5,6\"", "", call, ""},

		"to the close":       {intraday + "\nSPXW,2027-04-16 10:00,2027-04-16,C,64,60,0.25", "", "call,e,64,60,6h,25%", "16:00 ET"},
		"to the open":        {intraday + "\nSPX,2027-04-15 15:30,2027-04-16,C,64,60,0.25", "", "call,e,64,60,18h,25%", "09:30 ET"},
		"settled":            {intraday + "\nSPXW,2027-04-16 16:15,2027-04-16,C,64,60,0.25", "", "call,e,64,60,0,25%", "settled at 16:00 ET"},
		"flagged AM":         {intraday + ",settlement\nABC,2027-04-15 15:30,2027-04-16,C,64,60,0.25,AM", "", "call,a,64,60,18h,25%", "09:30 ET"},
		"flagged PM":         {intraday + ",am_settlement\nSPX,2027-04-16 10:00,2027-04-16,C,64,60,0.25,0", "", "call,e,64,60,6h,25%", "16:00 ET"},
		"its own hour":       {intraday + ",expiration_time\nABC,2027-04-16 10:00,2027-04-16,C,64,60,0.25,12:00", "", "call,a,64,60,2h,25%", "12:00"},
		"a lag":              {intraday + ",settlement\nSPXW,2027-04-16 10:00,2027-04-16,C,64,60,0.25,1", "", "call,e,64,60,6h,25%", `columns: "settlement"`},
		"AM with no hour":    {"type,strike,expiry,am_settlement\nC,60,2027-04-16,1", given, call, "AM settlement"},
		"an unknown hour":    {intraday + "\nABC,2027-03-01 10:00,2027-04-16,C,64,60,0.25", "", call, "hour of expiry is unknown"},
		"midnight":           {"instrument_name,timestamp,spot,mark_iv\nBTC-22DEC26-60-C,1797897600000,64,25", "", "call,e,64,60,8h,25%", "08:00Z"},
		"a date at midnight": {intraday + "\nSPXW,2027-03-01 00:00:00,2027-04-16,C,64,60,0.25", "", "call,e,64,60,46d,25%", ""},

		"nested members": {
			`{"results": [{"details": {"contract_type": "call", ` + row + `}, "day": {"h": 5, "q": 0.5}, "underlying_asset": {"price": 64, "bid": 63}}], "id": 1}`, "", call, "",
		},
		"another object's":      {`{"type": "C", "spot": 64, ` + row + `, "mc": {"lower": 4.9, "upper": 5.1}}`, "", call, `"mc.lower"`},
		"the contract's object": {`{"type": "C", "spot": 64, "in": {` + row + `, "style": "E"}}`, "", "call,e,64,60,46d,25%", ""},
		"lists by side": {
			`{"chain": [{"spot": 64, "vol": 0.9, "errors": [{"code": 1}], "calls": [{` + row + `}], "puts": [{` + with(row, "0.25", "0.5") + `}]}], "time": 1}`, "", both, "",
		},
		"maps of lists": {`{"symbol": "ABC", "underlyingPrice": 64, "vol": 9, "map": {"46": {"60": [{"symbol": "x", "vol": 0.25, "type": "C", "strike": 60, "dte": 46}]}}}`, "", call, ""},
		"sides as objects": {
			`[{"strike": 60, "CE": {"iv": 25}, "PE": {"iv": 50}}, {"strike": 65, "PE": {"iv": 25}}]`, "set spot=64;set expiry=46d", both + " " + put, "",
		},
		"a long wrapper": {`{"data": {"spot": 64, "options": [{"type": "C", ` + row + `, "note": "` + strings.Repeat("x", 600_000) + `"}, {"type": "C", ` + row + `, "note": "` + strings.Repeat("x", 600_000) + `"}]}}`, dated, call + " " + call, ""},
	} {
		want := mustRead(t, "type,exercise,spot,strike,expiry,vol\n"+strings.ReplaceAll(c.want, " ", "\n")+"\n", under(""))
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

func TestABrokersQuantityIsRead(t *testing.T) {
	rows := mustRead(t, "Symbol,Qty (Quantity)\nABC,100\nABC 04/16/2027 65.00 P,-3\n", under("today 2027-03-01;set spot=64;set vol=25%"))
	assert.ErrorContains(t, rows[0].Err, "is not an option's symbol")
	require.NoError(t, rows[1].Err)
	assert.Equal(t, -3.0, rows[1].Quantity)
}

func TestAForwardHasNoDrift(t *testing.T) {
	for _, file := range []string{"type,forward,strike,expiry,vol\nC,64,60,1,25%\n", "type,underlying_price,strike,expiry,mark_iv\nC,64,60,1,25\n"} {
		assert.Equal(t, mustRead(t, "type,spot,strike,expiry,vol,yield\nC,64,60,1,25%,4%\n", under(""))[0].Problem, mustRead(t, file, under(""))[0].Problem)
	}
}

func TestWhatTheEvidenceContradictsIsRefused(t *testing.T) {
	const start, quoted = "type,spot,strike,expiry,iv\n", "type,spot,strike,expiry,iv,bid,ask\n"
	for _, c := range []struct{ file, flags, cause string }{
		{start + "call,24,24,1d,4", "", "--column vol=iv/100 if it holds percents, or --column 'vol=iv*1' if fractions"},
		{quoted + "call,100,100,1,0.02,13,14", "", "far from those that the file's quotes imply"},
		{start + "call,64,6000,1,0.25\ncall,64,6500,1,0.25", "", "--column strike=strike/1000"},
		{start + "call,64,60,1,25\ncall,64,60,1,26\ncall,64,60,1,0.25", "", "the unit of the rest of its column"},
		{start + "call,64,60,1,0.25\ncall,64,60,1,0.26\ncall,64,60000,1,0.25", "", "the unit of the rest of its column"},
		{"type,spot,strike,expiry,vol,yield\nC,64,60,1,25%,2\nC,64,60,1,25%,3\nC,64,60,1,25%,0.25", "", "--column yield=yield/100"},
		{"type,spot,strike,expiry,bid,ask\nC,60000,70000,90d,0.0426,0.0444", "for vol", "--column 'bid=bid*60000' --column 'ask=ask*60000'"},
		{"type,spot,strike,expiry,bid,ask\nC,64,60,90d,500,510\nC,64,65,90d,200,210", "for vol", "no-arbitrage bounds"},
		{"type,spot,strike,T,vol\nC,64,60,180,0.25\nC,64,60,14,0.25", "", "--column expiry=T/365"},
		{"type,spot,strike,T,bid,ask\nC,64,65,30,1.5,1.6\nC,64,65,7,0.5,0.6", "for vol", "--column expiry=T/365"},
		{start + "C,64,60,180,0.25\nC,64,60,2,0.25", "", "--column expiry=expiry/365"},
		{start + "C,7.8,7.8,1,1.2\nC,7.8,7.85,1,1.6\nC,7.8,7.9,1,2.4", "", "fractions or percents"},
		{"type,forward,strike,expiry,yield,vol\nC,105,100,1,1%,20%", "", "--column spot=forward"},
		{`{"type": "C", "spot": 64, "strike": 60, "expiry": 1, "vol": 0.25, "previous": {"yield": 0.03}}`, "", "--ignore previous.yield"},
		{"type,spot,strike,expiry,vol\nC,64,90,1d,4", "", "write 4%"},
		{"type,spot,strike,expiry,vol,rr_25\nC,64,60,1,25%,-1.4", "", "quote a smile"},
		{"type,spot,strike,expiry,vol,borrow_rate\nC,64,60,1,25%,0.02", "", "state that as yield"},
		{"type,spot,strike,expiry,vol\nP,64,60.00C,1,25%", "", "contradicts"},
		{"type,spot,strike,expiry,vol,note,\n,C,64,60,1,25%,x,\n" + strings.Repeat(",C,64,60,1,25%,x,\n", 200) + "C,64,60,1,25%,x,", "", "does not start with an empty cell"},
	} {
		rows, _, err := readAll(strings.NewReader(c.file+"\n"), under(c.flags))
		if err == nil {
			err = rows[len(rows)-1].Err
		}
		assert.ErrorContains(t, err, c.cause, c.file)
	}
}

func TestARowBeyondTheSurveyIsHeldToItsUnit(t *testing.T) {
	if testing.Short() {
		t.Skip("it reads a long book")
	}
	rows := mustRead(t, "type,spot,strike,expiry,iv\n"+strings.Repeat("call,64,60,1,25\n", 10_010)+"call,64,60,1,0.25\n", under(""))
	assert.NoError(t, rows[len(rows)-2].Err)
	assert.ErrorContains(t, rows[len(rows)-1].Err, "the unit of the rest of its column")
}

func TestQuotesInWholeCentsAreNotTakenForCoins(t *testing.T) {
	row := mustRead(t, "type,spot,strike,expiry,iv,bid,ask\nC,30,32,60d,0.45,0.05,0.07\n", under("for vol"))[0]
	assert.InDelta(t, 0.06, row.Varied.Quote, 1e-12)
}

func TestQuotesAreInTheUnitThatTheirVolsShow(t *testing.T) {
	for file, want := range map[string]float64{
		"type,strike,IV Bid,bid,ask\nC,70000,49.5,0.04,0.045": 2550,
		"symbol,mark_iv,quote\nBTC-30MAY27-70000-C,50,0.0425": 2550,
		"symbol,mark_iv,quote\nBTC-30MAY27-70000-C,50,2550":   2550,
		"symbol,bid,ask\nBTC-30MAY27-70000-C,2500,2600":       2550,
		"type,strike,vol,bid,ask\nC,70000,0.5,0.04,0.05":      0.045,
		"type,strike,vol,quote\nC,70000,0.5,0.0425":           0.0425,
	} {
		row := mustRead(t, file+"\n", under("today 2027-03-01;set spot=60000;set expiry=90d;for vol"))[0]
		require.NoError(t, row.Err, file)
		assert.InDelta(t, want, row.Varied.Quote, 1e-9, file)
	}
}
