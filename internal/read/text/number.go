package text

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Mark is the character that begins a number's decimals. Marks can be combined with |, for [Sole].
type Mark uint8

// The decimal marks. Under AnyMark, each number must itself make clear which one it uses.
const (
	AnyMark Mark = iota
	Point
	Comma
)

func (m Mark) character() byte { return [...]byte{Point: '.', Comma: ','}[m] }

// Sole returns the one mark, or the one order of dates, that a file's values have shown, given
// their union. If they have shown both or neither, it returns AnyMark or AnyOrder.
func Sole[T Mark | Order](shown T) T {
	if shown == 1|2 {
		return 0
	}
	return shown
}

// ErrWhichMark is the error, under [AnyMark], for a number such as 1,234.
var ErrWhichMark = errors.New("the separator could mark thousands or decimals")

// Number reads a finite number. It may have thousands separators, an exponent,
// a currency sign, and a minus sign before it, after it or as brackets.
func Number(s string, mark Mark) (float64, error) {
	if x, shown, ok := simple(s); ok && mark != Comma {
		if mark == AnyMark && shown == AnyMark && strings.IndexByte(s, '.') >= 0 {
			return 0, ErrWhichMark
		}
		return x, nil
	}
	return shifted(s, mark, 0)
}

// Fraction reads a [Number], a percent such as 30% or basis points such as 25bp,
// and reports whether it had such a unit. 6.4% is, bit for bit, 0.064.
func Fraction(s string, mark Mark) (x float64, unit bool, err error) {
	if s != "" && isDigit(s[len(s)-1]) {
		x, err = Number(s, mark)
		return x, false, err
	}
	figure, places := cutUnit(s)
	if x, err = shifted(figure, mark, places); err != nil && !errors.Is(err, ErrWhichMark) && places > 0 {
		err = fmt.Errorf("%s: %w", Quote(s), err)
	}
	return x, places > 0, err
}

// cutUnit removes a percent or basis-point sign, and says how many places it
// moves the decimal mark.
func cutUnit(s string) (figure string, places int) {
	s = Plain(s)
	if i := strings.IndexByte(s, '%'); i >= 0 && strings.Trim(s[i+1:], ")-") == "" {
		return s[:i] + s[i+1:], 2
	}
	for _, unit := range [...]string{"bp", "bps"} {
		if n := len(s) - len(unit); n > 0 && strings.EqualFold(s[n:], unit) {
			return s[:n], 4
		}
	}
	return s, 0
}

// A vol or a rate of this size or more, with no percent sign, is more likely a percent than a fraction.
const (
	BareVol  = 3
	BareRate = 1
)

// CheckBare refuses a figure that was given with no percent sign, if its size is
// limit or more.
func CheckBare(x, limit float64) error {
	if math.Abs(x) < limit {
		return nil
	}
	return fmt.Errorf("%[1]v with no percent sign is ambiguous: write %[1]v%% or %.12[2]g, or %.12[3]g%% if that is meant", x, x/100, x*100)
}

// MarkOf returns the decimal mark of a number or a percent, or AnyMark if the text does not decide it.
func MarkOf(s string) Mark {
	if _, shown, ok := simple(s); ok || !strings.ContainsAny(s, ".,") {
		return shown
	}
	figure, _ := cutUnit(s)
	n := split(figure)
	_, point := n.canonical(Point)
	_, comma := n.canonical(Comma)
	switch {
	case point == comma:
		return AnyMark
	case point:
		return Point
	}
	return Comma
}

// Precision returns half a unit of the last digit of a [Number].
func Precision(s string, mark Mark) float64 {
	if shown := MarkOf(s); shown != AnyMark {
		mark = shown
	}
	n := split(s)
	_, decimals, _ := strings.Cut(n.digits, string(mark.character()))
	return math.Pow10(n.exponent-len(decimals)) / 2
}

// simple is the fast path, for up to 15 digits with an optional decimal point.
// Both operands of its division are exact, so the result is correctly rounded.
func simple(s string) (x float64, shown Mark, ok bool) {
	if s == "" || len(s) > 15 || s == "." {
		return 0, AnyMark, false
	}
	var whole int64
	point := -1
	for i := range len(s) {
		switch c := s[i]; {
		case isDigit(c):
			whole = whole*10 + int64(c-'0')
		case c == '.' && point < 0:
			point = i
		default:
			return 0, AnyMark, false
		}
	}
	if point < 0 {
		return float64(whole), AnyMark, true
	}
	decimals := len(s) - point - 1
	if couldBeThousands := decimals == 3 && point >= 1 && point <= 3 && s[0] != '0'; !couldBeThousands {
		shown = Point
	}
	return float64(whole) / math.Pow10(decimals), shown, true
}

// shifted reads a number and divides it by 10^places, with only one rounding.
func shifted(s string, mark Mark, places int) (float64, error) {
	n := split(s)
	withPoint, point := n.canonical(Point)
	withComma, comma := n.canonical(Comma)
	digits := withPoint
	switch {
	case !point && !comma:
		return 0, fmt.Errorf("%s is not a number", Quote(s))
	case mark == AnyMark && point && comma && withPoint != withComma:
		return 0, ErrWhichMark
	case mark == Point && !point, mark == Comma && !comma:
		return 0, fmt.Errorf("%s is not a number with %q as its decimal mark", Quote(s), mark.character())
	case mark == Comma || !point:
		digits = withComma
	}
	if n.exponent != places {
		digits += "e" + strconv.Itoa(n.exponent-places)
	}
	x, err := strconv.ParseFloat(digits, 64)
	if err != nil {
		return 0, fmt.Errorf("%s is too large", Quote(s))
	}
	if n.negative && x != 0 {
		x = -x
	}
	return x, nil
}

// numeral is a number in parts. Its digits still have their separators, and are
// not yet checked.
type numeral struct {
	negative bool
	digits   string
	exponent int
}

func split(s string) numeral {
	const decoration = " $€£¥"
	s = Plain(s)
	if s != "" && (!isDigit(s[0]) || !isDigit(s[len(s)-1])) {
		s = strings.Trim(s, decoration)
	}
	n := numeral{digits: s}
	if last := len(s) - 1; last > 0 {
		switch {
		case s[0] == '(' && s[last] == ')':
			n.negative, n.digits = true, strings.Trim(s[1:last], decoration)
		case s[0] == '-' || s[0] == '+':
			n.negative, n.digits = s[0] == '-', strings.Trim(s[1:], decoration)
		case s[last] == '-':
			n.negative, n.digits = true, strings.Trim(s[:last], decoration)
		}
	}
	if i := strings.IndexAny(n.digits, "eE"); i >= 0 {
		if exponent, err := strconv.ParseInt(n.digits[i+1:], 10, 16); err == nil {
			n.digits, n.exponent = n.digits[:i], int(exponent)
		}
	}
	return n
}

// canonical returns the digits in Go's syntax, and whether they are a valid number with the given decimal mark.
func (n numeral) canonical(mark Mark) (string, bool) {
	whole, decimals, _ := strings.Cut(n.digits, string(mark.character()))
	switch {
	case whole == "" && decimals == "", !allDigits(decimals):
		return "", false
	case allDigits(whole) && (mark == Point || whole == n.digits):
		return n.digits, true
	case allDigits(whole):
		return whole + "." + decimals, true
	case n.exponent != 0:
		return "", false
	}
	whole, ok := ungrouped(whole)
	if !ok {
		return "", false
	}
	return whole + "." + decimals, true
}

// ungrouped removes the thousands separators from a whole number, if they are
// all alike and stand between groups of three, or of two as in 1,23,456.
func ungrouped(whole string) (string, bool) {
	first := strings.IndexAny(whole, ",. '")
	if first < 1 || first > 3 || whole[0] == '0' || !allDigits(whole[:first]) {
		return "", false
	}
	separator, rest := whole[first:first+1], whole[first+1:]
	for more := true; more; {
		var group string
		group, rest, more = strings.Cut(rest, separator)
		if lakh := more && separator == "," && len(group) == 2; !allDigits(group) || len(group) != 3 && !lakh {
			return "", false
		}
	}
	return strings.ReplaceAll(whole, separator, ""), true
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func allDigits(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}
