package docs

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tripline-quant/tripline/internal/read/text"
)

// defaultTolerance is the command's, at a spot of 100.
const defaultTolerance = 1e-4

var (
	token       = regexp.MustCompile(`[-+]?\d+(\.\d+)?(e[-+]?\d+)?|\pL[\pL_]*|\S`)
	tableCell   = regexp.MustCompile(`\S+( \S+)*`)
	jsonKey     = regexp.MustCompile(`"(\w+)": $`)
	errorColumn = regexp.MustCompile(`(?i)error|gap|rms|worst|±`)
	timeColumn  = regexp.MustCompile(`(?i)time|seconds|alloc|share|(^|[ _(])[mµun]s\b`)
	roughGreek  = regexp.MustCompile(`theta|vega|rho`)
)

// line is a line of real output, and the header of its table if it has one.
type line struct{ text, header string }

func linesOf(output string) (lines []line) {
	header := ""
	for s := range strings.Lines(output) {
		s = strings.TrimRight(s, "\r\n")
		if strings.Contains(s, "  ") && !strings.ContainsAny(s, "0123456789") || strings.HasPrefix(s, "id,") {
			header = s
		}
		if s != "" {
			lines = append(lines, line{s, header})
		}
	}
	return lines
}

// column names the column of the number that lies from start to end.
func (l line) column(start, end int) string {
	before := l.text[:start]
	if key := jsonKey.FindStringSubmatch(before); key != nil {
		return key[1]
	}
	if names := strings.Split(l.header, ","); len(names) > 1 {
		return names[min(strings.Count(before, ","), len(names)-1)]
	}
	name := ""
	for _, cell := range tableCell.FindAllStringIndex(l.header, -1) {
		if utf8.RuneCountInString(l.header[:cell[0]]) < utf8.RuneCountInString(l.text[:end]) {
			name = l.header[cell[0]:cell[1]]
		}
	}
	return name
}

func (l line) matches(shown string, tolerance float64) bool {
	return slices.EqualFunc(token.FindAllString(shown, -1), token.FindAllStringIndex(l.text, -1), func(want string, at []int) bool {
		got := l.text[at[0]:at[1]]
		x, gotErr := strconv.ParseFloat(got, 64)
		y, wantErr := strconv.ParseFloat(want, 64)
		if gotErr != nil || wantErr != nil {
			return got == want
		}
		slack := tolerance
		switch column := l.column(at[0], at[1]); {
		case timeColumn.MatchString(column):
			return true
		case errorColumn.MatchString(column), strings.HasSuffix(l.text[:at[0]], "± "):
			slack = max(slack, 9*min(math.Abs(x), math.Abs(y)))
		case roughGreek.MatchString(column):
			slack *= 100
		}
		if strings.Contains(want, ".") {
			slack += text.Precision(want, text.Point) + text.Precision(got, text.Point)
		}
		return math.Abs(x-y) <= slack
	})
}

// compare returns an error unless the output is what a page shows.
func compare(shown, output string, tolerance float64) error {
	want, got := linesOf(shown), linesOf(output)
	// reach holds each count of output lines that the shown lines so far can match.
	reach := []int{0}
	for _, w := range want {
		var next []int
		for i := reach[0]; i <= len(got); i++ {
			if strings.TrimSpace(w.text) == "..." {
				next = append(next, i)
			} else if i < len(got) && slices.Contains(reach, i) && got[i].matches(w.text, tolerance) {
				next = append(next, i+1)
			}
		}
		if reach = next; reach == nil {
			return fmt.Errorf("the page shows\n%s\nbut the output is\n%s", w.text, output)
		}
	}
	if !slices.Contains(reach, len(got)) {
		return fmt.Errorf("the output has more lines than the page shows:\n%s", output)
	}
	return nil
}
