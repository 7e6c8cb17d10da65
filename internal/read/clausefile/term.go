package clausefile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/text"
)

// Term is a key and its value, as written. The value is Text, or else the Items
// of a list or mapping.
type Term struct {
	// Key has its usual spelling. An item of a list has the key of the list.
	Key   string
	Text  string
	Items []Term
	// Line counts from 1. It is 0 in a term that an override has set.
	Line int

	form form
	// file is the market file that the term comes from, if any.
	file *MarketFile
}

type form uint8

const (
	scalar form = iota
	list
	mapping
	blank // nothing follows the key
	null  // the file says null or ~, which is the same as leaving the key out
)

// String returns the value on one line, a list in square brackets and a mapping in braces.
func (t Term) String() string {
	if t.form != list && t.form != mapping {
		return t.Text
	}
	items := make([]string, len(t.Items))
	for i, item := range t.Items {
		if items[i] = item.String(); t.form == mapping {
			items[i] = item.Key + ": " + items[i]
		}
	}
	if t.form == mapping {
		return "{" + strings.Join(items, ", ") + "}"
	}
	return "[" + strings.Join(items, ", ") + "]"
}

// errorf returns an error that names the term's place and key.
func (t Term) errorf(format string, args ...any) error {
	place := fmt.Sprintf("line %d: ", t.Line)
	if t.Line == 0 {
		place = "--set "
	} else if t.file != nil && t.file.name != "" {
		place = t.file.name + ": " + place
	}
	if t.Key != "" {
		place += strings.Trim(text.Quote(t.Key), `"`) + ": "
	}
	return fmt.Errorf("%s%w", place, fmt.Errorf(format, args...))
}

// Fields are terms with distinct keys, in the order of the file.
type Fields []Term

// Get returns the term with the given key.
func (f Fields) Get(key string) (Term, bool) {
	if i := f.index(key); i >= 0 {
		return f[i], true
	}
	return Term{}, false
}

func (f Fields) index(key string) int {
	return slices.IndexFunc(f, func(t Term) bool { return t.Key == key })
}

func (f Fields) keys() []string {
	keys := make([]string, len(f))
	for i, t := range f {
		keys[i] = t.Key
	}
	return keys
}

func (f Fields) without(keys ...string) Fields {
	return slices.DeleteFunc(slices.Clone(f), func(t Term) bool { return slices.Contains(keys, t.Key) })
}

func (f Fields) only(keys ...string) Fields {
	return slices.DeleteFunc(slices.Clone(f), func(t Term) bool { return !slices.Contains(keys, t.Key) })
}

// schema lists the keys of a mapping, each followed by its other spellings.
type schema [][]string

// usual returns the usual spelling of a key, or "" if it is not in the schema.
func (s schema) usual(key string) string {
	key = text.Key(key)
	for _, spellings := range s {
		if slices.ContainsFunc(spellings, func(name string) bool { return text.Key(name) == key }) {
			return spellings[0]
		}
	}
	return ""
}

func (s schema) keys() []string {
	keys := make([]string, len(s))
	for i, spellings := range s {
		keys[i] = spellings[0]
	}
	return keys
}

// fields returns the items of a mapping under their usual keys.
func (s schema) fields(t Term) (Fields, error) {
	if t.form != mapping {
		return nil, t.errorf("must be a mapping, with keys among %s", strings.Join(s.keys(), ", "))
	}
	var fields Fields
	for _, item := range t.Items {
		key := s.usual(item.Key)
		if key == "" {
			return nil, Term{Line: item.Line}.errorf("unknown key %s%s", text.Quote(item.Key), s.hint(item))
		}
		item.Key = key
		if first, ok := fields.Get(key); ok {
			return nil, item.errorf("given twice, first on line %d", first.Line)
		}
		switch item.form {
		case blank:
			return nil, item.errorf("the value is missing")
		case null:
		default:
			fields = append(fields, item)
		}
	}
	return fields, nil
}

func (s schema) hint(unknown Term) string {
	if hint := punctuationHint(unknown); hint != "" {
		return hint
	}
	for _, other := range schemas() {
		if other.schema.usual(unknown.Key) != "" && len(unknown.Key) > 2 {
			return "; it belongs " + other.place
		}
	}
	return didYouMean(unknown.Key, s.keys())
}

// punctuationHint explains a key that YAML made of {up:110} or {spot: 1,000}.
func punctuationHint(t Term) string {
	switch {
	case t.form != blank || t.Key == "":
		return ""
	case strings.Contains(t.Key, ":"):
		return "; put a space after the colon"
	case '0' <= t.Key[0] && t.Key[0] <= '9':
		return "; inside { } a comma ends the value, so write numbers as 1200.5"
	}
	return ""
}
