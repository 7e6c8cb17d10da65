package voltable

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
)

// The terms that a column may hold, as package vendors calls them.
const (
	expiry    = "expiry"
	strike    = "strike"
	vol       = "vol"
	quotedVol = "quoted_vol" // that of a bid or an ask
	symbol    = "symbol"
	kind      = "type"
)

// The names of a column that may say whose each row is, and the further names of one that may have the options' symbols.
const (
	tickers     = tabular.AssetNames + " underlyingsymbol underlyingticker pair ccypair currencypair"
	symbolNames = "ticker option"
)

// meaning is what the name of a column stands for. Of several columns for one term, that of the lowest rank counts.
type meaning struct {
	term string
	rank int
	unit string
}

// meanings has the field's usual names and the vendors', by their [text.Key]. Package tabular has the names of times.
var meanings = func() map[string]meaning {
	all := map[string]meaning{}
	for _, n := range vendors.Names {
		if slices.Contains([]string{strike, vol, quotedVol, symbol, kind, "bid", "ask", "spot", "forward", "am_settlement"}, n.Term) {
			all[n.Key] = meaning{n.Term, 2, n.Unit}
		}
	}
	for m, keys := range map[meaning]string{
		{strike, 1, ""}:       "strike strikes k strikeprice exerciseprice implstrike impliedstrike",
		{strike, 3, relative}: "moneyness",
		{strike, 4, relative}: "ks ks0 strikespot",
		{strike, 5, ""}:       "x",
		{vol, 1, ""}:          "vol vols sigma σ volatility impliedvol impliedvols impliedvolatility iv blackvol",
		{vol, 3, ""}:          "midvol ivmid volmid",
		{vol, 4, ""}:          "atmvol",
		{quotedVol, 1, ""}:    "bidvol askvol volbid volask",
		{kind, 1, ""}:         "type optiontype callput putcall callorput cp pc cpflag right side kind option",
		{"spot", 1, ""}:       "spot spotprice underlyingprice stockprice",
	} {
		for key := range strings.FieldsSeq(keys) {
			all[key] = m
		}
	}
	return all
}()

// sides has the words for a call and for a put, by their [text.Key].
var sides = func() map[string]side {
	all := map[string]side{"c": call, "call": call, "calls": call, "p": put, "put": put, "puts": put}
	for _, words := range []map[string]string{vendors.Types, vendors.Sides} {
		for word, meant := range words {
			all[word] = map[bool]side{false: call, true: put}[strings.HasSuffix(meant, "put")]
		}
	}
	return all
}()

var (
	sideWords = slices.Sorted(maps.Keys(sides))
	// repeat is how a data frame numbers a title that it has seen before.
	repeat = regexp.MustCompile(`\.\d$`)
)

// meaningOf returns what a title stands for, and the side that it names, as call_iv does.
func meaningOf(t tabular.Title) (meaning, side) {
	if repeat.MatchString(t.Text) {
		t = tabular.TitleOf(repeat.ReplaceAllString(t.Text, ""))
	}
	if rank := tabular.TimeRank(t); rank > 0 {
		return meaning{expiry, rank, tabular.TimeUnit(t)}, 0
	}
	if m, known := meanings[t.Key]; known {
		return m, sides[text.Key(t.After)]
	}
	for _, word := range sideWords {
		for _, rest := range [...]string{strings.TrimPrefix(t.Key, word), strings.TrimSuffix(t.Key, word)} {
			if m := meanings[rest]; m.term == vol || m.term == quotedVol || m.term == "bid" || m.term == "ask" {
				return m, sides[word]
			}
		}
	}
	return meaning{}, 0
}

// The units of strikes, beside a percent of the spot.
const (
	relative    = "moneyness" // a multiple of the spot, in percent or not
	thousandths = "thousandths"
	// Strikes that are relative to the forward are refused, because they would be mistaken for percents of the spot.
	ofTheForward = "forward"
	delta        = "delta"
)

var ofForward = regexp.MustCompile(`(?i)forward|fwd|atmf|/ *f\b|\blog`)

// strikeUnit returns the unit that a title of some meaning gives its strikes.
func strikeUnit(t tabular.Title, m meaning) string {
	switch {
	case strings.Contains(strings.ToLower(t.After), delta):
		return delta
	case ofForward.MatchString(t.After):
		return ofTheForward
	case tabular.UnitOf(t.After) == tabular.Percent:
		return tabular.Percent
	}
	return m.unit
}

// isListHeader reports whether some cells head a table whose columns have names: a list, a chain, or a smile with a column for each delta.
func isListHeader(cells []string) bool {
	if len(cells) < 2 {
		return false
	}
	seen := map[string]bool{}
	for _, s := range cells {
		t := tabular.TitleOf(s)
		m, _ := meaningOf(t)
		seen[m.term] = true
		seen[symbol] = seen[symbol] || t.Is(symbolNames)
	}
	return (seen[expiry] || seen[symbol]) && (seen[vol] || seen[quotedVol] || slices.ContainsFunc(cells, isWing))
}

// score says how much some cells look like a header. A matrix's header is a corner cell followed by its labels, and
// scores one for each.
func score(cells []string) int {
	if isListHeader(cells) || len(cells) > 2 && slices.ContainsFunc(cells, isWing) && list.Count(cells, isLabel) > 1 {
		return tabular.Sure
	}
	labels := list.Count(cells, isLabel)
	if len(cells) < 2 || labels < len(cells)/2 || tabular.IsFigure(cells[0]) {
		return 0
	}
	return labels
}
