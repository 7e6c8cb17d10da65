package scope

import (
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// Column returns where an expression goes wrong, in characters from 1: at its first error of syntax, or else at the first figure,
// name or call that cannot be read. It returns 0 if the fault is in no one place, as that of a value out of range is.
func (s *Scope) Column(source string, may expression.Variables) int {
	plain := text.Plain(source)
	if plain == "" || len(plain) > term.MaxExpression {
		return 0
	}
	indent := utf8.RuneCountInString(source[:max(strings.Index(source, plain), 0)])
	_, err := expression.Parse(masked(plain))
	if syntax, ok := errors.AsType[*expression.SyntaxError](err); ok {
		return indent + syntax.Offset + 1
	}
	// A call is at fault only if none of its arguments is, so the part that ends first is to blame.
	column, end := 0, len(plain)+1
	for _, at := range token.FindAllStringIndex(plain, -1) {
		if isKeyword(plain[at[0]:at[1]]) {
			continue
		}
		if last := endOfCall(plain, at[1]); last < end && !s.reads(plain[at[0]:last], may) {
			column, end = indent+utf8.RuneCountInString(plain[:at[0]])+1, last
		}
	}
	return column
}

// reads reports whether a part of an expression can be parsed and bound.
func (s *Scope) reads(part string, may expression.Variables) bool {
	q, err := s.parser.formula(part)
	if err == nil {
		_, err = s.bind(q, may)
	}
	return err == nil || errors.Is(err, expression.ErrBudget)
}

// masked returns an expression of the same syntax and length, with a plain number for each figure.
func masked(source string) string {
	source = strings.NewReplacer("×", "*", "·", "*", "≤", "<", "≥", ">").Replace(source)
	return token.ReplaceAllStringFunc(source, func(word string) string {
		if isName := token.FindStringSubmatch(word)[1] != ""; isName {
			return keyword(word)
		}
		return "1" + strings.Repeat(" ", utf8.RuneCountInString(word)-1)
	})
}

// endOfCall returns the end of the brackets that follow a word, or of the word itself if none do.
func endOfCall(source string, wordEnd int) int {
	depth := 0
	for i := wordEnd; i < len(source); i++ {
		switch c := source[i]; {
		case c == '(':
			depth++
		case depth == 0 && c != ' ':
			return wordEnd
		case c == ')':
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return wordEnd
}
