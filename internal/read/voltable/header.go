package voltable

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// term is one of the three fields of a quote.
type term int

const (
	expiry term = iota
	strike
	vol
	numTerms
)

// names has the headers that can name each term, in the form of [text.Key]. A fallback counts only if the table has no
// better name for the term.
var names = [numTerms]struct{ usual, aliases, fallbacks string }{
	expiry: {
		"expiry", "expiry expiries t maturity maturities expiration expirydate expdate maturitydate expirationdate timetoexpiry timetomaturity ttm",
		"tenor tenors term time tau exp years days dte months weeks daystoexpiry daystomaturity yearstoexpiry yearstomaturity date",
	},
	strike: {"strike", "strike strikes k strikeprice exerciseprice implstrike impliedstrike", "moneyness ks ks0 strikespot x"},
	vol: {
		"vol", "vol vols sigma σ volatility impliedvol impliedvols impliedvolatility iv ivol implvol implvolatility impvol blackvol",
		"midvol midiv ivmid volmid markiv atmvol",
	},
}

// relative is the unit of a strike that is a multiple of the spot, in percent or not.
const relative = "moneyness"

// title is the meaning of one header cell.
type title struct {
	term     term
	fallback bool
	unit     string // "", "%", "bp", relative, or a period such as "days"
}

var withUnit = regexp.MustCompile(`(?i)^(.+?)[ _,]*(?:[(\[] *(?:in )?(.*?) *[)\]]|(?:[ _]in[ _])?(%.*)|[ _](?:in[ _])?(pct|percent|bps?|days|weeks|months|years|yrs))$`)

// readTitle returns what a header says, and whether it names a term.
func readTitle(name string) (title, bool) {
	unit := ""
	if m := withUnit.FindStringSubmatch(text.Plain(name)); m != nil {
		name, unit = m[1], m[2]+m[3]+m[4]
	}
	key := text.Key(name)
	for t, known := range names {
		fallback := slices.Contains(strings.Fields(known.fallbacks), key)
		if fallback || slices.Contains(strings.Fields(known.aliases), key) {
			return title{term(t), fallback, unitOf(term(t), key, unit)}, true
		}
	}
	return title{}, false
}

// unitOf returns the unit that a header's key and the words after it give a term.
func unitOf(t term, key, words string) string {
	unit := text.Key(words)
	switch _, isPeriod := text.InYears(1, unit); {
	case t == expiry && isPeriod:
		return unit
	case t == expiry && key == "dte":
		return "days"
	case t == expiry:
		return period.FindString(key)
	case t == strike && ofForward.MatchString(words):
		return ofTheForward
	case strings.Contains(words, "%"), unit == "pct", unit == "percent":
		return "%"
	case t == vol && (unit == "bp" || unit == "bps"):
		return "bp"
	case t == strike && (key == relative || strings.HasPrefix(key, "ks") || key == "strikespot"):
		return relative
	}
	return ""
}

// ofTheForward is the unit of strikes that are given by delta or relative to the forward. They are refused, because
// they would be mistaken for percents of the spot.
const ofTheForward = "forward"

var (
	ofForward = regexp.MustCompile(`(?i)forward|fwd|atmf|/ *f\b|delta`)
	period    = regexp.MustCompile(`^(days|weeks|months|years)`)
)

func isListHeader(cells []string) bool {
	var seen [numTerms]bool
	for _, name := range cells {
		if t, known := readTitle(name); known {
			seen[t.term] = true
		}
	}
	return seen[expiry] && seen[vol]
}

// sureHeader is the score of the header of a list, which has one quote a row.
const sureHeader = 1 << 20

// score says how much some cells look like a header. A matrix's header is a corner cell followed by strikes or
// expiries, and scores one for each.
func score(cells []string) int {
	if isListHeader(cells) {
		return sureHeader
	}
	figures := list.Count(cells, isFigure)
	if len(cells) < 2 || figures < len(cells)/2 || isFigure(cells[0]) {
		return 0
	}
	return figures
}

// isFigure reports whether s is a number, a percent, a tenor or a date.
func isFigure(s string) bool { return isNumber(s) || isTime(s) }

func isNumber(s string) bool {
	_, _, err := text.Fraction(s, text.AnyMark)
	return err == nil || errors.Is(err, text.ErrWhichMark)
}

// isTime reports whether s is a tenor, or a date that cannot also be read as a number.
func isTime(s string) bool {
	if _, ok, _ := text.Tenor(s, text.AnyMark); ok {
		return true
	}
	_, err := text.Date(s, text.AnyOrder)
	return (err == nil || errors.Is(err, text.ErrWhichOrder)) && !isNumber(s)
}
