package column

import (
	"errors"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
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

// IsMorning reports whether s says that an option settles at the open, and whether it says either that or the close.
func IsMorning(s string) (morning, stated bool) {
	i := slices.Index([]string{"1", "0", "1.0", "0.0", "true", "false", "a", "p", "am", "pm"}, strings.ToLower(s))
	return i%2 == 0, i >= 0
}

// IsHour reports whether s is a time of day with no date.
func IsHour(s string) bool {
	return strings.IndexByte(s, ':') <= 2 && text.ClockOf("T"+s, time.Time{}).Known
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
type Packed struct{ Kind, Exercise, Barrier string }

var compoundType = regexp.MustCompile(`^(american|european)?(.*?)(american|european)?(call|put)s?(?:option)?(american|european)?(.*?)(?:option)?$`)

// ReadType reads a type such as P, CE, european_call or "down-and-out put".
func ReadType(s string) (t Packed, ok bool) {
	key := text.Key(s)
	if word, ok := vendors.Types[key]; ok {
		key = text.Key(word)
	}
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
