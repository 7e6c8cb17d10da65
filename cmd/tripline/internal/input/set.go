package input

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// MaxSweep is the most rows that the sweeps of one run may make of one contract.
const MaxSweep = 100_000

// parseSweeps reads the values of --set or --shift, which may make a limited number of rows in all.
func parseSweeps(flag string, given []string, limit int) ([]read.Override, error) {
	var all []read.Override
	rows := 1
	for _, written := range given {
		name, value, ok := strings.Cut(written, "=")
		if name, value = text.Trim(name), text.Plain(value); !ok || name == "" {
			return nil, fmt.Errorf("%s %s: write NAME=VALUE or NAME=FROM:TO:STEP", flag, written)
		}
		if term.IsPoints(name, value) {
			all = append(all, read.Override{Name: name, Values: []string{value}})
			continue
		}
		values, err := sweep(value)
		switch rows *= len(values); {
		case rows > limit:
			err = longSweep(limit)
		case isList(value):
			err = errors.New("a list is not allowed: sweep with FROM:TO:STEP, or write one number as in 1234.5")
		case isRange(value) && !strings.Contains(text.Key(name), "div"):
			err = errors.New("a sweep needs its step: write FROM:TO:STEP")
		}
		if err != nil {
			return nil, fmt.Errorf("%s %s: %w", flag, written, err)
		}
		all = append(all, read.Override{Name: name, Values: values})
	}
	return all, nil
}

func longSweep(limit int) error {
	return fmt.Errorf("the sweeps make more than the limit of %d rows", limit)
}

// figure is a number and its unit, as in 5% or 3m.
var figure = regexp.MustCompile(`^\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(%|[a-zA-Z]*)\s*$`)

// isList reports whether s has several figures of one unit, as in 90,100. A reader
// would take them for one number, with a decimal comma or in groups of digits.
func isList(s string) bool {
	parts := strings.FieldsFunc(s, func(r rune) bool { return r == ',' || r == ';' || r == ' ' })
	var units []string
	for _, part := range parts {
		m := figure.FindStringSubmatch(part)
		if m == nil {
			return false
		}
		if m[2] != "" {
			units = append(units, strings.ToLower(m[2]))
		}
	}
	return len(parts) > 1 && len(slices.Compact(units)) <= 1
}

// isRange reports whether s is FROM:TO, which is also the form of one dividend.
func isRange(s string) bool {
	from, to, _ := strings.Cut(s, ":")
	return figure.MatchString(from) && figure.MatchString(to)
}

// sweep returns the values from FROM to TO by STEP, or the one value that s is if
// it does not have that form, as with "0.5:2 1:2" for dividends.
func sweep(s string) ([]string, error) {
	parts := strings.Split(s, ":")
	if len(parts) != 3 {
		return []string{s}, nil
	}
	var x [3]float64
	var units []string
	for i, part := range parts {
		m := figure.FindStringSubmatch(part)
		if m == nil {
			return []string{s}, nil
		}
		var err error
		if x[i], err = text.Number(m[1], text.Point); err != nil {
			return nil, err
		}
		if x[i] != 0 { // 0 is the same in any unit
			units = append(units, strings.ToLower(m[2]))
		}
	}
	if units = slices.Compact(units); len(units) > 1 {
		return nil, errors.New("FROM, TO and STEP must have the same unit")
	}
	return steps(x[0], x[1], x[2], strings.Join(units, ""))
}

func steps(from, to, step float64, unit string) ([]string, error) {
	const slack = 1e-9 // keeps TO when rounding leaves it just beyond the last step
	n := math.Floor((to-from)/step + slack)
	switch {
	case step == 0 || n < 0:
		return nil, errors.New("STEP must lead from FROM to TO")
	case n >= MaxSweep:
		return nil, longSweep(MaxSweep)
	}
	// Rounding to 13 digits of the range's size gives 0.3, not 0.30000000000000004.
	decimals := max(0, 12-int(math.Log10(max(math.Abs(from), math.Abs(to), math.Abs(step)))))
	values := make([]string, int(n)+1)
	for i := range values {
		x, _ := strconv.ParseFloat(strconv.FormatFloat(from+float64(i)*step, 'f', decimals, 64), 64)
		if x == 0 {
			x = 0 // never −0
		}
		values[i] = strconv.FormatFloat(x, 'f', -1, 64) + unit
	}
	return values, nil
}
