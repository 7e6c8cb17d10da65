package column

import (
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// The words for a type, a style of exercise, a barrier's side and its effect, by their [text.Key].
var (
	IsPut      = map[string]bool{"call": false, "c": false, "put": true, "p": true}
	IsEuropean = map[string]bool{
		"american": false, "amer": false, "am": false, "a": false,
		"european": true, "euro": true, "eur": true, "eu": true, "e": true,
	}
	Sides   = map[string]boundary.Kind{"up": boundary.Up, "down": boundary.Down, "touch": boundary.Touch}
	Effects = map[string]string{"in": "in", "knockin": "in", "ki": "in", "out": "out", "knockout": "out", "ko": "out"}
)

// BarrierStyle is the meaning of a barrier_type. The zero BarrierStyle is no barrier.
type BarrierStyle struct {
	Kind   boundary.Kind // of a single barrier
	Double bool
	Out    bool
}

// BarrierTypes has the words for a barrier's type, by their [text.Key].
var BarrierTypes = func() map[string]BarrierStyle {
	all := map[string]BarrierStyle{"none": {}, "vanilla": {}, "nobarrier": {}}
	for effect, out := range map[string]bool{"in": false, "out": true} {
		for side, t := range map[string]BarrierStyle{
			"down": {Kind: boundary.Down}, "up": {Kind: boundary.Up}, "touch": {Kind: boundary.Touch}, "double": {Double: true},
		} {
			t.Out = out
			for _, join := range []string{"-", "", "and", "knock", "andknock"} {
				all[side+join+effect] = t
			}
			if side == "down" || side == "up" {
				for _, join := range []string{"", "a", "k"} { // DO, DAO, DKO
					all[side[:1]+join+effect[:1]] = t
				}
			}
		}
	}
	return all
}()

// IsMissing reports whether s is what a vendor writes where it has no value.
func IsMissing(s string) bool {
	return len(s) <= len("-999.99") && slices.Contains([]string{"-", "--", "n/a", "#n/a", "na", "nan", "null", "none", "unch", "-99.99", "-999", "-999.99", "-9999"}, strings.ToLower(text.Plain(s)))
}

// IsClausePath reports whether s ends as the name of a clause file does.
func IsClausePath(s string) bool {
	return slices.Contains([]string{".yaml", ".yml", ".json"}, strings.ToLower(path.Ext(s)))
}

// SuffixOf is [Title.Suffix] for a column that may hold anything, as that of a param does.
func SuffixOf(unit string) (suffix string, ok bool) {
	for _, c := range [...]Column{Rate, Expiry, Spot} {
		if suffix, ok = (Title{Column: c, Unit: unit}).Suffix(); ok {
			break
		}
	}
	return suffix, ok
}

// IsBare reports whether s is a number with no unit.
func IsBare(s string) bool {
	_, err := text.Number(s, text.AnyMark)
	return err == nil || errors.Is(err, text.ErrWhichMark)
}

// IsZero reports whether s is 0, which many files put in a cell that does not apply.
func IsZero(s string) bool {
	x, _, err := text.Fraction(s, text.AnyMark)
	return err == nil && x == 0
}

// ParseNumber reads a number.
func ParseNumber(style text.Style, s string) (float64, error) { return text.Number(s, style.Mark) }

// ParseFraction reads a number or a percent.
func ParseFraction(style text.Style, s string) (float64, error) {
	x, _, err := text.Fraction(s, style.Mark)
	return x, err
}

// Packed is the terms that one cell holds together, as text.
type Packed struct {
	Kind, Exercise, Barrier, Strike, Expiry string
	InCoin                                  bool // its quotes are in units of the underlying
}

var compoundType = regexp.MustCompile(`^(american|european)?(.*?)(american|european)?(call|put)s?(?:option)?(american|european)?(.*?)(?:option)?$`)

// ReadType reads a type such as P, european_call or "down-and-out put".
func ReadType(s string) (t Packed, ok bool) {
	key := text.Key(s)
	if put, plain := IsPut[key]; plain {
		return Packed{Kind: map[bool]string{false: "call", true: "put"}[put]}, true
	}
	m := compoundType.FindStringSubmatch(key)
	if m == nil {
		return t, false
	}
	t = Packed{Kind: m[4], Exercise: m[1] + m[3] + m[5], Barrier: strings.TrimSuffix(m[2]+m[6], "barrier")}
	_, known := BarrierTypes[t.Barrier]
	return t, known || m[2]+m[6] == ""
}

var (
	osiSymbol     = regexp.MustCompile(`^(?:O:)?([A-Z][A-Z0-9.]{0,6}?) *(\d{6})([CP])(\d{8})$`)
	deribitSymbol = regexp.MustCompile(`^([A-Z0-9_]+)-(\d\d?[A-Z]{3}\d\d)-(\d+(?:d\d+)?)-([CP])$`)
	// cboeSymbol has the year, the day, and a letter for the month: A to L for a call, and M to X for a put.
	cboeSymbol = regexp.MustCompile(`^\d\d \w{3} ([\d.]+) \(([A-Z]+\d??)(\d\d)(\d\d)([A-X])[\d.]+(?:-\w+)?\)$`)
	// EuropeanRoots are the tickers of the US index options, which are European.
	EuropeanRoots = strings.Fields("SPX SPXW XSP NDX NDXP XND RUT RUTW MRUT DJX XEO VIX VIXW")
)

// ReadSymbol reads an option's symbol: that of the Options Symbology Initiative (ABC270618P00080000),
// of Cboe's older tables ("27 Jun 80.00 (ABC2718R80)"), or of Deribit (BTC-25JUN27-90000-C).
func ReadSymbol(s string) (t Packed, ok bool) {
	style := func(root string) string {
		return map[bool]string{true: "european"}[slices.Contains(EuropeanRoots, root)]
	}
	if m := osiSymbol.FindStringSubmatch(s); m != nil {
		return Packed{Kind: m[3], Exercise: style(m[1]), Expiry: "20" + m[2], Strike: m[4][:5] + "." + m[4][5:]}, true
	}
	if m := cboeSymbol.FindStringSubmatch(s); m != nil {
		letter := m[5][0] - 'A'
		return Packed{Kind: [...]string{"call", "put"}[letter/12], Exercise: style(m[2]), Expiry: fmt.Sprintf("20%s-%d-%s", m[3], letter%12+1, m[4]), Strike: m[1]}, true
	}
	m := deribitSymbol.FindStringSubmatch(s)
	if m == nil {
		return t, false
	}
	date, err := time.Parse("2Jan06", m[2])
	return Packed{m[4], "european", "", strings.Replace(m[3], "d", ".", 1), date.Format(time.DateOnly) + " 08:00Z", !strings.Contains(m[1], "_")}, err == nil
}
