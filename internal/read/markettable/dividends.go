package markettable

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

// DividendRequest says which dividends of a table are wanted.
type DividendRequest struct {
	// Proportional asks for fractions of the spot, and not for cash. Both says that the market takes the other kind too.
	Proportional, Both bool
	// Asset chooses among the rows of a table that has several. Spot checks the unit of cash.
	Asset string
	Spot  float64
}

// These match the titles of a table of dividends, in the form of [tabular.Words].
var (
	exDate       = regexp.MustCompile(`^ex( ?/? ?eff)?( ?div(idend)?)? ?(date|day|dt)?$|^(div|dividend|dvd) ex ?(date|dt)$`)
	otherDate    = regexp.MustCompile(`\b(pay\w*|paid|record|declar\w*|announce\w*)`)
	cashWords    = regexp.MustCompile(`\b(amount|amt|cash|dps|gross)\b`)
	shareWords   = regexp.MustCompile(`%|\b(proportion\w*|prop|fraction|percent\w*|pct|yield)\b`)
	eitherWords  = regexp.MustCompile(`^(div|divs|dividends?|value)\b`)
	restated     = regexp.MustCompile(`\b(adj|adjusted|net|annual\w*|total|previous|prior)\b`)
	minorUnit    = regexp.MustCompile(`\b(?i:cents?|pence|gbx|zac)\b|GBp|\([pc]\)`)
	otherPayment = regexp.MustCompile(`\b(splits?|special|extra|bonus|scrip|stock div\w*|capital gains?)\b`)
	notCash      = regexp.MustCompile(`\b(split|scrip|stock|bonus|rights|spin ?off|cancel\w*)\b`)
)

// exDateRank is [tabular.TimeRank] for dividends, whose time is the ex-date.
func exDateRank(t tabular.Title) int {
	if exDate.MatchString(tabular.Words(t.Text)) {
		return 1
	}
	if rank := tabular.TimeRank(t); rank > 0 {
		return 1 + rank
	}
	return 0
}

// Dividends returns the time and the size of each dividend that is still ahead, in order, and reports whether it left out
// any that are past. Those of one date are added.
func Dividends(r *tabular.Reading, want DividendRequest) (all []market.Pillar, dropped bool, _ error) {
	f, err := r.Frame(func(cells []string) bool { return score(cells) == tabular.Sure }, 2)
	if err == nil {
		err = f.KeepAsset(want.Asset, tabular.AssetNames+" currency ccy")
	}
	if err != nil || len(f.Rows) == 0 {
		r.Notify("the table has no dividends")
		return nil, false, err
	}
	times, err := exDates(f)
	if err != nil {
		return nil, false, err
	}
	column, err := sizeColumn(f, want)
	if err != nil {
		return nil, false, err
	}
	if dropped = slices.Min(times) <= 0; slices.Max(times) <= 0 {
		r.Notify("every dividend is past, so none is used; a history needs a forecast after it")
	}
	var ahead []tabular.Row
	for i, t := range times {
		if t > 0 {
			ahead, all = append(ahead, f.Rows[i]), append(all, market.Pillar{Time: t})
		}
	}
	f.Rows = ahead
	sizes, err := sizesOf(f, column, want)
	if err = cmp.Or(checkDividendRows(f), err); err != nil {
		return nil, false, err
	}
	for i := range all {
		all[i].Value = sizes[i]
	}
	return summed(all), dropped, nil
}

func exDates(f *tabular.Frame) ([]float64, error) {
	others := f.Matching(otherDate)
	for _, c := range others {
		c.Taken = !f.Holds(c, isNumber) || f.Holds(c, tabular.Field.IsDate)
	}
	exact := f.Matching(exDate)
	rank := func(t tabular.Title) int { // beside an ex-date, any other time is something else
		if len(exact) > 0 && exDateRank(t) != 1 {
			return 0
		}
		return exDateRank(t)
	}
	when, err := takeTimes(f, "ex-date", rank)
	if len(when) == 0 {
		return nil, cmp.Or(err, errors.New("no column has the ex-dates, on which the spot drops: call it ex_date"))
	}
	times, err := f.Times(when)
	if i := slices.Index(times, 0); i >= 0 && !when[i].IsDate() {
		return nil, when[i].Errorf("a dividend must come after today")
	}
	return times, err
}

// sizeColumn takes the column of the dividends that are wanted. It refuses a table that has only the other kind, or that
// has both when the market takes one.
func sizeColumn(f *tabular.Frame, want DividendRequest) (*tabular.Column, error) {
	var cash, shares, either, rest []*tabular.Column
	for _, c := range figures(f) {
		switch title := tabular.Words(c.Text + " " + c.After); {
		case restated.MatchString(title) || otherPayment.MatchString(title):
		case shareWords.MatchString(title):
			shares = append(shares, c)
		case cashWords.MatchString(title):
			cash = append(cash, c)
		case eitherWords.MatchString(title):
			either = append(either, c)
		default:
			rest = append(rest, c)
		}
	}
	own, other, key := cash, shares, "proportional_dividends"
	if want.Proportional {
		own, other, key = shares, cash, "cash_dividends"
	}
	if len(other) > 0 && len(own)+len(either) == 0 {
		return nil, fmt.Errorf("the column %s has the other kind of dividend: name the table under %s", text.Quote(other[0].Text), key)
	}
	if named := slices.IndexFunc(rest, func(c *tabular.Column) bool { return c.Key != "" && c.Key == text.Key(want.Asset) }); named >= 0 {
		return rest[named], nil
	}
	c, err := tabular.One("dividend", own, either, rest)
	if c == nil {
		return nil, cmp.Or(err, errors.New("no column has the dividends: call it amount or fraction"))
	}
	for _, o := range other {
		// Beside an amount, a yield only restates it.
		if o.Taken = true; !want.Both && !plainYield.MatchString(tabular.Words(o.Text+" "+c.Text)) && f.HasValue(o) {
			return nil, fmt.Errorf("the column %s is not read, and could change the price: name the table under %s too, or take it out", text.Quote(o.Text), key)
		}
	}
	return c, nil
}

// sizesOf reads the dividends in a column. If the table has both kinds, a row may have a gap for one.
func sizesOf(f *tabular.Frame, c *tabular.Column, want DividendRequest) (sizes []float64, err error) {
	const doubtful = 0.2 // of the spot
	fields := f.Take(c, "dividend")
	for i := range fields {
		if want.Both && tabular.IsGap(fields[i].Text) {
			fields[i].Text = "0"
		}
	}
	if want.Proportional {
		return ratios(f.Reading, fields)
	}
	if minorUnit.MatchString(c.Text + " " + c.After) {
		f.Notify("the column %s is taken to be in the unit of the spot", text.Quote(c.Text))
	}
	for _, field := range fields {
		x, err := f.Number(field)
		switch {
		case err != nil:
			return nil, err
		case x < 0:
			return nil, field.Errorf("must not be negative, not %s", field.Text)
		case x >= want.Spot, x > doubtful*want.Spot && minorUnit.MatchString(c.Text+" "+c.After):
			return nil, field.Errorf("%s is too large beside the spot, %v: give it in the spot's unit", field.Text, want.Spot)
		case x > doubtful*want.Spot:
			f.Notify("a dividend of %s is over %v%% of the spot; is it in the spot's unit?", field.Text, 100*doubtful)
		}
		sizes = append(sizes, x)
	}
	return sizes, nil
}

// checkDividendRows refuses a row that is repeated, which would count twice, or whose type is not a payment.
func checkDividendRows(f *tabular.Frame) error {
	seen := map[string]bool{}
	for _, row := range f.Rows {
		cells := fmt.Sprint(row.Cells)
		if seen[cells] {
			return tabular.AtLine(row.Line, errors.New("the row is repeated: keep one, or give their sum"))
		}
		seen[cells] = true
	}
	for _, c := range f.Named("type dividendtype divtype kind action event status") {
		for _, field := range f.Fields(c, c.Text) {
			if notCash.MatchString(tabular.Words(field.Text)) {
				return field.Errorf("%s is not a dividend that lowers the spot: take the row out", text.Quote(field.Text))
			}
		}
		c.Taken = true
	}
	for _, c := range f.Matching(otherPayment) { // a flag such as is_special only describes the amount
		c.Taken = !f.Holds(c, isNumber)
	}
	return f.Finish(otherPayment, "give each payment a row of its own, and take it out")
}

// summed sorts dividends, adds those of one time, and leaves out those of 0.
func summed(all []market.Pillar) (sums []market.Pillar) {
	slices.SortStableFunc(all, func(a, b market.Pillar) int { return cmp.Compare(a.Time, b.Time) })
	for _, d := range all {
		if last := len(sums) - 1; last >= 0 && sums[last].Time == d.Time {
			sums[last].Value += d.Value
		} else if d.Value != 0 {
			sums = append(sums, d)
		}
	}
	return sums
}
