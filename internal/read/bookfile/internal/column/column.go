// Package column is the vocabulary of a book: its columns, the names that they go by, and
// the words and symbols that their cells may hold.
package column

import (
	"regexp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/marketterms"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
)

// Column is a column that the reader understands.
type Column uint8

// The columns. Those of the models' parameters follow, from [Models].
const (
	ID Column = iota
	Type
	Exercise
	Spot
	Strike
	Expiry
	Rate
	Yield
	Vol
	BarrierType
	Barrier
	Lower
	Upper
	Rebate
	WindowStart
	WindowEnd
	After
	Growth
	Observations
	Parisian
	CashDividends
	ProportionalDividends
	Hazard
	DefaultDrop
	ValuationDate
	Expected
	Accuracy
	RelativeAccuracy
	Bound
	ExpectedDelta
	ExpectedGamma
	ExpectedTheta
	ExpectedVega
	ExpectedRho
	DeltaAccuracy
	GammaAccuracy
	ThetaAccuracy
	VegaAccuracy
	RhoAccuracy
	Quote
	Clause
	Quantity
	Bid
	Ask
	Symbol
	Knock
)

// Max bounds the number of columns, and is the size of the arrays that have an entry for each.
const Max = 80

// Auxiliary reports whether a column is bid, ask, symbol or knock, from which other terms are only derived.
func (c Column) Auxiliary() bool { return Bid <= c && c <= Knock }

// OfPortfolio reports whether a column is clause or quantity. Other books use these names for
// other things, so neither is ever a fault in a header.
func (c Column) OfPortfolio() bool { return c == Clause || c == Quantity }

// Qualifies reports whether a column says more of someone else's price, as its bound and its Greeks do. No price
// depends on one, so a name that is like it is never a fault in a header.
func (c Column) Qualifies() bool { return RelativeAccuracy <= c && c <= RhoAccuracy }

// OfAnyRow reports whether a column means the same in a row that names a clause file as in a plain row.
func (c Column) OfAnyRow() bool { return c == ID || ValuationDate <= c && c <= Ask }

// Spec returns the column's entry in [Specs].
func (c Column) Spec() *Spec { return &Specs[c] }

// Spec describes a column.
type Spec struct {
	Name     string
	Holds    Content
	Required bool
	// Aliases are its other names, in the form of [text.Key]. A fallback counts only in a
	// book with no better name for the column, since it often means something else.
	Aliases, fallbacks string
}

// Content is what a column holds.
type Content uint8

// The kinds of content.
const (
	Words Content = iota
	Number
	Ratio // may be a percent
	Time  // may be a tenor or a date
)

// Specs describes each column, and Models has the columns of each model.
var Specs, Models = withModels([]Spec{ //nolint:revive // one call makes both
	ID:       {"id", Words, false, "", "tradeid contractid optionid dealid identifier"},
	Type:     {"type", Words, true, "optiontype callput putcall callorput cp pc cpflag", "option right kind payoff"},
	Exercise: {"exercise", Words, false, "exercisestyle exercisetype optionstyle style", ""},
	Spot:     {"spot", Number, true, "s s0 spotprice underlyingprice stockprice assetprice", "underlying spotrate stock"},
	Strike:   {"strike", Number, true, "k x strikeprice exerciseprice", ""},
	Expiry: {
		"expiry", Time, true,
		"t maturity expiration expirydate maturitydate expirationdate timetoexpiry timetomaturity ttm", "tenor term time tau",
	},
	Rate:                  {"rate", Ratio, true, "r interestrate riskfreerate riskfree domesticrate rd", "interest discountrate"},
	Yield:                 {"yield", Ratio, false, "q dividendyield divyield divyld dvdyld yld dividendrate divrate foreignrate", ""},
	Vol:                   {"vol", Ratio, true, "sigma σ volatility", "impliedvol impliedvolatility iv v"},
	BarrierType:           {"barrier_type", Words, false, "barrierkind barrierstyle knocktype", ""},
	Barrier:               {"barrier", Number, false, "h barrierlevel barrierprice", ""},
	Lower:                 {"lower", Number, false, "lowerbarrier barrierlower lowbarrier barrierlow lowerlevel", "l"},
	Upper:                 {"upper", Number, false, "upperbarrier barrierupper highbarrier barrierhigh upperlevel", "u"},
	Rebate:                {"rebate", Number, false, "cashrebate rebateamount", ""},
	WindowStart:           {"window_start", Time, false, "barrierstart windowfrom windowstartdate barrierstartdate", ""},
	WindowEnd:             {"window_end", Time, false, "barrierend windowto windowenddate barrierenddate", ""},
	After:                 {"after", Words, false, "", ""},
	Growth:                {"growth", Ratio, false, "barriergrowth", ""},
	Observations:          {"observations", Number, false, "obs nobs numobservations monitoring", ""},
	Parisian:              {"parisian", Time, false, "parisianwindow parisianperiod", ""},
	CashDividends:         {"cash_dividends", Words, false, "dividends discretedividends cashdivs", ""},
	ProportionalDividends: {"proportional_dividends", Words, false, "", ""},
	Hazard:                {"hazard", Ratio, false, "hazardrate defaultintensity", ""},
	DefaultDrop:           {"default_drop", Ratio, false, "", ""},
	ValuationDate:         {"valuation_date", Words, false, "today pricingdate valdate evaluationdate asof asofdate", ""},
	Expected:              {"expected", Number, false, "expectedprice", ""},
	Accuracy:              {"accuracy", Number, false, "", ""},
	RelativeAccuracy:      {"relative_accuracy", Ratio, false, "", ""},
	Bound:                 {"bound", Words, false, "expectedbound", ""},
	ExpectedDelta:         {"expected_delta", Number, false, "", ""},
	ExpectedGamma:         {"expected_gamma", Number, false, "", ""},
	ExpectedTheta:         {"expected_theta", Number, false, "", ""},
	ExpectedVega:          {"expected_vega", Number, false, "", ""},
	ExpectedRho:           {"expected_rho", Number, false, "", ""},
	DeltaAccuracy:         {"delta_accuracy", Number, false, "accuracydelta", ""},
	GammaAccuracy:         {"gamma_accuracy", Number, false, "accuracygamma", ""},
	ThetaAccuracy:         {"theta_accuracy", Number, false, "accuracytheta", ""},
	VegaAccuracy:          {"vega_accuracy", Number, false, "accuracyvega", ""},
	RhoAccuracy:           {"rho_accuracy", Number, false, "accuracyrho", ""},
	Quote:                 {"quote", Number, false, "", ""},
	Clause:                {"clause", Words, false, "", ""},
	Quantity:              {"quantity", Number, false, "", "qty"},
	Bid:                   {"bid", Number, false, "", ""},
	Ask:                   {"ask", Number, false, "", ""},
	Symbol:                {"symbol", Words, false, "", ""},
	Knock:                 {"knock", Words, false, "", ""},
})

// Model is a row of [marketterms.Table], or one of its variants, with its range of columns.
type Model struct {
	marketterms.Term
	First, Last Column // Last includes those of any variants
	Variants    []Model
}

// withModels appends a column for each parameter of each model. The models that replace vol come first.
func withModels(specs []Spec) (_ []Spec, all []Model) {
	var add func(whole, t marketterms.Term) Model
	add = func(whole, t marketterms.Term) Model {
		m := Model{Term: t, First: Column(len(specs))}
		for _, p := range t.Parameters {
			spec := Spec{Name: whole.Column(p), Holds: Ratio, Aliases: text.Key(whole.Key+p.Key) + " " + p.Columns}
			if p.Plain {
				spec.Holds = Number
			}
			specs = append(specs, spec)
		}
		for _, v := range t.Variants {
			m.Variants = append(m.Variants, add(whole, v))
		}
		m.Last = Column(len(specs) - 1)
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

// Names lists the columns, with those of the models among the market's.
var Names = list.Map(slices.Concat(Specs[:ValuationDate], Specs[Knock+1:], Specs[ValuationDate:Knock+1]),
	func(s Spec) string { return s.Name })

// Named returns the column that has a name or an alias.
func Named(name string) (Column, bool) {
	if i := slices.IndexFunc(Specs, func(s Spec) bool { return s.Name == name }); i >= 0 {
		return Column(i), true
	}
	key := text.Key(name)
	if key == "date" || key == "timestamp" { // in a header, these are often the trade's
		return ValuationDate, true
	}
	t, known := Titles[key]
	return t.Column, known && !t.Forward
}

// Title is what the name of a file's column says.
type Title struct {
	Column Column
	// A Vendor's name is a Fallback that counts only if its values suit the column. A LastResort yields to any other name.
	Fallback, Vendor, LastResort bool
	// Forward says that the column stands in for the spot with the forward, and Thousandths that its vendor writes it so.
	Forward, Thousandths bool
	Key                  string // without any unit
	Unit                 string // of its bare numbers, as in "vol (%)" or "expiry_days"
}

// Titles has every known name, by its [vendors.Key].
var Titles = func() map[string]Title {
	all := map[string]Title{
		"daystoexpiry": {Column: Expiry, Unit: "days"}, "daystomaturity": {Column: Expiry, Unit: "days"},
		"yearstoexpiry": {Column: Expiry, Unit: "years"}, "yearstomaturity": {Column: Expiry, Unit: "years"},
	}
	for c, spec := range Specs {
		for key := range strings.FieldsSeq(text.Key(spec.Name) + " " + spec.Aliases) {
			all[key] = Title{Column: Column(c)}
		}
		for key := range strings.FieldsSeq(spec.fallbacks) {
			all[key] = Title{Column: Column(c), Fallback: true, LastResort: key == "time"}
		}
	}
	for _, name := range vendors.Names {
		if t, ok := TitleOf(name); ok {
			all[name.Key] = t
		}
	}
	return all
}()

// TitleOf returns the title of a vendor's name, and whether it is that of a column.
func TitleOf(name vendors.Name) (Title, bool) {
	t := Title{Fallback: true, Vendor: true, LastResort: name.LastResort, Forward: name.Term == "forward", Key: name.Key, Unit: name.Unit}
	if t.Thousandths = t.Unit == "thousandths"; t.Thousandths {
		t.Unit = ""
	}
	c := slices.IndexFunc(Specs, func(s Spec) bool { return s.Name == name.Term || t.Forward && s.Name == "spot" })
	t.Column = Column(max(c, 0))
	return t, c >= 0
}

// withUnit matches a name and the unit that follows it.
var withUnit = regexp.MustCompile(`(?i)^(.+?)[ _,]*(?:[(\[] *(?:in )?(.*?) *[)\]]|(?:[ _]in[ _])?(%)|[ _](?:in[ _])?(pct|percent|bps?|days|weeks|months|years|yrs))$`)

// CutUnit splits a name from the unit that follows it, if one does.
func CutUnit(name string) (bare, unit string) {
	if m := withUnit.FindStringSubmatch(name); m != nil {
		return m[1], m[2] + m[3] + m[4]
	}
	return name, ""
}

// ReadTitle returns what a name says, and whether it is a known column's.
func ReadTitle(name string) (Title, bool) {
	const longest = 100
	if len(name) > longest {
		return Title{}, false
	}
	name = text.Plain(name)
	if bare, unit := CutUnit(name); bare != name {
		if t, known := Titles[text.Key(bare)]; known {
			t.Key, t.Unit = text.Key(bare), unit
			return t, true
		}
	}
	key := vendors.Key(name)
	t, known := Titles[key]
	t.Key = key
	return t, known
}

// Implied reports whether a title is one of the names of an implied volatility.
func (t Title) Implied() bool { return t.Column == Vol && t.Fallback && t.Key != "v" }

// Suffix returns the title's unit as it would follow a number in a cell, and
// whether the unit suits the column.
func (t Title) Suffix() (string, bool) {
	holds, key := t.Column.Spec().Holds, text.Key(t.Unit)
	_, isPeriod := text.InYears(1, key)
	other, isName := Titles[key]
	switch {
	case strings.Contains(t.Unit, "%"), key == "pct", key == "percent":
		return "%", holds == Ratio
	case key == "bp", key == "bps":
		return "bp", holds == Ratio
	case holds == Time && isPeriod:
		return key, true
	case key == "", holds == Words, isName && other.Column == t.Column:
		return "", true
	case holds == Number: // a currency
		return "", len(t.Unit) == 3 && t.Unit == strings.ToUpper(t.Unit)
	}
	return "", slices.Contains([]string{"decimal", "fraction", "pa", "annual", "continuous", "date"}, key)
}
