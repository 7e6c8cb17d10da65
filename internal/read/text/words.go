package text

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Trim removes the spaces of every kind, and the invisible characters, around s.
func Trim(s string) string {
	if s == "" || graphic(s[0]) && graphic(s[len(s)-1]) {
		return s
	}
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || invisible(r) })
}

func graphic(b byte) bool { return b > ' ' && b < utf8.RuneSelf }

// invisible covers padding, the old end-of-file mark, byte-order marks,
// zero-width spaces and direction marks.
func invisible(r rune) bool {
	return r == 0 || r == 0x1a || r == 0xfeff || r == 0x200b || r == 0x200e || r == 0x200f || r == 0x2060
}

// Plain trims s and turns full-width characters and typographic spaces, dashes
// and apostrophes into their ASCII forms.
func Plain(s string) string {
	s = Trim(s)
	if !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return s
	}
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case r == '−' || unicode.Is(unicode.Pd, r):
			return '-'
		case r == '’':
			return '\''
		case invisible(r):
			return -1
		}
		return r
	}, width.Fold.String(s))
}

// Key returns the letters and digits of a name in lower case, so that
// "Down-In", "down in" and "DownIn" are one.
func Key(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, Plain(name))
}

// Quote returns s in quotes for a message, escaped, and shortened if it is long.
func Quote(s string) string {
	const most = 60
	if len(s) > most {
		return strconv.Quote(strings.ToValidUTF8(s[:most], "") + "…")
	}
	return strconv.Quote(s)
}

// Distance counts the insertions, deletions, replacements and swaps of
// neighbours that turn a into b: the optimal string alignment distance.
func Distance(a, b string) int {
	x, y := []rune(a), []rune(b)
	older, old, row := make([]int, len(y)+1), make([]int, len(y)+1), make([]int, len(y)+1)
	for j := range old {
		old[j] = j
	}
	for i := range x {
		row[0] = i + 1
		for j := range y {
			replace := old[j]
			if x[i] != y[j] {
				replace++
			}
			row[j+1] = min(replace, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && x[i] == y[j-1] && x[i-1] == y[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
		older, old, row = old, row, older
	}
	return old[len(y)]
}

// Closest returns the name that is most like a misspelt word, or "" if none is close.
func Closest(word string, names []string) string {
	key := Key(word)
	best, least := "", min(3, 1+len(key)/4)+1
	for _, name := range names {
		if len(key) >= len(name)+least {
			continue
		}
		if d := Distance(key, Key(name)); d < least && d < len(key) {
			best, least = name, d
		}
	}
	return best
}

// Suggestion returns "; did you mean X?" for the [Closest] name, with the prefix before it, or "" if there is none.
func Suggestion(word, prefix string, names []string) string {
	if near := Closest(word, names); near != "" {
		return "; did you mean " + prefix + near + "?"
	}
	return ""
}

// Join joins the parts that are not empty.
func Join(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), separator)
}
