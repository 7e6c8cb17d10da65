// Package vendors is what is known of exchanges, brokers and data vendors: their names for columns, their symbols,
// their units and the conventions of their options. It is all in one table, vendors.yaml, with a source for each entry.
package vendors

import (
	_ "embed"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tripline-quant/tripline/internal/read/text"
)

// Vendor is an entry of the table. The items of a string are separated by spaces.
type Vendor struct {
	Name    string
	Sources []string
	// Unchecked says what in the entry is common usage, and was not checked against a document.
	Unchecked string
	// Names has the names of the columns for each term, which count in any file. Those in LastResort count if there is
	// no other. Those in Own count only in a file whose header has all the names in one of the Marks.
	Names, Own map[string]string
	LastResort map[string]string `yaml:"lastResort"`
	Marks      []string
	// Types has words for a type. Sides has those that mark a column as the call's or the put's.
	Types, Sides map[string]string
	// Missing has what stands for no value, and Footer begins a line that is no row.
	Missing, Footer string

	// The rest is of the options that have one of the Roots, or a symbol that matches one of the Symbols.
	Roots    string
	Symbols  []string
	Exercise string
	// Region is where they are listed, if that is known.
	Region string
	// Expires is the time of day at which they settle. Monthly replaces it on the third Friday of a month.
	Expires, Monthly string
	// AllHours says that they trade at midnight too, and InCoin that they are quoted in units of the underlying.
	AllHours bool `yaml:"allHours"`
	InCoin   bool `yaml:"inCoin"`
}

//go:embed vendors.yaml
var table []byte

// All is the table.
var All []*Vendor

// Name is what the name of a column stands for.
type Name struct {
	// Term is a column of a book, or else forward, root (the underlying's ticker), am_settlement, quoted_vol (that of a
	// bid or an ask), activity (a sign of a listed option) or group (a JSON object that holds other columns).
	Term, Key, Unit string
	LastResort      bool
}

var (
	// Names has the names that count in any file.
	Names []Name
	// Types has those of every vendor, by their [text.Key].
	Types = map[string]string{}
	// Sides is as Types.
	Sides = map[string]string{}

	missing, roots = map[string]bool{}, map[string]*Vendor{}
	symbols        []symbol
)

type symbol struct {
	*regexp.Regexp
	vendor *Vendor
}

func init() {
	if err := yaml.Unmarshal(table, &All); err != nil {
		panic(err)
	}
	for _, v := range All {
		Names = slices.Concat(Names, names(v.Names, false), names(v.LastResort, true))
		for word, kind := range v.Types {
			Types[text.Key(word)] = kind
		}
		for word, kind := range v.Sides {
			Sides[text.Key(word)] = kind
		}
		for s := range strings.FieldsSeq(v.Missing) {
			missing[s] = true
		}
		for root := range strings.FieldsSeq(v.Roots) {
			roots[root] = v
		}
		for _, pattern := range v.Symbols {
			symbols = append(symbols, symbol{regexp.MustCompile("^" + pattern + "$"), v})
		}
	}
}

func names(byTerm map[string]string, lastResort bool) (all []Name) {
	for term, items := range byTerm {
		for item := range strings.FieldsSeq(items) {
			name, unit, _ := strings.Cut(item, "/")
			all = append(all, Name{term, Key(name), unit, lastResort})
		}
	}
	return all
}

// Key is [text.Key], but keeps a tilde at the end, which tells one name from another.
func Key(name string) string { return text.Key(name) + name[len(strings.TrimRight(name, "~")):] }

// Means reports whether a column's name stands for a term in any file.
func Means(name, term string) bool {
	key := Key(name)
	return slices.ContainsFunc(Names, func(n Name) bool { return n.Key == key && n.Term == term })
}

// Own returns the further names that count in a file, given the [Key] of each name in its header.
func Own(header []string) (own []Name) {
	lacks := func(name string) bool { return !slices.Contains(header, Key(name)) }
	for _, v := range All {
		if slices.ContainsFunc(v.Marks, func(mark string) bool { return !slices.ContainsFunc(strings.Fields(mark), lacks) }) {
			own = append(own, names(v.Own, false)...)
		}
	}
	return own
}

// IsMissing reports whether s is what a vendor writes where it has no value.
func IsMissing(s string) bool {
	const longest = 8
	return len(s) <= longest && missing[strings.ToLower(text.Plain(s))]
}

// IsFooter reports whether a line is one that a vendor adds under a table.
func IsFooter(line string) bool {
	return slices.ContainsFunc(All, func(v *Vendor) bool { return v.Footer != "" && strings.HasPrefix(line, v.Footer) })
}

// Given returns the entry for an option that v describes, which may be nil, and whose underlying has a ticker. That is the
// ticker's own, unless it is of another region: a fund in the US may have the ticker of an index elsewhere.
func (v *Vendor) Given(ticker string) *Vendor {
	own := OfRoot(ticker)
	if own == nil || v != nil && v.Region != "" && own.Region != "" && own.Region != v.Region {
		return v
	}
	return own
}

// OfRoot returns the entry for a ticker such as SPXW, ^SPX, I:SPX or "NKY Index", or nil. SPX.L and "SPX LN Equity" are a share.
func OfRoot(ticker string) *Vendor {
	ticker = strings.TrimLeft(strings.ToUpper(ticker[strings.IndexAny(ticker, ":|")+1:]), "^$._")
	if strings.HasSuffix(ticker, " EQUITY") {
		return nil
	}
	root, _, _ := strings.Cut(ticker, " ")
	return roots[strings.TrimSuffix(root, ".X")]
}

// Option is what a symbol says. Its Vendor is that of its root, or else of its form.
type Option struct {
	*Vendor
	Root, Type, Strike, Expiry string
}

// ReadSymbol reads an option's symbol, such as ABC270618P00080000 or BTC-25JUN27-90000-C.
func ReadSymbol(s string) (Option, bool) {
	for _, form := range symbols {
		m := form.FindStringSubmatch(s)
		if m == nil {
			continue
		}
		m[0] = ""
		part := func(name string) string { return m[max(form.SubexpIndex(name), 0)] }
		o, month := Option{form.vendor.Given(part("root")), part("root"), part("type"), strings.Replace(part("strike"), "d", ".", 1), ""}, part("m")
		if digits := part("thousandths"); digits != "" {
			o.Strike = digits[:len(digits)-3] + "." + digits[len(digits)-3:]
		}
		if letter := part("letter"); letter != "" {
			o.Type, month = [...]string{"C", "P"}[(letter[0]-'A')/12], fmt.Sprint((letter[0]-'A')%12+1)
		}
		o.Expiry = "20" + part("y") + "-" + month + "-" + part("d")
		return o, true
	}
	return Option{}, false
}
