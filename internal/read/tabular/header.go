package tabular

import (
	"regexp"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/text"
)

// The units of a ratio. Those of a time are the periods of [text.InYears].
const (
	Percent     = "%"
	BasisPoints = "bp"
	Fraction    = "fraction"
)

// Title is what the header of a column says.
type Title struct {
	// Text is as it is written. Key is the [text.Key] of its name, and After the words that follow the name, as in "vol (in %)".
	Text, Key, After string
}

var (
	withUnit = regexp.MustCompile(`(?i)^(.+?)[ _,]*(?:[(\[] *(?:in )?(.*?) *[)\]]|(?:[ _]in[ _])?(%.*)|[ _](?:in[ _])?(pct|percent|bps?|days|weeks|months|years|yrs))$`)
	humps    = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	breaks   = regexp.MustCompile(`[^\pL\pN%/]+`)
)

// TitleOf splits the header of a column into its name and its unit.
func TitleOf(header string) Title {
	const longest = 200 // anything longer is a note
	if len(header) <= longest {
		if m := withUnit.FindStringSubmatch(text.Plain(header)); m != nil {
			return Title{header, text.Key(m[1]), m[2] + m[3] + m[4]}
		}
	}
	return Title{Text: header, Key: text.Key(header)}
}

// Is reports whether the title's name is one of some keys, which have spaces between them.
func (t Title) Is(keys string) bool {
	return t.Key != "" && strings.Contains(" "+keys+" ", " "+t.Key+" ")
}

// Words returns a text as words in lower case with a space between them, so that "zeroRate_USD" is "zero rate usd".
func Words(s string) string {
	return strings.TrimSpace(breaks.ReplaceAllString(strings.ToLower(humps.ReplaceAllString(text.Plain(s), "$1 $2")), " "))
}

// UnitOf returns the unit that some words after a name state, or "".
func UnitOf(words string) string {
	key := text.Key(strings.TrimPrefix(strings.Trim(words, "()[] "), "in "))
	switch _, isPeriod := text.InYears(1, key); {
	case isPeriod:
		return key
	case strings.Contains(words, "%"), key == "pct", strings.HasPrefix(key, "percent"):
		return Percent
	case key == "bp", key == "bps":
		return BasisPoints
	case key == "fraction", key == "fractions", key == "decimal":
		return Fraction
	}
	return ""
}
