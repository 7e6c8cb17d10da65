package bookfile

import (
	"regexp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/marketterms"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// column is a column that the reader understands.
type column uint8

const (
	colID column = iota
	colType
	colExercise
	colSpot
	colStrike
	colExpiry
	colRate
	colYield
	colVol
	colBarrierType
	colBarrier
	colLower
	colUpper
	colRebate
	colWindowStart
	colWindowEnd
	colAfter
	colGrowth
	colObservations
	colParisian
	colCashDividends
	colProportionalDividends
	colHazard
	colDefaultDrop
	colValuationDate
	colExpected
	colAccuracy
	colQuote
	colBid
	colAsk
	colSymbol
	colKnock
	// colModels is the first of the columns for the models' parameters.
	colModels
)

// maxColumns is the size of the arrays that have an entry for each column.
const maxColumns = 80

// identifies reports whether a column is one of a vendor's that state no term on their own.
func (c column) identifies() bool { return c >= colBid && c < colModels }

// measure is what a column holds.
type measure uint8

const (
	words measure = iota
	amount
	ratio  // may be a percent
	period // may be a tenor or a date
)

// columnSpec has a column's name, and its other names as keys. A fallback
// counts only in a book with no better name for the column, since it often
// means something else.
type columnSpec struct {
	name               string
	holds              measure
	required           bool
	aliases, fallbacks string
}

// model is a row of [marketterms.Table] or one of its variants, and the range of its columns.
type model struct {
	marketterms.Term
	first, end column // end is past those of any variants
	variants   []model
}

var columns, models = withModels(termColumns)

// withModels appends a column for each parameter of each model. Those that replace vol come first.
func withModels(specs []columnSpec) (_ []columnSpec, all []model) {
	var add func(whole, t marketterms.Term) model
	add = func(whole, t marketterms.Term) model {
		m := model{Term: t, first: column(len(specs))}
		for _, p := range t.Parameters {
			spec := columnSpec{name: whole.Column(p), holds: ratio, aliases: text.Key(whole.Key+p.Key) + " " + p.Columns}
			if p.Plain {
				spec.holds = amount
			}
			specs = append(specs, spec)
		}
		for _, v := range t.Variants {
			m.variants = append(m.variants, add(whole, v))
		}
		m.end = column(len(specs))
		return m
	}
	for _, replaced := range []string{"vol", ""} {
		for _, t := range marketterms.Table {
			if t.Parameters != nil && t.Replaces == replaced {
				all = append(all, add(t, t))
			}
		}
	}
	return specs, all
}

var termColumns = []columnSpec{
	colID:       {"id", words, false, "", "tradeid contractid optionid dealid identifier"},
	colType:     {"type", words, true, "optiontype callput putcall callorput cp pc cpflag", "option right kind payoff"},
	colExercise: {"exercise", words, false, "exercisestyle exercisetype optionstyle style", ""},
	colSpot:     {"spot", amount, true, "s s0 spotprice underlyingprice stockprice assetprice", "underlying spotrate stock"},
	colStrike:   {"strike", amount, true, "k x strikeprice exerciseprice", ""},
	colExpiry: {
		"expiry", period, true,
		"t maturity expiration expirydate maturitydate expirationdate timetoexpiry timetomaturity ttm", "tenor term time tau",
	},
	colRate:                  {"rate", ratio, true, "r interestrate riskfreerate riskfree domesticrate rd", "interest discountrate"},
	colYield:                 {"yield", ratio, false, "q dividendyield divyield divyld dvdyld yld dividendrate divrate foreignrate", ""},
	colVol:                   {"vol", ratio, true, "sigma σ volatility", "impliedvol impliedvolatility iv v"},
	colBarrierType:           {"barrier_type", words, false, "barrierkind barrierstyle knocktype", ""},
	colBarrier:               {"barrier", amount, false, "h barrierlevel barrierprice", ""},
	colLower:                 {"lower", amount, false, "lowerbarrier barrierlower lowbarrier barrierlow lowerlevel", "l"},
	colUpper:                 {"upper", amount, false, "upperbarrier barrierupper highbarrier barrierhigh upperlevel", "u"},
	colRebate:                {"rebate", amount, false, "cashrebate rebateamount", ""},
	colWindowStart:           {"window_start", period, false, "barrierstart windowfrom windowstartdate barrierstartdate", ""},
	colWindowEnd:             {"window_end", period, false, "barrierend windowto windowenddate barrierenddate", ""},
	colAfter:                 {"after", words, false, "", ""},
	colGrowth:                {"growth", ratio, false, "barriergrowth", ""},
	colObservations:          {"observations", amount, false, "obs nobs numobservations monitoring", ""},
	colParisian:              {"parisian", period, false, "parisianwindow parisianperiod", ""},
	colCashDividends:         {"cash_dividends", words, false, "dividends discretedividends cashdivs", ""},
	colProportionalDividends: {"proportional_dividends", words, false, "", ""},
	colHazard:                {"hazard", ratio, false, "hazardrate defaultintensity", ""},
	colDefaultDrop:           {"default_drop", ratio, false, "", ""},
	colValuationDate:         {"valuation_date", words, false, "today pricingdate valdate evaluationdate asof asofdate", ""},
	colExpected:              {"expected", amount, false, "expectedprice", ""},
	colAccuracy:              {"accuracy", amount, false, "", ""},
	colQuote:                 {"quote", amount, false, "", ""},
	colBid:                   {"bid", amount, false, "", ""},
	colAsk:                   {"ask", amount, false, "", ""},
	colSymbol:                {"symbol", words, false, "", ""},
	colKnock:                 {"knock", words, false, "", ""},
}

// vendors has the keys of vendors' names. Each is a fallback, and counts only if its values suit the column.
var vendors = map[column]string{
	colType:          "putcallflag putcallind contracttype optionright opttype",
	colSpot:          "underlyinglast underlyinglastprice underlyingclose underlyingmid undprice undlprice activeunderlyingprice activeunderlyingprice1545 indexprice",
	colExpiry:        "exdate expdate exp expires expiredate expirationtimestamp dte daystoexpiration daystoexp",
	colVol:           "implvolatility implvol impvol ivol midiv markiv impliedvolatility1545",
	colBarrierType:   "barrierdirection barrierside direction updown upordown inout inorout knock knockinout",
	colValuationDate: "quotedate datadate quotereadtime quotedatetime date timestamp creationtimestamp",
	colBid:           "bid bestbid bidprice bestbidprice bid1545",
	colAsk:           "ask offer bestask bestoffer askprice bestaskprice ask1545",
	colSymbol:        "symbol contractsymbol contractname contract optionsymbol optionroot osi osisymbol instrument instrumentname calls puts",
}

// title is what a column's name says.
type title struct {
	column           column
	fallback, vendor bool
	key              string // without any unit
	unit             string // of its bare numbers, as in "vol (%)" or "expiry_days"
}

var titles = func() map[string]title {
	all := map[string]title{
		"daystoexpiry": {column: colExpiry, unit: "days"}, "daystomaturity": {column: colExpiry, unit: "days"},
		"yearstoexpiry": {column: colExpiry, unit: "years"}, "yearstomaturity": {column: colExpiry, unit: "years"},
	}
	for c, spec := range columns {
		for key := range strings.FieldsSeq(text.Key(spec.name) + " " + spec.aliases) {
			all[key] = title{column: column(c)}
		}
		for key := range strings.FieldsSeq(spec.fallbacks) {
			all[key] = title{column: column(c), fallback: true}
		}
	}
	for c, keys := range vendors {
		for key := range strings.FieldsSeq(keys) {
			t := title{column: c, fallback: true, vendor: true}
			if key == "dte" || strings.HasPrefix(key, "days") {
				t.unit = "days"
			}
			all[key] = t
		}
	}
	return all
}()

// withUnit matches a name and the unit that follows it.
var withUnit = regexp.MustCompile(`(?i)^(.+?)[ _,]*(?:[(\[] *(?:in )?(.*?) *[)\]]|(?:[ _]in[ _])?(%)|[ _](?:in[ _])?(pct|percent|bps?|days|weeks|months|years|yrs))$`)

// readTitle returns what a name says, and whether it is a known column's.
func readTitle(name string) (title, bool) {
	const longest = 100
	if len(name) > longest {
		return title{}, false
	}
	if name == "Price~" { // Barchart's, for the underlying
		name = "underlying last"
	}
	m := withUnit.FindStringSubmatch(text.Plain(name))
	if m != nil {
		if t, known := titles[text.Key(m[1])]; known {
			t.key, t.unit = text.Key(m[1]), m[2]+m[3]+m[4]
			return t, true
		}
	}
	t, known := titles[text.Key(name)]
	t.key = text.Key(name)
	return t, known
}

// implied reports whether a title is one of the names of an implied volatility.
func (t title) implied() bool { return t.column == colVol && t.fallback && t.key != "v" }

func columnNamed(name string) (column, bool) {
	if i := slices.IndexFunc(columns, func(c columnSpec) bool { return c.name == name }); i >= 0 {
		return column(i), true
	}
	t, known := titles[text.Key(name)]
	return t.column, known
}

// Columns returns the names of the columns that the reader understands.
func Columns() (names []string) {
	for _, c := range slices.Concat(columns[:colValuationDate], columns[colModels:], columns[colValuationDate:colModels]) {
		names = append(names, c.name)
	}
	return names
}

// suffix returns the title's unit as it would follow a number in a cell, and
// whether the unit suits the column.
func (t title) suffix() (string, bool) {
	holds, key := columns[t.column].holds, text.Key(t.unit)
	_, isPeriod := text.InYears(1, key)
	other, isName := titles[key]
	switch {
	case strings.Contains(t.unit, "%"), key == "pct", key == "percent":
		return "%", holds == ratio
	case key == "bp", key == "bps":
		return "bp", holds == ratio
	case holds == period && isPeriod:
		return key, true
	case key == "", holds == words, isName && other.column == t.column:
		return "", true
	case holds == amount: // a currency
		return "", len(t.unit) == 3 && t.unit == strings.ToUpper(t.unit)
	}
	return "", slices.Contains([]string{"decimal", "fraction", "pa", "annual", "continuous", "date"}, key)
}
