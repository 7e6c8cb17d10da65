// Package term reads the YAML of clause files and market files as a tree of terms,
// which keep their text and lines, and checks their keys. It evaluates nothing.
package term

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// Term is a key and its value, as written. The value is Text, or else the Items
// of a list or mapping.
type Term struct {
	// Key has its usual spelling. An item of a list has the key of the list.
	Key   string
	Text  string
	Items []Term
	Form  Form
	// Line counts from 1. It is 0 in a term that an override has set.
	Line int
	// File names the market file that the term comes from. It is empty in a clause file.
	File string
}

// Form is the kind of a term's value.
type Form uint8

// The forms.
const (
	Scalar Form = iota
	List
	Mapping
	Blank // nothing follows the key
	Null  // the file says null or ~, which is the same as leaving the key out
)

// String returns the value on one line, a list in square brackets and a mapping in braces.
func (t Term) String() string {
	if t.Form != List && t.Form != Mapping {
		return t.Text
	}
	items := make([]string, len(t.Items))
	for i, item := range t.Items {
		if items[i] = item.String(); t.Form == Mapping {
			items[i] = item.Key + ": " + items[i]
		}
	}
	if t.Form == Mapping {
		return "{" + strings.Join(items, ", ") + "}"
	}
	return "[" + strings.Join(items, ", ") + "]"
}

// Errorf returns an error that names the term's place and key.
func (t Term) Errorf(format string, args ...any) error {
	place := "--set "
	if t.Line > 0 {
		place = text.Join(": ", t.File, fmt.Sprintf("line %d: ", t.Line))
	}
	if t.Key != "" {
		place += strings.Trim(text.Quote(t.Key), `"`) + ": "
	}
	return Error{t, place, fmt.Errorf(format, args...)}
}

// Error is an error at a term. It wraps the cause, which does not name the place.
type Error struct {
	Term  Term
	place string
	cause error
}

func (e Error) Error() string { return e.place + e.cause.Error() }
func (e Error) Unwrap() error { return e.cause }

// SetBy returns an error about an override of a key, with another source in place of --set, such as "--for vol" or "column H".
func SetBy(err error, key, source string) error {
	message := err.Error()
	if ofAsset, ok := strings.CutPrefix(key, "assets."); ok {
		asset, field, _ := strings.Cut(ofAsset, ".")
		message = strings.Replace(message, "asset "+asset+": --set "+field+":", source+":", 1)
	}
	return reworded{err, strings.Replace(message, "--set "+key+":", source+":", 1)}
}

type reworded struct {
	cause   error
	message string
}

func (e reworded) Error() string { return e.message }
func (e reworded) Unwrap() error { return e.cause }

// Errors keeps the first error in a file, so that its reader can carry on and check only at the end.
type Errors struct{ Err error }

// Failf records an error at a term, unless there is one already.
func (e *Errors) Failf(t Term, format string, args ...any) {
	if e.Err == nil {
		e.Err = t.Errorf(format, args...)
	}
}

// Check is [Errors.Failf] for an error that may be nil.
func (e *Errors) Check(t Term, err error) {
	if err != nil {
		e.Failf(t, "%w", err)
	}
}

// InFile puts a file's name before an error, in place of any path that the error has.
func InFile(name string, err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}

// Fields are terms with distinct keys, in the order of the file.
type Fields []Term

// Get returns the term with the given key.
func (f Fields) Get(key string) (Term, bool) {
	if i := slices.IndexFunc(f, func(t Term) bool { return t.Key == key }); i >= 0 {
		return f[i], true
	}
	return Term{}, false
}

// Has reports whether some term has the given key.
func (f Fields) Has(key string) bool {
	_, ok := f.Get(key)
	return ok
}

// Keys returns the key of each term.
func (f Fields) Keys() []string {
	return list.Map(f, func(t Term) string { return t.Key })
}

// Where returns a copy of the terms that pass a test.
func (f Fields) Where(keep func(Term) bool) Fields {
	return slices.DeleteFunc(slices.Clone(f), func(t Term) bool { return !keep(t) })
}

// Only returns the terms that have one of the keys.
func (f Fields) Only(keys ...string) Fields {
	return f.Where(func(t Term) bool { return slices.Contains(keys, t.Key) })
}

// Without returns the terms that have none of the keys.
func (f Fields) Without(keys ...string) Fields {
	return f.Where(func(t Term) bool { return !slices.Contains(keys, t.Key) })
}

// With returns a copy in which an override replaces the term of its key, or else comes last.
func (f Fields) With(key, value string) Fields {
	f = slices.Clone(f)
	i := slices.Index(f.Keys(), key)
	if i < 0 {
		return append(f, override(key, value, ""))
	}
	f[i] = override(key, value, f[i].File)
	return f
}

// Find returns the index of a name, or else of the only one that differs from
// it just in case, or else -1.
func Find(names []string, name string) int {
	if i := slices.Index(names, name); i >= 0 {
		return i
	}
	alike := func(other string) bool { return strings.EqualFold(name, other) }
	i := slices.IndexFunc(names, alike)
	if slices.ContainsFunc(names[i+1:], alike) {
		return -1
	}
	return i
}

// DidYouMean returns a suggestion to append to a message: the name nearest to
// word, or else a few names to choose from. A credit spread is answered with how to state it.
func DidYouMean(word string, names []string) string {
	const few = 12
	if hint := spreadHint(word, names); hint != "" && !slices.ContainsFunc(names, func(name string) bool { return spreadKeys.Usual(name) != "" }) {
		return hint
	}
	if near := text.Closest(word, names); near != "" {
		return fmt.Sprintf("; did you mean %s?", text.Quote(near))
	}
	quoted := list.Map(names[:min(len(names), few)], text.Quote)
	if len(names) > few {
		quoted = append(quoted, "…")
	}
	return "; the choices are " + strings.Join(quoted, ", ")
}
